"""Passes the options of a command that simulates to the library."""

from typing import Any

from petrisim.cli.shared.options import settings
from petrisim.cli.shared.output import shows_progress

_UNCHANGED = {"histories", "precision", "time_limit", "seed", "confidence", "importance", "max_firings"}
_UNCHANGED |= {"workers", "scheduler", "checkpoint"}


def run_keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """The keywords that `simulate`, the studies and `report` share, from a command's `locals()`."""
    keywords = {name: value for name, value in arguments.items() if name in _UNCHANGED}
    if arguments.get("rare_transitions"):
        keywords["rare_transitions"] = arguments["rare_transitions"]
    changes = settings(arguments["set_"], arguments["mission"], arguments["measure"])
    return {**keywords, **changes, "progress": shows_progress()}
