"""Adds up the scores of all paths of a tree. Each score is divided by the importance of its path at that moment."""

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.accumulators import pass_probes
from petrisim.engine.kernel.bytecode import read
from petrisim.engine.kernel.machine import AVERAGE, COUNT, FIRINGS, MAXIMUM, NONE, WINDOWED, Machine
from petrisim.engine.kernel.rng import uniform
from petrisim.engine.kernel.score_function import read_scores
from petrisim.engine.kernel.windows import hours_in_window, is_in_window, total_in_window
from petrisim.engine.rare.records import tally
from petrisim.engine.rare.tree import CAUSE_BITS, CAUSES, STAY, Column, Path, PathTree

_CAUSE_MASK = (1 << CAUSE_BITS) - 1


@inlined
def _outside(column: Column, value: float) -> float:
    return value - min(max(value, column.low), column.high)


@compiled
def _score(m: Machine, tree: PathTree, index: int, amount: float, wait: float, hours: float) -> None:
    """The amount arises evenly during `hours`, which begin after `wait`."""
    path, column, before = tree.paths[tree.depth], tree.columns[index], 0.0
    if index < len(m.observers):
        at = tree.depth * len(m.observers) + index
        before = tree.totals[at]
        tree.totals[at] += amount
    square = amount * (2 * before + amount)
    if tree.is_learning and not column.is_met:
        column.is_met = amount != 0 and read(m, column.owner, ~index) != 0
    if column.low < column.high:
        amount = _outside(column, before + amount) - _outside(column, before)
    if amount == 0 or not read(m, column.owner, ~index):
        return
    weight = path.factor / (path.importance * tree.probability)
    column.score += weight * amount
    column.squares += weight * square
    if len(tree.products):
        _add_products(m, tree, index, weight * amount, wait + hours * uniform(m))
    if tree.is_learning and index < len(m.observers):
        tally(tree, path.zone * len(tree.kinds) + STAY if path.exit == NONE else path.exit, ~index, abs(amount))
    if len(tree.blame):
        causes = with_cause(path, path.last) if path.exit != NONE else path.causes
        while causes:
            tree.blame[index * len(m.details) + (causes & _CAUSE_MASK) - 1] += weight * abs(amount)
            causes >>= CAUSE_BITS


@cold
def _add_products(m: Machine, tree: PathTree, index: int, amount: float, wait: float) -> None:
    """A copy ends before the mission does. So an amount gets the score function of its path up to its own time."""
    read_scores(m, wait)
    for parameter in range(m.score_count):
        score = m.scores[parameter] - wait * read(m, tree.rate_slopes[parameter], NONE)
        tree.products[tree.product_start + index * m.score_count + parameter] += amount * score


@inlined
def settle_stay(m: Machine, tree: PathTree, hours: float) -> None:
    for parameter in range(m.score_count if len(tree.products) else 0):
        m.scores[m.score_start + parameter] -= hours * read(m, tree.rate_slopes[parameter], NONE)


@compiled
def with_cause(path: Path, t: int) -> int:
    for position in range(CAUSES):
        if t == NONE or path.causes >> position * CAUSE_BITS & _CAUSE_MASK == t + 1:
            return path.causes
    return (path.causes << CAUSE_BITS | t + 1) & ((1 << CAUSES * CAUSE_BITS) - 1)


@inlined
def score_stay(m: Machine, tree: PathTree, hours: float) -> None:
    for index in range(len(m.observers)):
        away = m.accumulators[index].seen - tree.columns[index].usual
        if away != 0 and m.observers[index].kind == AVERAGE:
            _score(m, tree, index, away * hours / m.mission, 0.0, hours)
        elif m.observers[index].kind == WINDOWED:
            _score_window(m, tree, index, hours)


@compiled
def _score_window(m: Machine, tree: PathTree, index: int, hours: float) -> None:
    """For the present marking, which lasts for `hours`. With `until`, the usual value must be 0."""
    window, scored = m.windows[index], tree.totals[tree.depth * len(m.observers) + index]
    wait = max(window.start - m.now, 0.0)
    if window.kind == AVERAGE:
        away = m.accumulators[index].seen - tree.columns[index].usual
        inside = hours_in_window(m, index, m.now, m.now + hours) if away != 0 else 0.0
        if away * inside != 0:
            _score(m, tree, index, away * inside / (window.end - window.start), wait, inside)
    elif window.kind != FIRINGS and total_in_window(m, index, m.now + hours) > scored:
        _score(m, tree, index, 1.0, wait, 0.0)


@inlined
def score_probes(m: Machine, tree: PathTree, time: float) -> None:
    """Reads and scores the probes that come before the instant at `time`."""
    first = m.next_probe
    pass_probes(m, time)
    for probe in range(first, m.next_probe):
        index, wait = m.probes[probe].column, min(m.probes[probe].after, m.mission) - m.now
        _score(m, tree, index, m.rows[m.row_start + index] - tree.columns[index].usual, wait, 0.0)


@inlined
def score_firing(m: Machine, tree: PathTree, t: int) -> None:
    """Call it before the firing, since the owner of the score is read from the guards of `t`."""
    for index in range(m.details[t].first_counter, m.details[t].first_read):
        column = m.lists[index]
        if m.observers[column].kind == FIRINGS or is_in_window(m, column, m.now):
            _score(m, tree, column, 1.0, 0.0, 0.0)


@inlined
def score_instant(m: Machine, tree: PathTree) -> None:
    for index in range(len(m.observers)):
        kind, total = m.observers[index].kind, m.accumulators[index].total
        if (kind == COUNT) | (kind == MAXIMUM) and total != tree.totals[tree.depth * len(m.observers) + index]:
            _score(m, tree, index, 1.0, 0.0, 0.0)
        elif kind == WINDOWED:
            _score_window(m, tree, index, 0.0)
