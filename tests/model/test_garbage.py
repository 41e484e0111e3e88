"""The caller's settings of the garbage collector are the same after a call as before it."""

import gc

import pytest

from petrisim.model.garbage import rare_collections
from tests.small_nets import faults, flat


@pytest.fixture(autouse=True)
def _restored_thresholds():
    before = gc.get_threshold()
    yield
    gc.set_threshold(*before)


@pytest.mark.parametrize("threshold", [0, 123, 10**9])
def test_after_a_valid_net_and_after_errors(threshold):
    gc.set_threshold(threshold, 7, 8)
    before = gc.get_threshold()
    flat("place a")
    faults("place (")
    faults("place a = b")
    assert gc.get_threshold() == before


def test_calls_that_overlap_as_in_two_threads():
    before, first, second = gc.get_threshold(), rare_collections(), rare_collections()
    first.__enter__()
    second.__enter__()
    assert gc.isenabled() and gc.get_threshold()[0] > before[0]
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert gc.get_threshold() == before
