"""Which transitions can have an effect on a statistic."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from petrisim.model.expressions.tree import Expr, Statistic, history_statistics
from petrisim.model.flat.net import FlatNet, Transition


class Dependencies:
    def __init__(self, net: FlatNet) -> None:
        self.by_name = net.by_name
        self.changers: dict[str, list[Transition]] = defaultdict(list)
        for transition in net.transitions:
            for name in transition.changes:
                self.changers[name].append(transition)

    def on(self, statistics: Iterable[Statistic]) -> Iterator[Transition]:
        """Those that change what the statistics read, then those that change what these read, and so on."""
        waiting: list[Transition | Expr | str] = []
        for statistic in history_statistics(*(each.leaf for each in statistics)):
            if statistic.transitions:
                waiting += map(self.by_name.__getitem__, sorted(statistic.transitions))
            waiting += statistic.expressions
        seen: set[Expr | str] = set()
        seen_transitions: set[str] = set()
        for item in waiting:
            if isinstance(item, Transition):
                if item.name not in seen_transitions:
                    seen_transitions.add(item.name)
                    yield item
                    waiting += [*item.inputs, *item.expressions, *(self.by_name[name] for name in item.reset_by or ())]
            elif item not in seen:
                seen.add(item)
                if isinstance(item, str):
                    waiting += self.changers[item]
                else:
                    waiting += [item.value] if item.op in ("tokens", "variable") else item.args


def with_only(net: FlatNet, measures: Collection[str]) -> FlatNet:
    return replace(net, measures={name: measure for name, measure in net.measures.items() if name in measures})


def part_for(whole: FlatNet, measures: Collection[str]) -> FlatNet:
    """The net with only these measures, and only the transitions that have an effect on them."""
    net = with_only(whole, measures)
    needed = {transition.name for transition in Dependencies(whole).on(net.statistics)}
    return replace(net, transitions=tuple(t for t in whole.transitions if t.name in needed))
