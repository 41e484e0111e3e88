"""Writes docs/reference/api.md from the docstrings: `python scripts/write_api.py`. A test checks that it is current."""

import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(CHECKOUT))

import petrisim  # noqa: E402
from tests.test_public_surface import FORMULAS, INTERNAL, RETURNED, signature  # noqa: E402

PAGE = CHECKOUT / "docs" / "reference" / "api.md"
INTRODUCTION = """# API reference

<!-- Written by scripts/write_api.py. Change the docstrings, and not this page. -->

[Python](python.md) is the introduction, and says what later releases keep. The functions, the models, the errors and
`Result` are imported from `petrisim`. The other classes are only returned, so a program has no need to import them."""
SECTIONS = {
    "Reading and writing": "load parse save",
    "Analyses": "simulate solve verify cutsets trace",
    "Studies": "sweep uncertainty sensitivity optimize",
    "Plots and reports": "plot report",
    "Models": "Net SafetyFunction Register FaultTree",
    "Results": "Result Estimate Curve Notice Verdict Target RegisterVerdict CutSets CutSet Importance Trace Firing",
    "Results of studies": "Uncertainty Spread Driver Sensitivity Elasticity Optimum BestCase",
    "Errors": "PetrisimError ModelError Fault OptionError RunError NotSolvableError Interrupted",
}
BUILT_BY_USERS = ("Net", "SafetyFunction", "Channel")
WIDTH = 100


def call(name: str, function: Callable[..., Any]) -> str:
    text = f"{name}{signature(function)}".replace("'", '"')
    return f"```py\n{textwrap.fill(text, WIDTH, subsequent_indent='    ')}\n```"


def described(thing: object) -> Iterator[str]:
    """The paragraphs of a docstring. `Args` and `Attributes` become tables, and indented text becomes code."""
    for paragraph in re.split(r"\n\n(?=\S|    \S)", inspect.getdoc(thing) or ""):
        title, _, rest = paragraph.partition(":\n")
        if heading := {"Args": "argument", "Attributes": "attribute"}.get(title):
            rows = [f"| {heading} | meaning |", "|---|---|"]
            for names, text in re.findall(r"(?m)^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", rest):
                rows.append(f"| `{names.replace(', ', '`, `')}` | {' '.join(text.split())} |")
            yield "\n".join(rows)
        else:
            yield f"```py\n{textwrap.dedent(paragraph)}\n```" if paragraph.startswith("    ") else paragraph


def members(kind: type) -> dict[str, Any]:
    """Its public methods and properties, in the order of the source."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("petrisim")]
    names = (name for base in own for name in vars(base) if not name.startswith("_"))
    found = {name: getattr(kind, name) for name in names if name not in INTERNAL.get(kind.__name__, ())}
    return {
        name: member
        for name, member in found.items()
        if inspect.isfunction(member) or inspect.ismethod(member) or isinstance(member, property)
    }


def entry(name: str, thing: Any, level: str = "###") -> Iterator[str]:
    yield f"{level} `{name}`"
    if not inspect.isclass(thing) or name in BUILT_BY_USERS:
        yield call(name, thing)
    yield from described(thing)
    if not inspect.isclass(thing) or name == "Channel":  # only its keywords are promised
        return
    short, long = [], []
    for member_name, member in members(thing).items():
        text = list(described(member))
        if len(text) > 1:
            long += entry(f"{name}.{member_name}", member, "####")
        else:
            arguments = "" if isinstance(member, property) else signature(member)
            short.append(f"| `{member_name}{arguments}` | {' '.join(text[0].split())} |")
    if short:
        yield "\n".join(["| member | meaning |", "|---|---|", *short])
    yield from long


def public() -> dict[str, Any]:
    names = {name: getattr(petrisim, name) for name in petrisim.__all__ if name != "__version__"}
    return names | {kind.__name__: kind for kind in RETURNED}


def page() -> str:
    things, parts = public(), [INTRODUCTION]
    for title, names in SECTIONS.items():
        parts += [f"## {title}", *(part for name in names.split() for part in entry(name, things.pop(name)))]
    if things:
        sys.exit(f"add these to SECTIONS: {', '.join(things)}")
    parts += ["## Published formulas", "These modules are in `petrisim.safety.formulas`."]
    for module, functions in FORMULAS.items():
        parts += [f"### `{module.__name__.rpartition('.')[2]}`", *described(module)]
        parts += [part for name in functions for part in entry(name, getattr(module, name), "####")]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
