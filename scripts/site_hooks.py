"""Hooks for MkDocs. The manual is written as GitHub reads Markdown; these cover where Python-Markdown differs."""

import re

_LEXERS = {"output": "text", "csv": "text", "console": "sh"}


def _fence(found: re.Match[str]) -> str:
    """`pn valve.pn` names a file, and `output` is what a command printed."""
    kind, file = found[1], found[2]
    title = file or ("output" if kind == "output" else "")
    return f"```{_LEXERS.get(kind, kind)}" + (f' title="{title}"' if title else "")


def _row(found: re.Match[str]) -> str:
    """In the code of a table, GitHub needs a backslash before a bar, and Python-Markdown would show it."""
    return found[0].replace("\\|", "|")


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"(?m)^```(\w+)(?: (\S+))?$", _fence, markdown)
    markdown = re.sub(r"(?m)^\|.*$", _row, markdown)
    # The source code is not a part of the site.
    return re.sub(r"\[([^\]]+)\]\(\.\./petrisim/[^)]+\)", r"\1", markdown)
