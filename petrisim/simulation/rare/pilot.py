"""The pilot run: short rounds of importance sampling that find the zones. They do not enter the result."""

import math

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.rare.tree import FIRST_KIND
from petrisim.model.flat.origins import family_of
from petrisim.simulation.forcing_rules import NEGLIGIBLE
from petrisim.simulation.rare.abstraction import ratio
from petrisim.simulation.rare.explorer import DEFENSIVE, LEAST_EXCURSIONS, MOST_DOUBT, Explorer, excursions_for
from petrisim.simulation.rare.gaps import gap_of
from petrisim.simulation.rare.planning.plan import Detail, Plan, Task
from petrisim.simulation.rare.planning.ways import split_into_ways
from petrisim.simulation.statistics.per_history import Floats

TOTAL_WORK = 2**28


class Pilot:
    """After the constructor, the `plans` are ready for the main run."""

    def __init__(self, task: Task, key: int, least_sizes: Floats, total_work: float = TOTAL_WORK) -> None:
        """A statistic need not be known more exactly than the fraction `NEGLIGIBLE` of its `least_sizes`."""
        self.task, self.least_sizes = task, least_sizes
        self.explorers = [
            Explorer(Plan(task, way), key ^ i) for i, way in enumerate(split_into_ways(task.net, task.usual))
        ]
        self.run(total_work)

    def run(self, work: float) -> None:
        """It may be called again, if the work was not enough."""
        self.work_left = work
        for refined in (False, True):
            self._explore()
            sizes = self.sizes()
            for explorer in self.explorers if self.work_left > 0 or not refined else ():
                explorer.refine(sizes)
        self._explore()
        self.gaps = [gap for explorer in self.explorers if (gap := gap_of(explorer, self.sizes()))]
        self.allocate(np.ones(len(self.least_sizes), bool))

    def totals(self, only_common: bool = False) -> Floats:
        """The mean distance of each statistic from its usual value, as far as it is known."""
        totals = np.zeros(len(self.least_sizes))
        for explorer in self.explorers:
            totals[explorer.own] += explorer.chain.common_totals if only_common else explorer.chain.totals
        return totals

    def sizes(self) -> Floats:
        return np.maximum(self.totals(), self.least_sizes)

    def _explore(self) -> None:
        is_exploring = True
        while is_exploring and self.work_left > 0:
            is_exploring = False
            for index, explorer in enumerate(self.explorers):
                before = explorer.work
                if explorer.is_full and explorer.plan.detail != Detail.LEVEL:
                    if explorer.doubt(self.sizes()) > MOST_DOUBT:
                        self.explorers[index], is_exploring = Explorer(explorer.plan.coarser(), explorer.key), True
                else:
                    is_exploring |= explorer.explore(self.sizes())
                self.work_left -= explorer.work - before

    def allocate(self, is_wanted: NDArray[np.bool_]) -> None:
        """Shares the effort of a history between the ways, by what they add to the statistics that are wanted."""
        sizes = np.where(is_wanted, self.sizes(), math.inf)
        used = [explorer for explorer in self.explorers if is_wanted[explorer.own].any()]
        shares = np.array([explorer.share(sizes) for explorer in used])
        shares = (1 - DEFENSIVE) * ratio(shares, shares.sum()) + DEFENSIVE / len(used)
        efforts = [explorer.effort(sizes) for explorer in used]
        work = sum(share * e.excursion_work(effort) for share, e, effort in zip(shares, used, efforts, strict=True))
        total = excursions_for(sum(explorer.crude_work for explorer in used), work)
        self.plans, self.forced = [explorer.plan for explorer in used], set[str]()
        for explorer, share, effort in zip(used, shares.tolist(), efforts, strict=True):
            plan, chain = explorer.plan, explorer.chain
            excursions = max(total * share, LEAST_EXCURSIONS)
            plan.probability = 2.0 ** round(math.log2(total * share / excursions))
            plan.work_budget = int(2**22 + 64 * explorer.crude_work + 2**14 * excursions)
            chain.set_importance(excursions * effort)
            boosts = plan.shared["exits"]["boost"][: chain.flux.size].reshape(chain.flux.shape)
            carried = chain.flux * chain.values(chain.rewards(ratio(1.0, sizes[explorer.own])))
            is_forced = (carried * (boosts > 2)).sum(axis=0) > 10 * NEGLIGIBLE
            kinds = zip(plan.tables.transitions, plan.shared["kind_of"].tolist(), strict=True)
            self.forced |= {family_of(t.name) for t, kind in kinds if kind >= FIRST_KIND and is_forced[kind]}
