"""The options that commands share. Numbers stay text here: the library reads them, as it does from Python."""

import re
from typing import Annotated, Any

import typer

from petrisim.errors import OptionError


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


_MODEL = "A .pn net, a .toml safety function, a PNML or PNPRO file, or a fault tree: .dft, or its Open-PSA files."
ModelFile = Annotated[list[str], typer.Argument(metavar="MODEL", help=_MODEL)]
Top = Annotated[str | None, _option("NAME", "The gate of a fault tree to take as the top event.", "--top")]
Page = Annotated[str | None, _option("NAME", "The net to read, if the file holds several.", "--page")]
Dialect = Annotated[str | None, _option("NAME", "The tool that wrote a PNML file, if that is unclear.", "--dialect")]
Function = Annotated[str | None, _option("NAME", "The safety function to take from a register.", "--function")]
Set = Annotated[list[str] | None, _option("NAME=VALUE", "Override a parameter: 'T1=6 mo'. Repeatable.", "--set")]
Mission = Annotated[str | None, _option("T", "Override the mission time: '10 y'.", "--mission")]
Measure = Annotated[list[str] | None, _option("NAME=EXPR", "Add a measure. Repeatable.", "--measure")]
_HISTORIES = "The number of histories; 1e6 by default. With --precision or --time-limit, the maximum number."
Histories = Annotated[str | None, _option("N", _HISTORIES, "--histories", "-n")]
Precision = Annotated[str | None, _option("1%", "Run until every interval has this relative precision.", "--precision")]
TimeLimit = Annotated[
    str | None, _option("60s", "Stop after this time. With --precision, the default is 10 min.", "--time-limit")
]
Seed = Annotated[str | None, _option("S", "The same seed gives the same digits; random by default.", "--seed")]
Confidence = Annotated[str, _option("0.95", "The confidence level of the intervals.", "--confidence")]
Points = Annotated[str | None, _option("N", "Also compute curves over time, at N time points.", "--points")]
Workers = Annotated[str | None, _option("N", "The number of threads; all usable cores by default.", "--workers")]
MaxFirings = Annotated[str | None, _option("N", "The limit on firings per history; 1e8 by default.", "--max-firings")]
RareTransitions = Annotated[
    list[str] | None, _option("NAME", "With --method rare, force only those named. Repeatable.", "--rare-transitions")
]
_IMPORTANCE = "With --method rare, the importance function: it rises by 1 with each step towards failure."
Importance = Annotated[str | None, _option("EXPR", _IMPORTANCE, "--importance")]
MaxStates = Annotated[str | None, _option("N", "The limit on states in the solver; 1e6 by default.", "--max-states")]
Scheduler = Annotated[str | None, _option("ADDRESS", "Run on the Dask scheduler at this address.", "--scheduler")]
Checkpoint = Annotated[str | None, _option("FILE", "Save progress in this file, and resume from it.", "--checkpoint")]
Plot = Annotated[str | None, _option("FILE", "Plot the result in a .png, .svg or .pdf file.", "--plot")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def assignments(items: list[str] | None, option: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeatable option."""
    pairs: dict[str, str] = {}
    for item in items or []:
        # A key in square brackets may contain an equals sign.
        parts = re.fullmatch(r"((?:\[[^\[\]]*\]|[^=])*+)(=?)(.*)", item, re.DOTALL)
        name, sign, value = (part.strip() for part in parts.groups()) if parts else ("", "", "")
        if not (name and sign and value) or value.startswith("="):
            raise OptionError(f"{option} takes NAME=VALUE, not {item!r}; use quotes if it contains spaces")
        if name in pairs:
            raise OptionError(f"{option} gives {name} twice")
        pairs[name] = value
    return pairs


def settings(set_: list[str] | None, mission: str | None, measure: list[str] | None) -> dict[str, Any]:
    """`--set`, `--mission` and `--measure` as the library's keywords."""
    return {"params": assignments(set_, "--set"), "mission": mission, "measures": assignments(measure, "--measure")}
