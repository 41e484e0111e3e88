"""Hints for a name that is not declared."""

from bisect import bisect_left
from collections.abc import Collection

from petrisim.errors import did_you_mean
from petrisim.language.units import find_unit

_MAX_HINTS = 50  # the number of errors that are shown
_NEIGHBOURS = 100  # on each side
_KEYWORDS = ("true", "false", "mission", "time")


class Speller:
    """Comparing names is slow, so in a large net only those that start or end like the unknown one are tried."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names
        self.by_start = sorted((name.casefold(), name) for name in names)
        self.by_end = sorted((folded[::-1], name) for folded, name in self.by_start)
        self.hints: dict[str, str] = {}

    def hint(self, name: str) -> str:
        if name not in self.hints and len(self.hints) < _MAX_HINTS:
            self.hints[name] = self._other_reading(name) or did_you_mean(name, [*self._near(name), *_KEYWORDS])
        return self.hints.get(name, "")

    def similar(self, name: str) -> str:
        return did_you_mean(name, self._near(name))

    def _other_reading(self, name: str) -> str:
        rest = name.lstrip("0123456789")
        number = name.removesuffix(rest)
        if number and rest in self.names:
            return f"for a product write {number}*{rest}"
        if number and find_unit(rest):
            return f"for a number with a unit write {number} {rest.lower()}"
        return ""

    def _near(self, name: str) -> list[str]:
        near = []
        for ordered, key in ((self.by_start, name.casefold()), (self.by_end, name.casefold()[::-1])):
            middle = bisect_left(ordered, (key, ""))
            near += ordered[max(0, middle - _NEIGHBOURS) : middle + _NEIGHBOURS]
        return [other for _, other in near if other != name and len(other) <= 100]
