"""What the readers of both formats share."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError, did_you_mean, shortened, with_hint
from petrisim.fault_trees.tree import refusal
from petrisim.formats.importing.imported import SourceElement
from petrisim.formats.importing.terms import SIGNED_NUMBER
from petrisim.notice import listed
from petrisim.option_names import option


class Errors:
    """Collects errors, so that a user sees many at once."""

    def __init__(self) -> None:
        self.faults: dict[Fault, None] = {}

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self.faults.update(dict.fromkeys(error.faults))
            if len(self.faults) >= limits.TREE_ERRORS:
                self.refuse()

    def refuse(self) -> None:
        if self.faults:
            raise ModelError(sorted(self.faults, key=lambda each: (each.file, each.line, each.column))) from None


def number_of(text: str, source: SourceElement, what: str) -> float:
    text = text.strip().replace("−", "-")
    if len(text) > limits.VALUE_LENGTH or not SIGNED_NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        hint = "write a decimal point, and no comma" if "," in text else "write a plain number, such as 2.5e-6"
        raise refusal(source, f"{what} must be a number, not '{shortened(text)}'", hint)
    return float(text)


def require_distinct(inputs: Iterable[str], source: SourceElement) -> None:
    if twice := next((name for name, count in Counter(inputs).items() if count > 1), ""):
        raise refusal(source, f"it has the input {shortened(twice)} twice", "an event used twice is one event")


def chosen_top(top: object, tops: Sequence[str], known: Collection[str], file: str) -> str:
    """`top` may name any gate or basic event. Without it, the file must have only one top."""
    if top is None:
        if len(tops) > 1:
            choices = listed([shortened(name) for name in tops], 50)
            raise OptionError(f"{file} has {len(tops):,} top gates; choose one with {option('top')}: {choices}")
        return tops[0]
    if not isinstance(top, str):
        raise OptionError(f"{option('top')} must be a name, not {shortened(repr(top))}")
    if top not in known:
        hint = did_you_mean(top, [*known][:2000]) or f"its top is {listed(tops)}"
        raise OptionError(with_hint(f"{option('top')}: {file} has no gate {shortened(top)}", hint))
    return top
