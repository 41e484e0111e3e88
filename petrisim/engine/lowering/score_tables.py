"""Lowers the terms of the score function. See `kernel/score_function`."""

from collections.abc import Callable, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.structs import table
from petrisim.engine.kernel import machine as mc
from petrisim.model.expressions.tree import ONE, Expr
from petrisim.model.flat.net import Transition
from petrisim.model.flat.score_terms import ScoreTerm

_KINDS = {"rate": mc.OF_RATE, "weight": mc.OF_WEIGHT, "life": mc.OF_LIFE}


def score_tables(
    scored: Sequence[Sequence[ScoreTerm]], transitions: Sequence[Transition], formula: Callable[[Expr], int]
) -> dict[str, NDArray[Any]]:
    """`scored` has the terms of each parameter."""
    number_of = {transition.name: t for t, transition in enumerate(transitions)}
    rows, lives = [list[tuple[float, ...]]() for _ in transitions], set[int]()
    for parameter, terms in enumerate(scored):
        for term in terms:
            transition = transitions[t := number_of[term.transition]]
            value = transition.law.arguments["rate"] if term.kind == "rate" else transition.weight or ONE
            slopes = term.argument_slopes or (0, 0, 0, 0)
            rows[t].append((parameter, _KINDS[term.kind], formula(term.slope), formula(value), *slopes))
            lives |= {t} if term.kind == "life" else set()
    return {
        "terms": table(mc.ScoreTerm, chain.from_iterable(rows)),
        "first_term": np.array([0, *accumulate(map(len, rows))], np.int32),
        "scored_lives": np.array(sorted(lives), np.int32),
    }
