"""Expands a CCF group: each member is the OR of independent events, one for each subset that holds it.

As the standard says, the factors split the probability Q(t) of a member, and not its rate. That describes no
process if the members are repaired, so a parameter can then make them split the rate.
"""

import math
from itertools import combinations

from petrisim import limits
from petrisim.errors import did_you_mean, shortened
from petrisim.fault_trees.event_laws import EVENT_LAWS
from petrisim.fault_trees.formats.common import number_of
from petrisim.fault_trees.formats.open_psa.definitions import Definition, content
from petrisim.fault_trees.formats.open_psa.expressions import Expressions
from petrisim.fault_trees.formats.open_psa.processes import law_of
from petrisim.fault_trees.tree import BasicEvent, Requirement
from petrisim.language.writer import quote_whole

_FIRST_LEVELS = {"beta-factor": 0, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}  # the level of a beta factor is n
_CAUSING = ("rate", "rate_in_test", "at_start", "test_failure")  # the arguments that cause failures
_PHI_TOLERANCE = "1e-4"  # as in SCRAM


def expanded(group: Definition, members: list[str], expressions: Expressions) -> dict[tuple[str, ...], BasicEvent]:
    """The event of each subset of the members."""
    model, size = group.element.get("model"), len(members)
    if model not in _FIRST_LEVELS:
        problem = f"its model must be one of {', '.join(_FIRST_LEVELS)}, not '{shortened(model)}'"
        raise group.error(group.element, problem, did_you_mean(model, _FIRST_LEVELS))
    for part in group.body:
        if part.tag not in ("members", "distribution", "factors", "factor"):
            raise group.error(part, f"<{shortened(part.tag)}> does not belong in a CCF group")
    if size < 2 or len(distributions := group.element.all("distribution")) != 1:
        raise group.error(group.element, "it needs at least two members, and one <distribution>")
    shares = _shares(model, _factors(group, model, size, expressions), size, group, expressions)
    if sum(math.comb(size, order) for order in shares) > max(limits.COMMON_CAUSE_EVENTS, size + 1):
        problem = f"its {size} members have more than {limits.COMMON_CAUSE_EVENTS:,} subsets that can fail together"
        raise group.error(group.element, problem, "use fewer levels, or a beta factor")
    law, own = law_of(expressions, group.only(distributions[0], "expression"), group)
    arguments = {key: quote_whole(expressions.define(f"{group.name}_{key}", text, group)) for key, text in own.items()}
    if (is_repaired := EVENT_LAWS[law].is_repaired) and not expressions.rate_switch:
        expressions.rate_switch = expressions.define("split_ccf_rates", "false", group)
    events = {}
    for order, share in shares.items():
        name, split = expressions.define(f"{group.name}_share_{order}", share, group), arguments
        if is_repaired:
            switch, own_share = quote_whole(expressions.rate_switch), quote_whole(name)
            factor = quote_whole(expressions.define(f"{name}_of_rate", f"ite({switch}, {own_share}, 1)", group))
            name = expressions.define(f"{name}_of_Q", f"ite({switch}, 1, {own_share})", group)
            split = {key: f"{text} * {factor}" if key in _CAUSING else text for key, text in arguments.items()}
        for subset in combinations(members, order):
            events[subset] = BasicEvent(law, split, group.at(distributions[0]), name)
    return events


def _factors(group: Definition, model: str, size: int, expressions: Expressions) -> dict[int, str]:
    """The parameter of each level."""
    first = _FIRST_LEVELS[model] or size
    elements = [*group.element.all("factor"), *(f for each in group.element.all("factors") for f in content(each))]
    factors, level = dict[int, str](), first - 1.0
    for element in elements:
        level = number_of(element.get("level", f"{level + 1}"), group.at(element), "the level")
        if element.tag != "factor" or level not in range(first, size + 1) or level in factors:
            levels = f"one level from {first} to {size}" if first < size else f"the level {size}"
            problem = f"each <factor> of this {model} group with {size} members must have {levels}"
            raise group.error(element, f"{problem}, and no level may come twice")
        value = group.only(element, "expression")
        if expressions.reads_time(value, group):
            raise group.error(element, "a factor cannot depend on the time")
        name = expressions.define(f"{group.name}_factor_{level:.0f}", expressions.value(value, group), group, element)
        factors[int(level)] = own = quote_whole(name)
        message = f"its factor of level {level:.0f} must be from 0 to 1"
        expressions.requirements.append(Requirement(f"0 <= {own} & {own} <= 1", message, group.at(element)))
    if missing := [level for level in range(first, max(factors, default=first) + 1) if level not in factors]:
        raise group.error(group.element, f"it has no factor of level {missing[0]}", "write 0 if that is meant")
    return dict(sorted(factors.items()))


def _shares(
    model: str, factors: dict[int, str], size: int, group: Definition, expressions: Expressions
) -> dict[int, str]:
    """By the number of members in a subset, the fraction of Q(t) that each such subset has."""
    if model == "beta-factor":
        return {1: f"1 - {factors[size]}", size: factors[size]}
    if model == "phi-factor":
        condition = f"abs({' + '.join(factors.values())} - 1) <= {_PHI_TOLERANCE}"
        expressions.requirements.append(Requirement(condition, "its factors must add up to 1", group.at()))
        return factors
    total, shares = " + ".join(f"{level} * {factor}" for level, factor in factors.items()), {}
    for order in range(1, max(factors) + 1):
        if model == "MGL":
            terms = [factors[level] for level in range(2, order + 1)]
            share = " * ".join([*terms, *([f"(1 - {factors[order + 1]})"] if order + 1 in factors else [])])
        else:
            share = f"{order} * {factors[order]} / ({total})"
        ways = math.comb(size - 1, order - 1)
        shares[order] = f"{share} / {ways}" if ways > 1 else share
    return shares
