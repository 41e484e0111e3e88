"""The rounds of the pilot run for one way to fail.

Each round sends paths to the exits that have been seen too few times. They end when those that are left cannot matter.
"""

import math

import numpy as np

from petrisim.engine.jit.structs import element_dtype
from petrisim.engine.kernel.machine import RUNNING, STOPPED, Machine
from petrisim.engine.lowering.diagnostics import run_error
from petrisim.engine.rare.loop import grow_trees
from petrisim.engine.rare.tree import FIRST_KIND, FIRST_ZONE, OTHER, STAY, UNKNOWN, PathTree
from petrisim.simulation.forcing_rules import NEGLIGIBLE
from petrisim.simulation.rare.abstraction import Abstraction, ratio
from petrisim.simulation.rare.allowance import OutOfWorkError
from petrisim.simulation.rare.planning.plan import Plan
from petrisim.simulation.sampling.sampler import StoppedError
from petrisim.simulation.statistics.per_history import Floats

_EASY_WORK = 2**24  # above it, the pilot run accepts more doubt
MOST_DOUBT = 0.1  # of a statistic: what the exits that were not followed could add if each led to certain failure
_SMALLEST = 1e-100  # the probability below which a way to fail is not searched
_HITS, _VISITS = 4, 16  # the observations that an exit and a zone need
_LEAST_CHANCE = 0.005
_LARGEST_CHAIN = 2**20  # entries in its factors
_MOST_ASKED = 20_000  # paths sent to one exit, after which the pilot gives it up
_ROUND_PATHS, _LEAST_PATHS, _ROUND_HISTORIES, _ROUND_WORK, _MAX_ROUNDS = 2**15, 256, 1024, 2**23, 500
_TALLIES, _FIRST_HISTORIES = 2**18, 16
_SURVEY_SHARE = 1 / 8  # of the allowance; the rounds and the trial that follow need at least 7 more histories
_ZONE_WORK, _COPY_SHARE, LEAST_EXCURSIONS, _MOST_EXCURSIONS = 16, 4, 8, 4096
DEFENSIVE = 0.1  # the fraction of the effort that is spread over all exits that could matter, whatever their score


def grow(m: Machine, tree: PathTree, plan: Plan, key: int, first: int, count: int, share: float = 1.0) -> Floats:
    """The scores of `count` histories, or of fewer in a full pilot round. It may use this `share` of the allowance."""
    allowance = plan.task.allowance
    tree.work_limit = limit = share * allowance.left
    done = grow_trees(m, tree, key, first, count)
    if m.status == STOPPED:
        raise StoppedError
    if m.status != RUNNING:
        # The error gets no history number, since tracing that history would not reach it.
        raise run_error(m, plan.tables)
    if m.work > tree.work_limit:
        raise OutOfWorkError
    if limit < math.inf:
        allowance.left -= max(limit - tree.work_limit + m.work, 0.0)
    return np.reshape(m.array("rows")[: done * m.width], (done, m.width))


def excursions_for(crude_work: float, excursion_work: float) -> float:
    """How many a history should have, so that they cost more than it does itself."""
    return min(max(_COPY_SHARE * crude_work / excursion_work, LEAST_EXCURSIONS), _MOST_EXCURSIONS)


class Explorer:
    def __init__(self, plan: Plan, key: int) -> None:
        self.plan, self.key, self.histories, self.rounds, self.work = plan, key, 0, 0, 0
        self.own = plan.positions[: len(plan.statistics)]
        self.reaches = np.array([plan.task.reaches[statistic] for statistic in plan.statistics])
        self.m, self.tree = plan.new_tree(min(_ROUND_HISTORIES, 2**20 // len(plan.columns) + 1))
        zones, exits, tree = len(plan.shared["zones"]), len(plan.shared["exits"]), self.tree
        lengths = {"records": exits, "zone_records": zones, "fired": len(plan.tables.transitions)}
        lengths["outcomes_met"] = len(plan.comparisons)
        for name, size in (lengths | dict.fromkeys(("tally_keys", "tallies"), _TALLIES)).items():
            tree.bind(name, np.zeros(size, element_dtype(PathTree, name)))
        tree.bind("tally_slots", np.zeros(2 * _TALLIES, np.int32))
        tree.is_surveying, tree.zone_count, tree.round_budget = True, FIRST_ZONE, _ROUND_WORK // 16
        grow(self.m, tree, plan, ~key, 0, min(_FIRST_HISTORIES, len(self.m.rows) // self.m.width), _SURVEY_SHARE)
        tree.is_surveying, tree.is_learning, tree.round_budget = False, True, _ROUND_WORK // 8
        self.asked, self.path_work = np.zeros(exits), 1.0
        self._run(_FIRST_HISTORIES)
        self.crude_work = self.m.work / self.histories
        tree.round_budget = tree.work_budget = max(_ROUND_WORK, int(8 * self.crude_work))

    @property
    def is_full(self) -> bool:
        return self.tree.zone_count == len(self.plan.shared["zones"]) or self._is_too_dense

    @property
    def _is_too_dense(self) -> bool:
        return self.tree.tally_count == _TALLIES or self.chain.size > _LARGEST_CHAIN

    def _run(self, histories: int) -> None:
        count = min(histories, len(self.m.rows) // self.m.width)
        self.histories += len(grow(self.m, self.tree, self.plan, self.key, self.histories, count))
        self.rounds += 1
        self.chain = Abstraction(self.tree, self.histories)
        self.work += self.m.work + 2 * self.tree.zone_count * len(self.tree.kinds) + 8 * self.chain.size

    def relative_reaches(self, sizes: Floats) -> Floats:
        return ratio(self.reaches, np.maximum(sizes[self.own], _SMALLEST))

    def could_matter(self, sizes: Floats) -> Floats:
        """For each exit, the largest fraction of a statistic that it could add."""
        bounds: Floats = self.chain.flux * self.relative_reaches(sizes).max()
        return np.minimum(bounds, 1.0)

    def _doubts(self, sizes: Floats) -> Floats:
        """After n paths, an outcome that none of them had has a probability of about 1 / n."""
        return ratio(self.could_matter(sizes), 1 + self.chain.counts)

    def needs(self, sizes: Floats) -> Floats:
        """How many more paths each exit needs."""
        chain, members = self.chain, self.tree.array("kinds")["count"]
        # Where markings share a zone, perhaps only one member of a kind leads on towards failure.
        care = max(self.plan.detail, 1)
        wanted = np.tile(care * _HITS * np.maximum(members, 1.0) ** (care > 1), (len(chain.flux), 1))
        wanted[:, OTHER] = 0
        # A zone is also watched until paths have lasted to each kind of deadline, unless that is too unlikely.
        lasts = ratio(chain.records["hazard"][:, OTHER], chain.records["squares"][:, OTHER])
        lasts = np.where(chain.hits[:, :FIRST_KIND].sum(axis=1) == 0, lasts, 0.0)
        lasts = np.where((chain.late_ends < _HITS) & (chain.late_chances > _LEAST_CHANCE), chain.late_chances, lasts)
        more = (lasts > _LEAST_CHANCE) * (chain.visits + _HITS / np.maximum(lasts, _LEAST_CHANCE))
        wanted[:, STAY] = care * _VISITS + more
        needs = np.where(chain.counts < wanted, 1.5 * (wanted - chain.counts) + _HITS / 2, 0.0)
        needs[chain.is_common, STAY] = needs[:FIRST_ZONE] = 0
        bounds = np.where(needs > 0, self._doubts(sizes), 0.0).ravel()
        ordered, enough = np.sort(bounds), min(NEGLIGIBLE * max(self.work / _EASY_WORK, 1) ** 2, MOST_DOUBT / 2)
        least = ordered[min(int(np.searchsorted(np.cumsum(ordered), enough)), len(ordered) - 1)]
        return np.where((bounds >= least) & (bounds.sum() > enough), needs.ravel(), 0.0).reshape(needs.shape)

    def doubt(self, sizes: Floats) -> float:
        """The largest fraction of a statistic that all exits which no path has taken could add."""
        if self.tree.tally_count == _TALLIES:
            return math.inf
        is_open = self.chain.is_unseen.copy()
        is_open[UNKNOWN, STAY] = True
        return float(self.could_matter(sizes)[is_open].sum())

    def explore(self, sizes: Floats) -> bool:
        """Runs one more round if it is needed, and returns whether it did."""
        needs = self.needs(sizes)
        asked = self.asked[: needs.size].reshape(needs.shape)
        # The chain may overestimate a flux. So each further request doubles, up to a limit.
        limits = np.where(self.chain.counts > 0, 8 * needs, _MOST_ASKED)
        needs = np.where((needs > 0) & (asked <= limits), np.maximum(needs, asked * (self.chain.counts == 0)), 0.0)
        if not needs.any() or self.rounds >= _MAX_ROUNDS or self._is_too_dense:
            return False
        # What the first exits find may show that the others cannot matter.
        order = np.lexsort((-self.chain.flux.ravel(), -self._doubts(sizes).ravel()))
        most = min(max(_ROUND_WORK / self.path_work, _LEAST_PATHS), _ROUND_PATHS)
        needs.flat[order] = np.diff(np.minimum(np.cumsum(needs.flat[order]), most), prepend=0.0)
        # An exit that stays unseen may lie behind a step that only more histories can repeat.
        least = (asked * (needs > 0) * (self.chain.counts == 0)).max() / _VISITS
        asked += needs * self._round(ratio(needs, self.chain.flux), needs.sum(), least)
        return True

    def refine(self, sizes: Floats) -> None:
        """A round like the main run, which improves the chain where the scores come from."""
        paths = max(_LEAST_PATHS, 2.0 * self.tree.zone_count)
        self._round(paths * self.effort(sizes), paths)

    def _round(self, rewards: Floats, paths: float, least_histories: float = 0) -> float:
        """Returns the fraction of the round that its limit of work allowed."""
        each = 2 * excursions_for(self.crude_work, self.excursion_work(rewards / paths))
        histories = min(math.ceil(max(paths / each, least_histories, 2)), _ROUND_HISTORIES)
        self.chain.set_importance(rewards / histories)
        before = self.histories
        self._run(histories)
        done = (self.histories - before) / histories
        self.path_work = self.m.work / (done * paths) + 1
        return done

    def excursion_work(self, effort: Floats) -> float:
        paths = self.chain.flux[:, STAY] * self.chain.values(effort)[:, STAY]
        return _ZONE_WORK * float(paths[~self.chain.is_common].sum() + 1)

    def share(self, sizes: Floats) -> float:
        return float(ratio(self.chain.totals, sizes[self.own]).sum())

    def effort(self, sizes: Floats) -> Floats:
        """Rewards that give one excursion per history."""
        chain, bounds = self.chain, self.could_matter(sizes)
        scored = chain.rewards(ratio(ratio(1.0, sizes[self.own]), self.share(sizes)))
        unseen = bounds * chain.is_unseen
        spread = ratio(bounds, bounds.sum()) + ratio(unseen, max(unseen.sum(), NEGLIGIBLE))
        return (1 - DEFENSIVE) * scored + DEFENSIVE * ratio(spread, spread.sum() * chain.flux)
