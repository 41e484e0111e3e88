"""Grows the trees of all ways to fail, and adds up their scores."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petrisim.model.flat.origins import family_of
from petrisim.simulation.rare.explorer import grow
from petrisim.simulation.rare.planning.candidates import base_names
from petrisim.simulation.rare.planning.plan import Plan
from petrisim.simulation.statistics.per_history import Floats

_TRIAL_ROWS, _TRIAL_VALUES, _LEAST_HISTORIES, _MOST_WORK = 256, 2**20, 16, 2**24
_MAIN_CAUSE = 0.1  # the fraction from which a way or a transition is named


class Trial(NamedTuple):
    """A short run. Arrays have one entry per column, and variances are those of one history."""

    histories: int
    work: float  # per history
    means: Floats  # as differences from the usual values
    variances: Floats
    crude_squares: Floats  # the mean square of a crude history's difference, as the weighted paths estimate it


class Forest:
    """A machine and a tree for each way to fail. One thread uses it at a time."""

    def __init__(self, plans: Sequence[Plan], rows: int = 0, blames: bool = False) -> None:
        """With `blames`, it keeps what `causes` needs."""
        self.plans, self.width = plans, len(plans[0].task.usual) + len(plans[0].task.samples)
        self.rows = rows or min(_TRIAL_ROWS, _TRIAL_VALUES // self.width + 1)
        self.machines, self.trees = zip(*(plan.new_tree(self.rows) for plan in plans), strict=True)
        self.sums = np.zeros((len(plans), self.width))
        for plan, tree in zip(plans, self.trees, strict=True) if blames else ():
            tree.bind("blame", np.zeros(len(plan.columns) * len(plan.tables.transitions)))

    def causes(self, column: int) -> list[tuple[Plan, list[str]]]:
        """The ways that gave much of a column, the largest first, each with the transitions that led to its scores."""
        sums, found = abs(self.sums[:, column]), []
        for index in np.argsort(-sums, kind="stable")[: np.count_nonzero(sums > _MAIN_CAUSE * sums.max())]:
            plan, families = self.plans[index], Counter[str]()
            blame = self.trees[index].array("blame").reshape(len(plan.columns), -1)[plan.positions == column][0]
            for t in np.flatnonzero(blame):
                families[family_of(plan.tables.transitions[t].name)] += blame[t]
            main = {name for name, amount in families.items() if amount > _MAIN_CAUSE * sums[index]}
            found.append((plan, [n for n in base_names(plan.transitions) if n in main]))
        return found

    def scores(self, key: int, first: int, count: int) -> Floats:
        """A row for each history."""
        scores = np.zeros((count, self.width))
        for index, (plan, m, tree) in enumerate(zip(self.plans, self.machines, self.trees, strict=True)):
            own = grow(m, tree, plan, key ^ index, first, count)
            scores[:, plan.positions] += own
            self.sums[index, plan.positions] += own.sum(axis=0)
        return scores

    def scores_and_products(self, key: int, first: int, count: int) -> tuple[Floats, Floats]:
        """The second has the derivative of each column for each parameter, by the score function."""
        parameters = len(self.plans[0].task.scored)
        for plan, tree in zip(self.plans, self.trees, strict=True):
            tree.bind("products", np.zeros((count, len(plan.positions), parameters)))
        scores, products = self.scores(key, first, count), np.zeros((count, self.width, parameters))
        for plan, tree in zip(self.plans, self.trees, strict=True):
            products[:, plan.positions] += tree.array("products")
        return scores, products

    def trial(self, key: int, most_work: float) -> Trial:
        parts, histories, work = list[Floats](), 0, 0
        while work < (most_work if histories >= _LEAST_HISTORIES else _MOST_WORK):
            parts.append(self.scores(key, histories, min(max(histories // 2, 4), self.rows)))
            histories, work = histories + len(parts[-1]), work + sum(m.work + len(parts[-1]) for m in self.machines)
            if histories * self.width >= _TRIAL_VALUES:
                break
        scores, squares = np.concatenate(parts), np.zeros(self.width)
        for plan, tree in zip(self.plans, self.trees, strict=True):
            squares[plan.positions] += tree.array("columns")["squares"] / histories
        return Trial(histories, work / histories, scores.mean(axis=0), scores.var(axis=0), squares)
