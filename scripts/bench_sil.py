"""Times the method `exact` on large safety functions, and prints each figure beside its target.

python scripts/bench_sil.py
"""

import sys
import time

import petrisim

TARGET = 10.0  # seconds
TESTS = [{"interval": "3 mo", "coverage": "60%", "stagger": True}, {"interval": "1 y", "stagger": True}]
IMPERFECT = [TESTS[0], TESTS[1] | {"coverage": "90%"}]
CASES = {
    "a full proof test": {"test": TESTS},
    "an imperfect proof test": {"test": IMPERFECT},
    "and its own repair time": {"test": IMPERFECT, "mrt": "1 d"},
    "and tests that take 2 h": {"test": [test | {"duration": "2 h"} for test in IMPERFECT], "mrt": "1 d"},
}


def five_groups(keys):
    """Four channels each, with two staggered test levels. No two groups are alike, so none is solved for another."""
    common = {"lambda_dd": "1500 FIT", "beta": "5%", "mttr": "8 h", **keys}
    groups = [
        {"name": f"group{number}", "vote": vote, "lambda_du": f"{400 + 100 * number} FIT", **common}
        for number, vote in enumerate(["2oo4", "3oo4", "1oo4", "2oo4", "3oo4"], 1)
    ]
    return petrisim.SafetyFunction(mission="10 y", group=groups)


def main():
    small = petrisim.SafetyFunction(mission="1 y", group=[{"lambda_du": 1e-6, "mttr": 8}])
    petrisim.verify(small, methods="exact")  # loads the compiled code
    print("Five groups of four channels, two staggered test levels, 10 years")
    missed = False
    for name, keys in CASES.items():
        start = time.perf_counter()
        states = petrisim.verify(five_groups(keys), methods="exact").methods["exact"].states
        seconds = time.perf_counter() - start
        missed |= seconds > TARGET
        print(f"{name:26}{states:8,} states {seconds:7.2f} s   target {TARGET:g} s", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main())
