"""Small functions that use all the keys at random, with rates high enough for a simulation."""

import random

from tests.safety.samples import YEAR

MISSION = 1.7 * YEAR


def drawn_keys(seed):
    """The keywords of `SafetyFunction`, in the plain numbers that reference.py takes too."""
    draw = random.Random(seed)

    def some(chance=0.4, **keys):
        return {key: value for key, value in keys.items() if draw.random() < chance}

    def device():
        coverage = {"partial": draw.choice([0.2, 0.5]), "proof": draw.choice([0.7, 0.9, 1])}
        rare = some(lambda_dd=3e-5, replace_every=draw.choice([YEAR / 2, YEAR, YEAR + 60]))
        return {"lambda_du": draw.choice([1e-5, 2e-5]), "coverage": coverage, **rare}

    def test(name, interval, size, is_small):
        keys = {"name": name, "interval": interval} | some(0.2, stagger=True, misses=0.2, leaves_failed=0.05)
        if not is_small and draw.random() < 0.6:
            keys |= {"duration": 100} | some(in_turn=True)
            if size > 1 and draw.random() < 0.7:
                keys |= {"bypass": draw.choice(["trip", "remove"]), "in_turn": True}
        return keys | some(0.15 * (size > 1), interval=[interval, 2 * interval])

    def group(name, is_small):
        vote = draw.choice(["1oo1", "1oo2"] if is_small else ["1oo1", "1oo2", "1oo2", "2oo2", "2oo2", "1oo2D"])
        size = int(vote[3])
        tests = [test("partial", YEAR / 2, size, is_small), test("proof", YEAR, size, is_small)][
            draw.randint(is_small, 1) :
        ]
        for own in (own for own in tests if own.get("bypass") == "trip" and vote != "2oo2"):
            own["bypass"] = "remove"
        keys = {"name": name, "vote": vote, "beta": 0.2, "mttr": 100, "test": tests}
        keys |= some(
            0.25, mrt=draw.choice([0, 300, [0, 300][:size]]), mttr=[100, 200][:size], replace_every=1.25 * YEAR
        )
        if vote != "1oo2D":
            keys |= draw.choice([{}, {"detected_trips": True}, {"on_detected": "trip"}, {"on_detected": "remove"}])
        if draw.random() < 0.7:
            return keys | draw.choice([{"channel": ["a", "b"]}, {"channels": [["a", "c"], ["b"]][:size]}])
        for own, coverage in zip(reversed(tests), (0.9, 0.4), strict=False):
            own["coverage"] = coverage
        return keys | {"lambda_du": 3e-5} | some(0.7, lambda_dd=5e-5) | some(0.6 * (not is_small), lambda_s=4e-5)

    keys = {"mission": MISSION, "device": {name: device() for name in "abc"}}
    if draw.random() < 0.65:
        return keys | {"group": [group("g", False)]}
    cause = {"groups": ["g", "h"]} | draw.choice([{"beta": 0.3}, {"rate": 4e-6}])
    second = {"name": "h", "channel": ["c"], "mttr": 50, "test": [test("proof", 0.75 * YEAR, 1, False)]}
    return keys | {"group": [group("g", True), second], "common_cause": [cause]} | some(0.6, fails_when="g & h")
