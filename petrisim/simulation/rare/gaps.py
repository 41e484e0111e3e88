"""Finds the ways to fail that the pilot run could not follow to their end, and names them."""

import math
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from petrisim.engine.rare.tree import FIRST_KIND, OTHER, STAY
from petrisim.model.expressions.formula_text import formula_text
from petrisim.model.expressions.tree import Expr, Statistic
from petrisim.model.flat.origins import family_of
from petrisim.model.flat.typical_delays import typical_life, typical_value
from petrisim.notice import Notice
from petrisim.simulation.forcing_rules import can_be_forced
from petrisim.simulation.rare.explorer import MOST_DOUBT, Explorer
from petrisim.simulation.rare.planning.candidates import base_names
from petrisim.simulation.rare.planning.plan import Detail
from petrisim.simulation.rare.planning.ways import Way
from petrisim.simulation.statistics.estimates import Estimator
from petrisim.simulation.statistics.per_history import Floats

_OFTEN = 30  # firings
_RARE = 1e4  # a statistic that is this many times below its largest value depends on forcing
_LEAST_SHAPE = 0.5  # below it, the square of the hazard rate has no finite integral
_BOTH_OUTCOMES = 0b11


class Gap(NamedTuple):
    way: Way
    steps: list[str]  # transitions, or changes of comparisons
    is_blind: bool = True  # if not, the pilot run reached its limit of work
    is_unmet: bool = True  # its condition never held, or one of its steps never happened
    advice: str = "check whether this can lead to failure"

    def notices(self, statistics: Collection[Statistic], estimator: Estimator) -> list[Notice]:
        """One for each measure that needs one of these statistics, and gets a part of it from this way."""
        affected = {name: s for s in self.way.owners if s in statistics for name in estimator.measures_with(s)}
        return [self._notice(name, statistic) for name, statistic in affected.items()]

    def _notice(self, measure: str, statistic: Statistic) -> Notice:
        way = self.way.describe(statistic, self.steps)
        if self.is_blind:
            text = (
                f"{measure} may be too optimistic: importance sampling could not follow {way}, and cannot rule it out"
            )
            return Notice("not-forced", f"{text}; {self.advice}", measure)
        text = f"{measure} may be too optimistic: the pilot run reached its limit of work before it had explored {way}"
        return Notice("pilot-unsettled", f"{text}; check this way to fail in a smaller net", measure)


def gap_of(explorer: Explorer, sizes: Floats) -> Gap | None:
    plan, chain, tree = explorer.plan, explorer.chain, explorer.tree
    names = [family_of(t.name) for t in plan.tables.transitions]
    firings = Counter[str]()
    for name, count in zip(names, tree.array("fired").tolist(), strict=True):
        firings[name] += count
    unfired = [name for name in base_names(plan.transitions) if not firings[name]]
    is_unmet = bool(unfired) or not tree.array("columns")["is_met"][: len(plan.statistics)].all()
    if steps := _left_out(explorer) or _unchanged_comparisons(explorer) or _unreached_delays(explorer, sizes, firings):
        return Gap(plan.way, steps)
    # The doubt is a worst case. Where every step has been seen elsewhere, it is far above what is really left.
    is_lost = explorer.is_full and plan.detail == Detail.LEVEL
    if is_lost or explorer.doubt(sizes) > (MOST_DOUBT if is_unmet else 1.0):
        is_open, kind_of = ((explorer.needs(sizes) > 0) & (chain.counts == 0)).any(axis=0), tree.array("kind_of")
        unfollowed = [names[t] for t in np.flatnonzero(kind_of >= FIRST_KIND) if is_open[kind_of[t]]]
        return Gap(plan.way, unfired or list(dict.fromkeys(unfollowed)), False, is_unmet)
    # These zones do not hold all of the state, so their exits do not bound what is left.
    is_coarse = plan.detail == Detail.LEVEL or plan.stamps.times or plan.stamps.durations
    return Gap(plan.way, unfired) if is_coarse and is_unmet else _laws_out_of_reach(explorer, sizes)


def _laws_out_of_reach(explorer: Explorer, sizes: Floats) -> Gap | None:
    """Forcing needs a hazard rate, and one that does not hold much of its probability at ages too small to sample."""
    plan, net = explorer.plan, explorer.plan.task.net
    if explorer.relative_reaches(sizes).max() < _RARE:
        return None
    is_unmet = not explorer.tree.array("columns")["is_met"][: len(plan.statistics)].all()
    lives = [t for t in plan.transitions if t.law.is_random and typical_life(t, net) > net.mission / _OFTEN]
    listed = [t for t in lives if t.law.definition.takes_list]
    if len(listed) > 1 or any(is_unmet or t.has_servers for t in listed):
        return Gap(plan.way, base_names(listed), True, is_unmet, "empirical cannot be forced, so fit a law to the data")
    shapes = ((t, typical_value(t.law.arguments["shape"], net)) for t in lives if "shape" in t.law.arguments)
    if steep := base_names(t for t, shape in shapes if shape < _LEAST_SHAPE and not t.law.age):
        advice = f"with a shape below {_LEAST_SHAPE}, it misses failures at a very low age, so use crude Monte Carlo"
        return Gap(plan.way, steep, True, is_unmet, advice)
    return None


def _left_out(explorer: Explorer) -> list[str]:
    """A transition that the user keeps from being forced is seen only where it fires by itself."""
    rows = zip(explorer.plan.tables.transitions, *map(explorer.tree.array, ("kind_of", "fired")), strict=True)
    return [t.name for t, kind, firings in rows if kind == OTHER and can_be_forced(t) and firings < _OFTEN]


def _unchanged_comparisons(explorer: Explorer) -> list[str]:
    """The comparisons on time stamps that always had one outcome. Those that differ only in their indices are one."""

    def text(comparison: Expr) -> str:
        return re.sub(r"\[.*?\]", "", formula_text(comparison))

    plan, met = explorer.plan, Counter[str]()
    for (comparison, _), outcomes in zip(plan.comparisons, explorer.tree.array("outcomes_met").tolist(), strict=True):
        met[text(comparison)] |= outcomes
    texts = dict.fromkeys(text(comparison) for comparison, _ in plan.stamps.comparisons)
    return [f"a change of {each}" for each in texts if met[each] != _BOTH_OUTCOMES]


def _unreached_delays(explorer: Explorer, sizes: Floats, firings: Counter[str]) -> list[str]:
    """The fixed delays that seldom ended, if many paths came to a stage that none of them outlasted."""
    chain, transitions = explorer.chain, explorer.plan.transitions
    beyond = (chain.flux[:, STAY] * chain.late_chances)[(chain.late_ends == 0) & (chain.visits >= _OFTEN)].sum()
    if beyond * explorer.relative_reaches(sizes).max() <= MOST_DOUBT:
        return []
    # Rivals with an upper bound cannot outlast a delay that is longer than all of them together.
    highs = [t.law.arguments["high"] for t in transitions if "high" in t.law.arguments]
    longest = sum(high.value if high.is_constant else math.inf for high in highs) or math.inf
    longest = math.inf if any(t.has_speed for t in transitions) else longest
    fixed = [(t, delay) for t in transitions if t.law.name == "drc" for delay in t.law.arguments.values()]
    possible = base_names(t for t, delay in fixed if not delay.is_constant or 0 < delay.value < longest)
    return [name for name in possible if firings[name] < _OFTEN]
