import pytest

from tests.fuzz_targets import TARGETS, Search


@pytest.mark.parametrize("name", TARGETS)
def test_any_input_gives_a_result_or_a_clear_error(name, tmp_path):
    search = Search(name, tmp_path)
    for _ in range(200 if name in ("tables", "quantities") else 1000):
        search.read(search.next_input())
    assert search.accepted > 10 and len(search.messages) > 10
