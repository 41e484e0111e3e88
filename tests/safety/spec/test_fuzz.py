"""Any input gives a verdict or a `PetrisimError`."""

import math
from contextlib import suppress
from pathlib import Path

import pytest

import petrisim
from petrisim.safety.reading import parse_function
from petrisim.safety.spec import keys, values
from tests.fuzzing import rounds

SAMPLE = (Path(__file__).parents[3] / "nets" / "hipps.toml").read_text(encoding="utf-8")
PIECES = [
    *"0123456789.,eE-−+*/^%()[]{}\"'`#=&|! \t\n×µ⁻⁶²٣½\0\ud800",
    *("1e308", "1e-320", "9^9^9", "nan", "inf", "10", "000", " y", " h", " FIT", "/h", " per ", "oo", "true", "//"),
    *("mission", "time", "exp(", "sqrt(", "min(", "sum(i for i in 1..", "average(", "valves", ">=", "x 10"),
]
ODD = [0, -0.0, 1, 2, 1e-300, 1e300, 10**400, math.nan, True, "", [], [[]], [1e-6, 0], {}, "1e-9 h", "1e9 h", "1e6 /h"]


def typed(draw):
    return "".join(draw.choices(PIECES, k=draw.randint(1, 7)))


@pytest.mark.parametrize("read", [values.rate, values.time, values.period, values.fraction])
def test_quantities(read):
    accepted = []
    for draw in rounds(3000):
        with suppress(values.BadValueError):
            accepted.append(read(typed(draw)))
    assert accepted
    assert all(isinstance(number, float) and 0 <= number <= values.LONGEST_TIME for number in accepted)


def verified(model, **options):
    verdict = petrisim.verify(model, methods=["iec61508", "imperfect-tests", "cut-sets"], **options)
    assert verdict.sil in (None, 0, 1, 2, 3, 4)
    return verdict.to_json()


def test_files():
    verdicts = []
    for draw in rounds(300):
        start = draw.randrange(SAMPLE.index("name"), len(SAMPLE))
        with suppress(petrisim.PetrisimError):
            verdicts.append(
                verified(parse_function(SAMPLE[:start] + typed(draw) + SAMPLE[start + draw.randint(0, 4) :]))
            )
    assert verdicts


def test_settings():
    model, verdicts = parse_function(SAMPLE), []
    paths = [*model.paths(), *(f"valves.{key}[2]" for key in sorted(keys.PER_CHANNEL))]
    for draw in rounds(300):
        params = {path: draw.choice([typed(draw), *ODD]) for path in draw.sample(paths, draw.randint(1, 2))}
        with suppress(petrisim.PetrisimError):
            verdicts.append(verified(model, params=params))
            model.flatten(params)
    assert verdicts
