import pytest

import petrisim
from petrisim.simulation.rare.planning.candidates import named_transitions

NET = """mission 1
for i in 1..2 { transition fails[i]: exp 1 }
component C { transition fails: exp 1 }
use P["a 1"]: C
use P["a1"]: C
"""


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("fails [1]", {"fails[1]"}),
        ("fails", {"fails[1]", "fails[2]"}),
        ('P["a 1"].fails', {"P[a 1].fails"}),
        ("P.fails", {"P[a 1].fails", "P[a1].fails"}),
    ],
)
def test_the_spellings_of_a_transition_to_force(given, meant):
    assert named_transitions(petrisim.parse(NET).flatten(), [given]) == meant
