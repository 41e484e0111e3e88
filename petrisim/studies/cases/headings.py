"""Decides which columns of a table of cases are parameters, which are misspelt parameters, and which are neither."""

import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from petrisim import limits
from petrisim.errors import PetrisimError
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit
from petrisim.language.spelling import folded, is_within
from petrisim.model.tables.fields import SUBSCRIPTS
from petrisim.safety.spec.keys import TEXTS
from petrisim.studies.cases.model_adapter import FunctionAdapter, ModelAdapter

# Usual headings of label columns. `Date` is not a misspelling of RATE, and `Case` is not one of BASE.
_LABELS = frozenset((
    "area", "case", "code", "comment", "comments", "data", "date", "description", "device", "function", "id", "item",
    "label", "line", "loop", "mode", "name", "no", "note", "notes", "nr", "number", "owner", "plant", "ref", "remark",
    "remarks", "rev", "row", "service", "sif", "site", "status", "tag", "test", "text", "title", "type", "unit",
))  # fmt: skip
_LOOKALIKES = str.maketrans("lio", "110")
# A heading with one of these words is about a parameter, but does not give its value: `Beta source`, `Target PFD`.
_ABOUT = frozenset((
    "basis", "comment", "date", "expected", "id", "note", "ref", "reference", "remark", "required", "result", "rev",
    "source", "target", "unit", "units",
))  # fmt: skip
_USUAL_NAMES = {
    "testinterval": ("t1", "ti", "tau", "interval"), "prooftest": ("t1", "ti", "tau", "interval"),
    "failurerate": ("lambda", "lambdadu", "lambdad", "ldu"), "repairtime": ("mttr", "mrt"),
    "commoncause": ("beta",), "ccf": ("beta",), "lifetime": ("mission",), "diagnosticcoverage": ("dc",),
}  # fmt: skip
# Tables for release 0.1.0 may have labels that look like these keys, and must still work. Only a path sets them.
_SET_ONLY_BY_PATH = frozenset((
    "bypass", "channel", "channels", "in_turn", "lambda_sd", "lambda_su", "on_detected", "replace_every", "sc", "str",
    "target_mttfs", "target_pfd", "target_pfh", "target_rrf", "useful_life", "cost", "trip_cost", *TEXTS,
))  # fmt: skip
_BEFORE_UNIT = re.compile(r"(?=[ _,/(\[%])")
_SPLITS = 20  # the most ways to split a heading into a name and a unit that are tried


@dataclass(frozen=True)
class Heading:
    parameters: tuple[str, ...]  # more than one if it is unclear which is meant
    unit: StatedUnit = NO_UNIT  # applies to the numbers in the column that have no unit
    ambiguity: str = ""  # why the unit is unclear, if it is


class Headings:
    def __init__(self, adapter: ModelAdapter) -> None:
        self.adapter, self.net_names, self.dimension = adapter, adapter.net_names, adapter.dimension
        self.by_folded: dict[str, list[str]] = defaultdict(list)
        self.is_function = isinstance(adapter, FunctionAdapter)
        for name in adapter.names:
            self.by_folded[folded(name)].append(name)
            if ".test[1]." in name and name.replace("[1].", "[2].") not in adapter.names:
                self.by_folded[folded(name.replace("test[1].", "test."))].append(name)

    def read(self, text: str) -> Heading | None:
        """The parameter that `text` names, ignoring spaces and letter case, as in `t1 (years)`."""
        text = " ".join(text[: limits.NAME_LENGTH].split())
        if parameters := self._named(text):
            return Heading(parameters)
        for split in reversed([found.start() for found in islice(_BEFORE_UNIT.finditer(text), _SPLITS)]):
            if (parameters := self._named(text[:split])) and (heading := self._with_unit(parameters, text[split:])):
                return heading
        return None

    def _with_unit(self, parameters: tuple[str, ...], rest: str) -> Heading | None:
        rest = rest.lstrip(" _")
        if rest.lower() in SUBSCRIPTS or re.fullmatch(r"\[?\d+\]?", rest):
            return None
        if not rest.startswith("/"):
            unit = read_unit(re.sub(r"^in_|^,", "", rest).replace("_", " ")) if rest not in ("()", "[]") else NO_UNIT
            return Heading(parameters, unit) if unit else None
        if (unit := read_unit(rest[1:])) is None or unit.dimension != 1:
            return Heading(parameters, unit) if unit else None
        # T1/y is a time in years, and LAMBDA/y a rate per year.
        dimension = self.adapter.dimension(parameters[0])
        if dimension in (1, -1):
            return Heading(parameters, unit if dimension == 1 else unit.inverse())
        ambiguity = f"it may be a time in {unit}, or a rate; write ({unit}) or (1/{unit}) after the name"
        return Heading(parameters, NO_UNIT, "" if unit.size == 1 else ambiguity)

    def is_heading(self, text: str) -> bool:
        return self.read(text) is not None

    def name_of(self, heading: str) -> str | None:
        return found.parameters[0] if (found := self.read(heading)) else None

    def unknown_unit(self, text: str, taken: Collection[str]) -> str | None:
        """What follows a parameter's name in brackets, as in `T1 (Jahre)`, for a `text` that `read` rejects."""
        parts = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text[: limits.NAME_LENGTH])
        return parts[2] if parts and set(self._named(parts[1])) - set(taken) else None

    def mentioned(self, text: str, taken: Collection[str]) -> list[str]:
        """The parameters that `text` mentions, as in `Beta factor`, `Interval T1` and `Repair time`."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[λβτ])(?=[a-z]{3})", " ", text[: limits.VALUE_LENGTH])
        words = [folded(word) for word in re.split(r"[\W_]+", spaced) if word]
        phrases = {"".join(words[i:j]) for i in range(len(words)) for j in range(i + 1, min(i + 4, len(words)) + 1)}
        phrases |= {name for phrase in phrases for name in _USUAL_NAMES.get(phrase, ())}
        if len(words) > 2:
            phrases.add("".join(word[0] for word in words))
        keys = {name: folded(re.sub(r".*[.:]", "", name)) for name in self.adapter.names}
        used = {keys[name] for name in taken if name in keys} | _LABELS
        # A name of one letter would match too many headings.
        found = [
            name
            for name, key in keys.items()
            if len(key) > 1 and key not in used and (key in phrases or (len(key) > 3 and folded(text).startswith(key)))
        ]
        is_about = _ABOUT.intersection(words)
        return [name for name in found if not is_about or keys[name] == "".join(words)]

    def likely_meant(self, text: str, taken: Collection[str]) -> list[str]:
        """The parameters that `text` may be a misspelling of, except those that already have a column."""
        stem = re.sub(r"(?<=.)(\(.*|\[.*\]\s*)$", "", text[: limits.NAME_LENGTH].strip())
        typed = folded(stem)
        if typed in _LABELS and typed not in self.by_folded:
            return []
        near = [name for other, names in self.by_folded.items() if _is_misspelling(typed, other) for name in names]
        if self.is_function:
            same = [name for name in self.by_folded.get(typed, ()) if name not in taken]
            near = same or self._near_paths(stem, near)
        return [name for name in dict.fromkeys(near) if name not in taken]

    def may_be_label(self, text: str, name: str) -> bool:
        """Whether a heading that looks like the parameter `name` is allowed as a label."""
        owner, dot, _ = name.partition(".")
        is_path = bool(dot) and text.casefold().startswith(f"{owner.casefold()}.")
        needs_path = name.rpartition(".")[2] in _SET_ONLY_BY_PATH or name.endswith("].name")
        return self.is_function and needs_path and not is_path

    def changes_results(self, name: str) -> bool:
        return not (self.is_function and name.rpartition(".")[2] in TEXTS)

    def _named(self, text: str) -> tuple[str, ...]:
        if text in self.adapter.names and self.changes_results(text):
            return (text,)
        if found := [name for name in self.by_folded.get(folded(text), ()) if not self.may_be_label(text, name)]:
            return tuple(found)
        if self.adapter.is_member(text):
            key = self.adapter.key(text)
            return tuple(self.by_folded.get(folded(key), [key]))
        if indexed := re.fullmatch(r"(.+?) ?\[([-\d, ]+)\]", text):
            with suppress(PetrisimError):
                return tuple(self.adapter.key(f"{base}[{indexed[2]}]") for base in self._named(indexed[1]))
        return ()

    def _near_paths(self, text: str, near: list[str]) -> list[str]:
        """The `group.key` paths that `text` may mean, if its group is missing or wrong, or its key is wrong."""
        group, _, key = (folded(part) for part in text.rpartition("."))
        paths = [path for path in self.adapter.names if "." in path]
        by_key = [path for path in paths if key and _is_misspelling(key, folded(path.rpartition(".")[2]))]
        in_group = [path for path in paths if key and group and group.startswith(folded(path.partition(".")[0]))]
        return near or [path for path in by_key if path in in_group] or by_key or in_group


def _is_misspelling(typed: str, name: str) -> bool:
    """Whether `typed` is probably a misspelling of `name`. A shorter name allows fewer differences."""
    if typed.translate(_LOOKALIKES) == name.translate(_LOOKALIKES):
        return True
    if abs(len(typed) - len(name)) > 2 or not typed:
        return False
    if len(name) <= 2:
        is_doubled = re.sub(r"(.)\1", r"\1", typed) == name
        return is_doubled or typed == name[::-1] or re.sub(r"\d+", "0", typed) == re.sub(r"\d+", "0", name)
    if len(name) <= 4 and typed[0] != name[0] and sorted(typed) != sorted(name) and typed != name[1:]:
        return False
    return is_within(typed, name, 1 if len(name) < 6 else 2)
