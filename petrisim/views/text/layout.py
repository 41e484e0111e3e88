"""A user's text made safe to show, and laid out in columns."""

import unicodedata
from collections.abc import Sequence

from rich.cells import cell_len


def printable(text: str) -> str:
    """A user's text with its control characters escaped, so that a terminal does not interpret them."""
    if text.replace("\n", "").isprintable():
        return text
    return "".join(
        c if c.isprintable() or c == "\n" or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )


def one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _width(cell: str) -> int:
    return len(cell) if cell.isascii() else cell_len(cell)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells in aligned columns. Nothing is cut or wrapped."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = ("   ".join(c + " " * (w - _width(c)) for c, w in zip(row, widths, strict=True)) for row in cells)
    return "\n".join(line.rstrip() for line in lines)
