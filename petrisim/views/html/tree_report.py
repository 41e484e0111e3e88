"""The parts of a report that describe a fault tree."""

from itertools import islice

from petrisim.fault_trees.model import Values
from petrisim.fault_trees.tree import Tree
from petrisim.results.cut_sets import CutSets
from petrisim.results.numbers import number
from petrisim.views.diagrams.drawing import NotDrawnError
from petrisim.views.diagrams.fault_tree import KEY, tree_figures
from petrisim.views.html.function_report import Section
from petrisim.views.html.markup import PagePart, drawing
from petrisim.views.text.cut_sets import cut_sets_parts
from petrisim.views.text.parts import Remarks, TextTable

_MOST_EVENTS, _MOST_ROWS = 100, 500
MEANINGS = Remarks(
    [
        "Q_end is the probability of the top event at the end of the mission, before a test that is due then.",
        "Q_avg is its mean over the mission. That is PFDavg, if the top event is the failure of a safety function.",
        "F is the probability that the top event occurs at some time, and W is its mean frequency per hour.",
    ]
)
TREE_ASSUMPTIONS = (
    "Basic events are independent, except where a CCF group or a dynamic gate of the tree links them. "
    "So each repair starts at once, and no event waits for a crew or a spare part.",
    "A deviate stands for its mean.",
)


def tree_diagram(tree: Tree) -> list[PagePart]:
    try:
        figures = tree_figures(tree)
    except NotDrawnError as reason:
        return [f"There is no diagram: {reason}."]
    drawn = (drawing(each.svg, f"tree-{n}", each.title or tree.top, "diagram") for n, each in enumerate(figures))
    return [Remarks([KEY]), *drawn]


def _events(tree: Tree, values: Values) -> list[PagePart]:
    rows = []
    for name, event in islice(tree.events.items(), _MOST_ROWS):
        text = ", ".join(f"{key} = {number(value)}" for key, value in values.arguments[name].items())
        if event.share and (share := values.parameters[event.share]) != 1:
            text += f"; its Q(t) is multiplied by {number(share)}, its fraction of the CCF group"
        rows.append([name, tree.labels.get(name, ""), event.law, text])
    rest = [f"{len(tree.events) - len(rows):,} more events are not listed."] if len(tree.events) > len(rows) else []
    return [TextTable([["event", "label", "law", "values in this run (hours and fractions)"], *rows]), *rest]


def tree_sections(tree: Tree, values: Values, cut_sets: CutSets | str) -> list[Section]:
    """`cut_sets` may say why there are none."""
    tables = [cut_sets] if isinstance(cut_sets, str) else cut_sets_parts(cut_sets, _MOST_EVENTS)
    return [
        ("cut-sets", "Cut sets and importance", tables),
        ("tree", "The fault tree", tree_diagram(tree)),
        ("events", "Basic events", _events(tree, values)),
    ]
