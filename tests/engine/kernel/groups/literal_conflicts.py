"""The literal simulator, made to settle each conflict as a given history did, and to apply the rule for warnings."""

import re
from collections import defaultdict

from tests.engine.kernel.timing.literal_clocks import History


class GuidedHistory(History):
    """For nets without weights, in which only the conflicts are random."""

    def __init__(self, net, names):
        self.names, self.lost_to, self.conflicts = names, defaultdict(list), set()
        super().__init__(net, self, is_exact=True)

    def read(self, text, **changes):
        return super().read(text or "1", **changes)

    def choices(self, tied, weights):
        """In place of the random choice."""
        name = self.names[len(self.firings)]
        assert name in [t.name for t, _ in tied], f"firing {len(self.firings)} cannot be {name}"
        winner = next(t for t, _ in tied if t.name == name)
        for t, clock in tied:
            if t is not winner:
                self.lost_to[clock].append((t, winner))
        return [(winner, self.due_clock(winner))]

    def fire(self, t, clock):
        for _, winner in self.lost_to.pop(clock, ()):
            if _depends_on_order(t, winner) or _depends_on_order(winner, t):
                self.conflicts.add(frozenset((t.name, winner.name)))
        super().fire(t, clock)
        running = {clock for clocks in self.clocks.values() for clock in clocks}
        for dropped in self.lost_to.keys() - running:
            self.conflicts |= {frozenset((loser.name, winner.name)) for loser, winner in self.lost_to.pop(dropped)}


def _depends_on_order(one, other):
    return any(
        name in re.findall(r"\w+", other_value) or (name == other_name and value != other_value)
        for name, value in one.assignments
        for other_name, other_value in other.assignments
    )
