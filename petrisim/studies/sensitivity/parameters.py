"""Chooses the parameters of a study of sensitivities, and finds out what each of them changes in the model."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeAlias

from petrisim.errors import OptionError, PetrisimError, did_you_mean, shortened, with_hint
from petrisim.model.expressions.tree import Expr, history_statistics
from petrisim.model.flat.net import Transition
from petrisim.model.flat.score_terms import STEP
from petrisim.model.flat.thresholds import moves_threshold, whole_variables
from petrisim.notice import listed
from petrisim.progress import Progress
from petrisim.studies.cases.grid import split_items
from petrisim.studies.cases.model_adapter import MISSION_KEY, FunctionAdapter
from petrisim.studies.study import Study

Change: TypeAlias = Mapping[object, object]  # the elements of the model that differ; None for one that is gone
SHAPES = "it shapes the net"


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    below: Change | None  # when its logarithm is lower by `STEP`; None if the model is then not valid
    above: Change | None

    @property
    def changed(self) -> set[object]:
        return {*(self.below or ()), *(self.above or ())}


def matching(patterns: object, known: Collection[str], what: str, key: Callable[[str], str] = str) -> list[str]:
    """The `known` names that the option `what` chooses. Only `*` is special, since names have brackets."""
    given: list[Any] = [patterns] if isinstance(patterns, str) or not isinstance(patterns, Iterable) else list(patterns)
    if not given or not all(isinstance(text, str) and text.strip() for text in given):
        raise OptionError(f"{what} takes a name or a list of names, not {shortened(repr(patterns))}")
    chosen = set[str]()
    for pattern in (item for text in given for item in ([text] if text in known else split_items(text))):
        spelt = pattern if "*" in pattern or pattern in known else key(pattern)
        found = [name for name in known if _matches(spelt, name)]
        if not found:
            hint = did_you_mean(spelt, known) or f"choose among {listed(list(known), 12) or 'nothing'}"
            raise OptionError(with_hint(f"{what}: no name matches {shortened(pattern, 200)}", hint))
        chosen.update(found)
    return [name for name in known if name in chosen]


def _matches(pattern: str, name: str) -> bool:
    if "*" not in pattern:
        return name == pattern
    unquoted = re.sub(r'"(?=[\],])|(?<=[\[,])"', "", pattern)
    return fnmatchcase(name, re.sub(r"[?\[]", r"[\g<0>]", unquoted))


class Parameters:
    """`varied` has one parameter of each set that changes the model alike. `same_as` has the others."""

    def __init__(self, study: Study, names: Sequence[str], numbers: Mapping[str, float]) -> None:
        self.study, self.adapter, self.numbers = study, study.adapter, numbers
        self.varied: list[Parameter] = []
        self.same_as: dict[str, str] = {}
        self.skipped: dict[str, str] = {}
        self._base = self.adapter.elements(study.shared, study.is_exact)
        self._alike = defaultdict[frozenset[object], list[Parameter]](list)
        self._derived, self._refusal = self.adapter.derived_numbers(study.shared), ""
        transitions = [element for element in self._base.values() if isinstance(element, Transition)]
        state = {key[1]: x for key, x in self._base.items() if isinstance(key, tuple) and key[0] == "state"}
        self._whole = whole_variables(state, transitions)  # type: ignore[arg-type]
        with closing(Progress(study.options.progress, len(names), "parameters checked")) as bar:
            for done, name in enumerate(names):
                if reason := self._add(name):
                    self.skipped[name] = reason
                bar.show(done)

    def moved(self, name: str, step: float) -> dict[str, Any]:
        """The setting that adds `step` to the logarithm of a parameter."""
        return {name: self.adapter.setting(name, self.numbers[name] * math.exp(step))}

    def skip(self, names: Collection[str], reason: str) -> None:
        self.skipped |= {name: reason for name in (*names, *self.same_as) if self.same_as.get(name, name) in names}

    def change(self, settings: Mapping[str, Any]) -> Change | None:
        try:
            found = self.adapter.elements({**self.study.shared, **settings}, self.study.is_exact)
        except PetrisimError as error:
            self._refusal = str(error).partition("\n")[0]
            return None
        changed = {key: element for key, element in found.items() if self._base.get(key) != element}
        return changed | dict.fromkeys(self._base.keys() - found.keys())

    def _add(self, name: str) -> str:
        """Returns why the parameter has no elasticity, if that is so."""
        value = self.numbers[name]
        if not self.adapter.is_quantity(name):
            return "it is a switch or a level, not a quantity"
        if value == 0:
            return "it is 0"
        if name in self._derived:
            return "it follows from the devices, which have elasticities of their own"
        below, above = (self.change(self.moved(name, step)) for step in (-STEP, STEP))
        parameter = Parameter(name, value, below, above)
        alike = self._alike[frozenset(parameter.changed)]
        if parameter.changed and (same := next((p for p in alike if (p.below, p.above) == (below, above)), None)):
            self.same_as[name] = same.name
            return ""
        is_whole = value == round(value) and not isinstance(self.adapter, FunctionAdapter)
        if below is None and above is None:
            return SHAPES if is_whole else f"it cannot change: {self._refusal}"
        if (is_whole and self._acts_in_steps(parameter)) or self._decides_order_or_count(parameter):
            return SHAPES
        self.varied.append(parameter)
        alike.append(parameter)
        return ""

    def _acts_in_steps(self, parameter: Parameter) -> bool:
        """Whether a whole number is a switch or a count: a small change has no effect, or that of a larger one."""
        name, below, above = parameter.name, parameter.below, parameter.above
        if below and above and below.keys() == above.keys() and below != above:
            return False
        sides = [(side, step) for side, step in ((below, -STEP), (above, STEP)) if side is not None]
        if any(side and side != self.change(self.moved(name, 2 * step)) for side, step in sides):
            return False
        return bool(parameter.changed) or any(self.change({name: parameter.value + n}) != {} for n in (-1, 1))

    def _decides_order_or_count(self, parameter: Parameter) -> bool:
        """A limit in one measure does not keep the parameter from having an elasticity in the others."""
        limited = set[object]()
        for key, new in [*(parameter.below or {}).items(), *(parameter.above or {}).items()]:
            old, pairs = self._base.get(key), list[tuple[Expr, Expr]]()
            if isinstance(old, Transition) and isinstance(new, Transition):
                if old.priority != new.priority and not isinstance(self.adapter, FunctionAdapter):
                    return True
                pairs += zip(old.expressions, new.expressions, strict=False)
            elif isinstance(old, Expr) and isinstance(new, Expr):
                for one, other in zip(history_statistics(old), history_statistics(new), strict=False):
                    pairs += zip(one.expressions, other.expressions, strict=False)
            if parameter.name != MISSION_KEY and any(moves_threshold(*pair, self._whole) for pair in pairs):
                if isinstance(old, Transition):
                    return True
                limited.add(key)
        return bool(limited) and limited == parameter.changed
