"""The usual spellings of sharing are found, so that the work of a firing does not grow with the number of units."""

import numpy as np
import pytest

from petrisim.engine.kernel.bytecode import CALL, RESUME, RETURN
from tests.engine.kernel.groups.structure import groups_of, tables_of

PLANT = """
mission 100
param N = {count}
var storm = false, hot = false, load = 1
place power = 1, off
transition cut: power -> off exp 1 !! storm = true, load = 1.5
transition fed: off -> power exp 1 !! storm = false, load = 1, hot = !hot
let broken = sum(#down[i] for i in 1..N), working = sum(#up[i] for i in 1..N)
let running = all(#up[i] > 0 for i in 1..N)
for i in 1..N {{
  param L[i] = 0.05 + 0.05 * i / N
  place up[i] = 1, down[i]
  transition fails[i]: {fails}
  transition fixed[i]: down[i] -> up[i] exp 2
}}"""
RATE, LIFE = "up[i] -> down[i] exp ", "up[i] -> down[i] weibull(shape = 2, mean = 1 / L[i]) "
ALL, HALF_INSIDE = [(1, 1)], [(1, 1), (2, 0.5)]
# The depth of each group, and its share of the units.
SPELLINGS = {
    RATE + "L[i] ?? running": ALL,
    RATE + "L[i] ?? #down[i] == 0, !(storm | hot)": ALL,
    RATE + "L[i] ?? broken / N < 0.1": ALL,
    "up[i] + power -> down[i] + power exp L[i]": ALL,
    RATE + "L[i] * N / working": ALL,
    RATE + "L[i] * (N / working) ^ 2": ALL,
    RATE + "ite(storm, 3 * L[i], L[i])": ALL,
    RATE + "L[i] + L[i] * broken": ALL,
    RATE + "L[i] * (1 - storm) + 3 * L[i] * storm": ALL,
    RATE + "L[i] * #up[i] * load": ALL,
    RATE + "L[i] speed load": ALL,
    RATE + "L[i] * ite(i > N / 2, load, 1) ?? running": HALF_INSIDE,
    RATE + "L[i] ?? ite(i > N / 2, storm, hot)": [(1, 0.5), (1, 0.5)],
    RATE + "ite(storm, 0.2, L[i])": [(1, 1), (1, 1)],
    RATE + "1 / ite(storm, 5, 1 / L[i])": [(1, 1), (1, 1)],
    RATE + "L[i] * (1 + broken * i / N) ?? !hot": [(1, 2), (2, 1)],
    "up[i] -> down[i] periodic(every = i) ?? running": ALL,
    LIFE + "?? running memory": ALL,
    "up[i] + power -> down[i] + power drc 1 / L[i] memory": ALL,
    LIFE + "speed N / working": ALL,
    LIFE + "speed load * (1 + i / N)": ALL,
    LIFE + "speed load servers #up[i]": ALL,
    LIFE + "?? !storm memory speed load reset fixed[i]": ALL,
    LIFE + "?? running, i > N / 2 | !hot memory": HALF_INSIDE,
}


def code_length(code, address):
    """With the routines that it calls."""
    op, to = code[address][["op", "to"]]
    return 1 if op in (RETURN, RESUME) else 1 + code_length(code, address + 1) + (op == CALL and code_length(code, to))


def sizes(tables):
    """The most dependencies of one cell, and the bytes of all arrays."""
    arrays = [*tables.shared.values(), *tables.own.values()]
    size = sum(8 * each if isinstance(each, int) else each.nbytes for each in arrays)
    return np.diff(tables.shared["first_dependency"]).max(), size


@pytest.mark.parametrize("fails", SPELLINGS)
def test_the_groups_are_found_and_no_cell_gets_more_dependencies_in_a_larger_net(fails):
    small, large = (PLANT.format(count=count, fails=fails) for count in (20, 500))
    # A transition of the surroundings may join a group.
    assert [(depth, size // 10 / 2) for depth, size in groups_of(small)] == SPELLINGS[fails]
    (few, small_size), (many, large_size) = sizes(tables_of(small)), sizes(tables_of(large))
    assert many <= few + 1 <= 6
    assert large_size <= 1.2 * 25 * small_size


def test_a_sum_with_unlike_weights_is_not_added_up_term_by_term():
    text = PLANT.format(count=500, fails=RATE + "L[i] / capacity") + "\nlet capacity = sum(L[i] * #up[i] for i in 1..N)"
    tables = tables_of(text)
    (address,) = (~formula for formula in tables.own["groups"]["formula"] if formula < 0)
    assert code_length(tables.shared["code"], address) < 30


@pytest.mark.parametrize(("count", "groups"), [(7, []), (8, [(1, 8)])])
def test_a_few_transitions_form_no_group(count, groups):
    assert groups_of(PLANT.format(count=count, fails=RATE + "L[i] ?? running")) == groups


@pytest.mark.parametrize("fails", [LIFE + "?? running restart", RATE + "L[i] ?? 1 / working > 0, running"])
def test_clocks_without_memory_and_guards_that_can_fail_are_not_shared(fails):
    assert groups_of(PLANT.format(count=20, fails=fails)) == []


@pytest.mark.parametrize(
    ("safe", "unsafe"),
    [
        ("sqrt(working)", "sqrt(working - 1)"),
        ("log(working + 1)", "log(working)"),
        ("(working - 5) ^ 2", "(working - 5) ^ 0.5"),
        ("working ^ 0.5", "working ^ -1"),
        ("mod(working, 3)", "asin(working)"),
    ],
)
def test_a_guard_is_shared_only_if_it_has_a_value_in_every_marking(safe, unsafe):
    found = [groups_of(PLANT.format(count=20, fails=f"{RATE}L[i] ?? {value} > 0")) for value in (safe, unsafe)]
    assert found == [[(1, 20)], []]
