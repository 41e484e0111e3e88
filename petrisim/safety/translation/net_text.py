"""Collects the lines of a net, with unique names and unique priorities."""

import re
from collections.abc import Sequence

from petrisim.language.writer import comment, quote

_WIDTH = 116


class NetText:
    def __init__(self, has_device_parameters: bool) -> None:
        self.has_device_parameters = has_device_parameters
        self.lines: list[str] = []
        self.sections: dict[int, str] = {}
        self._names: dict[tuple[str, str, str], str] = {}
        self._taken: set[str] = set()
        self._declared: set[str] = set()
        self._priority = 0

    def name(self, group: str, suffix: str, prefix: str = "") -> str:
        """A unique name in the net for an element of a group. The group's own name may contain any character."""
        if (group, suffix, prefix) not in self._names:
            name = prefix + (re.sub(r"\W+", "_", group).strip("_") or "group") + f"_{suffix}"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._names[group, suffix, prefix] = quote(name)
        return self._names[group, suffix, prefix]

    def is_new(self, name: str) -> bool:
        """True only on the first call with this name."""
        new = name not in self._declared
        self._declared.add(name)
        return new

    def priorities(self, count: int, width: int) -> list[int]:
        """The starts of `count` new, increasing ranges of priorities. Each range has room for `width` channels."""
        step = 10 if width < 10 else 20
        starts = [self._priority + 10 + step * band for band in range(count)]
        self._priority += step * count
        return starts

    def heading(self, text: str, *, is_part: bool = False) -> None:
        """With `is_part`, a diagram shows what follows in a panel of its own."""
        self.sections[1 + sum(line.count("\n") + 1 for line in self.lines)] = text if is_part else ""
        self.lines += ["", comment(text)]

    def add(self, lines: Sequence[str], loop: int = 1) -> None:
        """Adds statements, and repeats them for `i` from 1 to `loop` if that is more than once."""
        if loop > 1 and lines:
            self.lines += [f"for i in 1..{loop} {{", *(_wrapped(f"  {line}") for line in lines), "}"]
        else:
            self.lines += map(_wrapped, lines)

    def text(self) -> str:
        return "\n".join(self.lines).lstrip("\n") + "\n"


def transition(name: str, arcs: str, law: str, *clauses: str) -> str:
    return "  ".join(filter(None, (f"transition {name}: {arcs}".rstrip(), law, *clauses))).replace(":  ", ": ", 1)


def _wrapped(line: str) -> str:
    """Wraps a long statement: after a binary operator or a comma outside brackets, or before a clause."""
    if len(line) <= _WIDTH or any(sign in line for sign in ("//", "`", "\n")):
        return line
    rows, indent, piece = [""], " " * (len(line) - len(line.lstrip()) + 4), ""
    for part in re.split(r"(?<=[+|,] )(?!i\b)|(?=\?\? |!! )", line):
        piece += part
        if piece.count("(") == piece.count(")") and not re.search(r"  (exp|drc) .*[+|] $", piece):
            if rows[-1].strip() and len(rows[-1] + piece) > _WIDTH:
                rows.append(indent)
            rows[-1] += piece
            piece = ""
    rows = [re.sub(r"(  exp .*?\S \*) ", rf"\1\n{indent}", row) if len(row) > _WIDTH + 4 else row for row in rows]
    return "\n".join(row.rstrip() for row in rows) + piece
