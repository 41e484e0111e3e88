"""Which transitions can have an effect on a statistic."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from petrisim.model.expressions.tree import Expr, Statistic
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
        for statistic in statistics:
            waiting += [self.by_name[name] for name in sorted(statistic.transitions)]
            waiting += [statistic.observed] if statistic.observed else []
        seen: set[object] = set()
        for item in waiting:
            key = ("transition", item.name) if isinstance(item, Transition) else item
            if key in seen:
                continue
            seen.add(key)
            if isinstance(item, Transition):
                yield item
                waiting += [*item.inputs, *item.expressions, *(self.by_name[name] for name in item.reset_by or ())]
            elif isinstance(item, str):
                waiting += self.changers[item]
            else:
                waiting += [item.value] if item.op in ("tokens", "variable") else item.args
