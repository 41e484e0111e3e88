"""Innal, Dutuit, Rauzy and Signoret (2010), eq. 35: the top event of a fault tree at one time.

The basic events are independent. From Proc. IMechE Part O, doi:10.1243/1748006XJRR278.

    top_event([[1, 2], [3]], q=[1e-2, 1e-2, 1e-4], w=[1e-6, 1e-6, 1e-8])
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petrisim.fault_trees.diagrams.pairs import Value
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.safety.formulas.channel import from_one, require_events


class Top(NamedTuple):
    q: Value
    w: Value
    birnbaum: list[Value]


def top_event(cut_sets: Sequence[Sequence[int]], q: Sequence[Value], w: Sequence[Value]) -> Top:
    """The unavailability `q` and the failure frequency `w` of the top event, and each event's importance `birnbaum`.

    Args:
        cut_sets: The minimal cut sets, as lists of basic events, which are counted from 1.
        q: The unavailability of each basic event, as numbers or as arrays over time.
        w: The failure frequency of each basic event, per hour, in the same form.
    """
    require_events(q, w=w)
    down = [np.asarray(q_i, float) for q_i in q]
    top = top_of(Structure.of(len(q), from_one(cut_sets, len(q))), down, [1 - q_i for q_i in down], w)
    zero = sum(0.0 * q_i for q_i in q)  # if `q` holds pandas Series, so does the result
    return Top(zero + top.q, zero + top.w, [zero + factor for factor in top.birnbaum])


def top_of(structure: Structure, q: Sequence[Value], up: Sequence[Value], w: Sequence[Value]) -> Top:
    """w_S = Σ I_B(S, c_i) · w_i. `up` is 1 − q, passed separately so that no digits are lost in a subtraction."""
    factors = structure.birnbaum(q, up)
    return Top(structure.probability(q, up), sum(factor * w_i for factor, w_i in zip(factors, w, strict=True)), factors)
