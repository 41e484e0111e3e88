"""The tables that the options `causes` and `details` add to a result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from petrisim.notice import counted, listed
from petrisim.results.numbers import level_text, number, percent
from petrisim.results.result import Estimate, Result
from petrisim.views.text.layout import one_line
from petrisim.views.text.parts import Part, Remarks, TextTable
from petrisim.views.text.result import estimate_cells

_CAUSES_SHOWN, _FREQUENT = 12, 5
_NO_RANDOM_CAUSE = "(planned)"


def explanations(result: Result) -> Iterator[Part]:
    interval = f"{level_text(result.confidence)} interval"
    if causes := result.extras.get("causes"):
        yield from _causes(causes, interval)
    if details := result.extras.get("details"):
        if details["histories"] != result.histories:
            yield f"Details of the first {details['histories']:,} histories:"
        for kind, what in (("place", "mean marking"), ("transition", "firings per history")):
            if found := details[f"{kind}s"]:
                rows = ([name, *estimate_cells(Estimate.from_dict(stored))] for name, stored in found.items())
                yield TextTable([[kind, what, interval], *rows])


def _causes(causes: Mapping[str, Any], interval: str) -> Iterator[Part]:
    """A result of release 0.1.0 has no times."""
    by_time, by_entries = ({tuple(w["firings"]): w for w in causes.get(key, ())} for key in ("by_time", "ways"))
    histories = counted(causes["histories"], "history", "histories")
    held = f". Over the whole run it held for {number(causes['hours'], 3)} h per history." if by_time else ""
    entries = counted(causes["entries"], "time")
    yield f"Causes of {causes['condition']}, which became true {entries} in the first {histories}{held}"
    # A frequent cause is shown even if it costs little time.
    shown = [
        *dict.fromkeys([*list(by_time)[:_CAUSES_SHOWN], *list(by_entries)[: _FREQUENT if by_time else _CAUSES_SHOWN]])
    ]
    columns = {title: own for title, own in (("time", by_time), ("entries", by_entries)) if own}
    rows = [[*(cell for own in columns.values() for cell in _share(own.get(way))), _cause(way)] for way in shown]
    if {*by_time, *by_entries} - {*shown}:
        rests = (1 - sum(own[way]["share"] for way in shown if way in own) for own in columns.values())
        rows.append([*(cell for rest in rests for cell in (percent(round(rest, 12)), "")), "(other combinations)"])
    if rows:
        header = [cell for title in columns for cell in (f"share of {title}", interval)]
        yield TextTable([[*header, "random firings still in effect"], *rows])
    if () in shown:
        yield Remarks([one_line(_planned(causes.get("planned", {})))])


def _share(way: Mapping[str, Any] | None) -> list[str]:
    return [percent(way["share"]), f"{percent(way['low'])} to {percent(way['high'])}"] if way else ["-", ""]


def _cause(firings: Sequence[str]) -> str:
    return " + ".join(f"{n} x {name}" if n > 1 else name for name, n in Counter(firings).items()) or _NO_RANDOM_CAUSE


def _planned(starts: Mapping[str, int]) -> str:
    text = f"{_NO_RANDOM_CAUSE} means that no random firing was in effect, as in a planned maintenance or at the start."
    total = sum(starts.values())
    most = [f"{name} ({percent(count / total)})" for name, count in starts.items()]
    return f"{text} These entries came from {listed(most, 4)}." if most else text
