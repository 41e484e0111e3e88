"""Cut sets and importance measures as tables."""

from itertools import islice

from petrisim.notice import counted
from petrisim.results.cut_sets import CutSets
from petrisim.results.numbers import DIGITS, mission_text, number, percent
from petrisim.views.text.parts import Part, Remarks, TextTable

_LEGEND = (
    "All values are those at the end of the mission, before a test that is due then. They are not means over the "
    "mission, so with periodic tests they depend on the time since each last test. "
    "The fractions of the cut sets overlap, so they may add up to more than 100%.",
    "RAW is the factor by which the top event grows if the event is down. RRW is the factor by which it falls if the "
    "event is up.",
)


def cut_sets_parts(found: CutSets, most_events: int | None = None) -> list[Part]:
    size = f"{counted(found.count, 'minimal cut set')}; the top event has the probability {number(found.probability)}"
    parts: list[Part] = [f"{found.name}: {mission_text(found.mission)}, {size}"]
    if found.by_order:
        parts.append(TextTable([["order", "cut sets"], *([str(k), f"{n:,}"] for k, n in found.by_order.items())]))
    if found.cut_sets:
        rows = [
            [
                number(each.probability, DIGITS),
                percent(each.probability / found.probability) if found.probability else "-",
                " & ".join(each.events) or "(no failure at all)",
            ]
            for each in found.cut_sets
        ]
        which = "cut set" if len(rows) == found.count else f"cut set (the {len(rows):,} likeliest)"
        parts.append(TextTable([["probability", "of the top", which], *rows]))
    which = (
        "event"
        if len(found.importance) <= (most_events or len(found.importance))
        else f"event (the first {most_events})"
    )
    rows = [
        [name, *(number(value, DIGITS) for value in vars(importance).values())]
        for name, importance in islice(found.importance.items(), most_events)
    ]
    headings = [which, "probability", "Birnbaum", "criticality", "Fussell-Vesely", "RAW", "RRW"]
    return [*parts, *([TextTable([headings, *rows])] if rows else []), Remarks(_LEGEND)]
