"""The compiled loops check no index unless NUMBA_BOUNDSCHECK=1, so a sample of their tests is run again with it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SAMPLE = [
    "tests/engine/kernel/test_firing_rules.py",
    "tests/engine/lowering/test_diagnostics.py",
    "tests/engine/lowering/test_large_nets.py",
    "tests/engine/kernel/test_accumulators.py",
    "tests/engine/kernel/test_delays.py",
    "tests/engine/kernel/timing/test_clocks.py",
    "tests/engine/kernel/timing/test_against_literal_clocks.py::test_a_net_without_chance_has_the_same_firings_and_warnings",
    "tests/engine/kernel/groups/test_closed_forms.py::test_a_line_stops_while_any_machine_is_down",
    "tests/engine/kernel/groups/test_closed_forms.py::test_each_member_fires_at_its_own_rate",
    "tests/engine/kernel/groups/test_closed_forms.py::test_three_of_ten_units_fail_very_rarely",
    "tests/engine/kernel/groups/test_special_cases.py::test_a_pause_meets_the_end_of_a_delay",
    "tests/engine/kernel/groups/test_generated_nets.py::test_each_winner_of_a_conflict_was_due_and_warnings_follow_the_rule",
    "tests/simulation/rare/test_rare_clocks.py",
    "tests/engine/crude/test_nominal_path.py",
    "tests/conformance/test_models.py::test_by_the_rare_event_method",
    "tests/simulation/rare/test_rare.py::test_it_agrees_with_the_exact_solution",
    "tests/simulation/rare/test_rare.py::test_lives_of_every_law_are_forced",
    "tests/simulation/rare/test_rare.py::test_a_curve_is_weighted_like_its_average",
]


@pytest.mark.slow
def test_no_index_is_out_of_bounds_in_the_plain_or_the_rare_loop():
    # Coverage has seen these tests already, and would slow down the compilation.
    tracing = ("COVERAGE_PROCESS", "PYTEST_ADDOPTS")
    untraced = {name: value for name, value in os.environ.items() if not name.startswith(tracing)}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", "-k", "not random_nets", *SAMPLE],
        cwd=Path(__file__).parents[2],
        env=untraced | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
