"""Searches for the longest interval of one test at which a function still meets its target."""

import math
import re
from collections.abc import Callable
from functools import cache
from itertools import starmap

from petrisim import limits
from petrisim.errors import ModelError, OptionError, did_you_mean
from petrisim.language.units import SYMBOLS
from petrisim.notice import listed
from petrisim.option_names import option, option_item
from petrisim.safety.assessment.targets import MEASURES, obstacle, required_text
from petrisim.safety.assessment.targets import margin as target_margin
from petrisim.safety.assessment.verdict import LongestInterval
from petrisim.safety.methods.outcome import MethodResult
from petrisim.safety.spec.description import Description, Group
from petrisim.safety.spec.values import lookup_key
from petrisim.safety.spec.values import name as read_name

_STEP = 0.8
_DIGITS = 5
_CONFIRMATIONS = 4
_NOISE = 1.005  # the factor by which a second simulation may be worse than the first

Evaluate = Callable[[str, float], tuple[Description, MethodResult]]  # takes the path of an interval, and a value for it


def find_test(function: Description, wanted: object) -> tuple[Group, int]:
    """The group that `GROUP` or `GROUP.test[K]` names, and the position of the test in `group.tests`."""
    groups = {group.name: group for group in function.groups}
    is_name = isinstance(wanted, str) and 0 < len(wanted.strip()) <= limits.VALUE_LENGTH
    name, number = read_name(wanted) if is_name else "", None
    if name not in groups and (path := re.fullmatch(r"(.+)\.test\[ ?(\d{1,3}) ?\](?:\.interval)?", name)):
        name, number = path[1], int(path[2])
    elif name not in groups and (path := re.fullmatch(r"(.+)\.test\[(.+)\](?:\.interval)?", name)):
        tests = getattr(groups.get(path[1]), "tests", ())
        if named := [test.number for test in tests if lookup_key(test.name) == lookup_key(path[2])]:
            name, number = path[1], named[0]
    keyword = option("longest_interval")
    if name not in groups:
        hint = did_you_mean(name, groups) or f"the groups are {', '.join(groups)}"
        raise OptionError(f"{keyword}: there is no group {name or wanted}; {hint}")
    group = groups[name]
    if not isinstance(group, Group) or not group.tests:
        raise OptionError(f"{keyword}: the group {name} has no test")
    ranks = {None: len(group.tests) - 1} | {test.number: rank for rank, test in enumerate(group.tests)}
    if number not in ranks:
        raise OptionError(f"{keyword}: {name} has no test[{number}]; its tests are numbered 1 to {len(ranks) - 1}")
    if not function.targets:
        setting = option_item("params", "target_sil", "2")
        raise OptionError(f"{keyword} needs a target: write target_sil or target_rrf in the file, or use {setting}")
    return group, ranks[number]


def search_interval(
    function: Description, group: Group, rank: int, evaluate: Evaluate, confirm: Evaluate | None = None
) -> LongestInterval:
    """If `evaluate` is an approximation, the interval is shortened until `confirm` also meets the target."""
    test = group.tests[rank]
    path, target = f"{group.name}.test[{test.number}]", listed([*starmap(required_text, function.targets.items())])
    if reason := next(filter(None, (obstacle(function, key) for key in function.targets)), ""):
        return LongestInterval(path, None, f"No interval of {path} meets {target}, because {reason}")

    @cache
    def margin(interval: float, by: Evaluate = evaluate) -> float:
        """The smallest margin of any target. It is above 1 when they are all met."""
        try:
            changed, result = by(f"{path}.interval", interval)
        except ModelError:  # such as bypasses that overlap at this interval
            return 0.0
        margins = {key: target_margin(changed, key, result.measures, result.blocks) for key in changed.targets}
        for key in (key for key, found in margins.items() if found is None):
            needed = f"{MEASURES[key]}, for {key}" if key in MEASURES else "PFH, which decides this SIL"
            raise OptionError(f"{option('longest_interval')} needs a method that computes {needed}")
        return min(found or 0.0 for found in margins.values())

    # The interval must stay between those of the next weaker and the next stronger test.
    stronger = group.tests[rank + 1 :]
    longest = min(stronger[0].intervals) if stronger else max(function.mission, test.interval)
    floor = min(
        test.interval, max(function.mission / limits.SEARCHED_TESTS, (2 + test.in_turn * group.size) * test.duration)
    )
    shortest = max([floor, *(weaker.interval for weaker in group.tests[:rank])])
    found = _search(margin, 1.0, shortest, longest, test.interval)
    for round_ in range(1, _CONFIRMATIONS + 1):
        if found is None or confirm is None or margin(found, confirm) > 1:
            break
        if round_ == _CONFIRMATIONS:
            return LongestInterval(path, None, f"No interval of {path} could be confirmed to meet {target}")
        needed = _NOISE**round_ * margin(found) / margin(found, confirm)
        found = _search(margin, needed, shortest, longest, test.interval)
    if found == longest:
        bound = "is the interval of the next stronger test" if stronger else "covers the whole mission"
        verb = "are" if len(function.targets) > 1 else "is"
        message = f"{target} {verb} met even if {path} has an interval of {_text(longest)}, which {bound}"
    elif found is None:
        message = f"No interval of {path} from {_text(shortest)} to {_text(longest)} meets {target}"
    else:
        message = f"The longest interval of {path} that meets {target} is {_text(found)}"
    if len(set(test.intervals)) > 1:
        message += ", with the same interval in all channels"
    return LongestInterval(path, found, message)


def _search(
    margin: Callable[[float], float], needed: float, shortest: float, longest: float, present: float
) -> float | None:
    """Searches downwards, because short intervals can also miss the target if tests take time or cause failures."""
    from scipy.optimize import minimize_scalar

    if margin(longest) > needed:
        return longest
    steps = math.ceil(math.log(shortest / longest, _STEP))
    tried = sorted({shortest, present, *(longest * _STEP**step for step in range(steps))}, reverse=True)
    meets = next((interval for interval in tried if margin(interval) > needed), None)
    if meets is None:
        best = max(range(len(tried)), key=lambda position: margin(tried[position]))
        if best == len(tried) - 1:
            return None
        bounds = tried[best + 1], tried[max(best - 1, 0)]
        meets = float(minimize_scalar(lambda x: -margin(x), bounds=bounds, options={"xatol": 1e-4 * bounds[0]}).x)
        if margin(meets) <= needed:
            return None
    fails = min(interval for interval in tried if interval > meets)
    while True:
        middle = float(f"{(meets + fails) / 2:.{_DIGITS}g}")
        if not meets < middle < fails:
            return meets
        meets, fails = (middle, fails) if margin(middle) > needed else (meets, middle)


def _text(hours: float) -> str:
    """The value in brackets is rounded down, so that it never exceeds the interval that was found."""
    unit = next((unit for unit in ("y", "mo") if hours >= SYMBOLS[unit].scale(1)), "d")
    length = SYMBOLS[unit].scale(1)
    return f"{hours:.6g} h ({math.floor(hours / length * 100 + 1e-9) / 100:g} {unit})"
