"""The columns of the score function. The mean of one is the slope of a linear part of a measure."""

from collections.abc import Sequence
from itertools import combinations, count

import numpy as np
from numpy.typing import NDArray

from petrisim.model.expressions.tree import statistics_of
from petrisim.model.flat.dependencies import Dependencies
from petrisim.model.flat.net import FlatNet
from petrisim.model.flat.score_terms import ScoreTerm
from petrisim.simulation.statistics.columns import Columns
from petrisim.simulation.statistics.linear_parts import LinearParts, is_of_means, parts_of
from petrisim.simulation.statistics.per_history import Floats

_OFTEN = 0.1  # of the histories; a part that differs less often from its usual value is centred on that value


class ScoreProducts:
    """Appends a column for each part, and then one for each parameter that has an effect on it."""

    def __init__(self, net: FlatNet, columns: Columns, scored: Sequence[Sequence[ScoreTerm]]) -> None:
        self.parts = {name: parts_of(measure) for name, measure in net.measures.items() if is_of_means(measure)}
        distinct = list(dict.fromkeys(part for own in self.parts.values() for part in own))
        self._linear, dependencies = LinearParts(distinct, columns.of_statistic), Dependencies(net)
        moved_by = {name: set[int]() for name in net.by_name}
        for parameter, terms in enumerate(scored):
            for term in terms:
                moved_by[term.transition].add(parameter)
        causes = (dependencies.on(statistics_of(part)) for part in distinct)
        moving = [sorted({parameter for t in own for parameter in moved_by[t.name]}) for own in causes]
        pairs = [(index, parameter) for index, own in enumerate(moving) for parameter in own]
        self.of_part = dict(zip(distinct, count(columns.width)))
        self.of_product = dict(zip(((distinct[i], j) for i, j in pairs), count(columns.width + len(distinct))))
        self._own = slice(columns.width, columns.width + len(distinct))
        self._part, self._parameter = np.array(pairs, int).reshape(-1, 2).T
        self._scores = columns.simulated_width + self._parameter
        self._factors, self._centres = self._linear.factors, np.zeros(len(distinct))
        of = dict(zip(distinct, moving, strict=True))
        wanted = ((name, j) for name, own in self.parts.items() for j in sorted({j for p in own for j in of[p]}))
        covariances = (pair for name, j in wanted for pair in combinations(sorted(self.columns_of(name, j)), 2))
        columns.append(len(distinct) + len(pairs), covariances)

    def columns_of(self, measure: str, parameter: int) -> list[int]:
        parts = self.parts[measure]
        products = (self.of_product.get((part, parameter)) for part in parts)
        return [*(self.of_part[part] for part in parts), *(column for column in products if column is not None)]

    def centre(self, trial: Floats, is_weighted: NDArray[np.bool_]) -> None:
        """The mean of a score is 0, so any centre gives the same slope. One near the mean gives the least variance."""
        self._factors = np.where(is_weighted[self._linear.columns], 0.0, self._linear.factors)
        if len(trial):
            sums = np.nan_to_num(self._linear.sums(trial, self._factors))
            usual = np.median(sums, axis=0)
            self._centres = np.where((sums != usual).mean(axis=0) < _OFTEN, usual, sums.mean(axis=0))

    def fill(self, rows: Floats) -> None:
        """It leaves out the products of the statistics that importance sampling weights."""
        rows[:, self._own] = self._linear.values(rows)
        centred = self._linear.sums(rows, self._factors) - self._centres
        rows[:, self._own.stop :] = centred[:, self._part] * rows[:, self._scores]

    def add_weighted(self, rows: Floats, columns: NDArray[np.int64], products: Floats) -> None:
        """`products` has the product of each history, each of these `columns`, and each parameter."""
        factors = self._linear.sums(np.eye(self._own.start)[columns], self._linear.factors)
        rows[:, self._own.stop :] += np.einsum("hcp,cp->hp", products[:, :, self._parameter], factors[:, self._part])
