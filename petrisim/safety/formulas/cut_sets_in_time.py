"""Barnert, Kosmowski and Śliwiński (2010), eq. 1 and 3: sums over the minimal cut sets at one time.

From "The operation modes of E/E/PE system and their influence on determining and verifying the safety integrity level".

    pfd([[1, 2], [3]], q=[1e-2, 1e-2, 1e-4])
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from petrisim.errors import OptionError
from petrisim.fault_trees.diagrams.pairs import Value
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.safety.formulas.channel import from_one, require_events


class Sums(NamedTuple):
    """Sums over the minimal cut sets j, with Q_j = Π q_i and W_j = Σ Q_j / q_i · (1 − q_i) · λ_i."""

    q: Value  # Σ Q_j, which is eq. 1
    w: Value  # Σ W_j
    qq: Value  # Σ Q_j²
    qw: Value  # Σ Q_j · W_j

    @classmethod
    def of_event(cls, q: Value, w: Value) -> Sums:
        return cls(q, w, q * q, q * w)

    @classmethod
    def of(cls, structure: Structure, parts: Sequence[Sums]) -> Sums:
        """The sums of a system from the sums of its parts. This avoids listing its cut sets of basic events."""
        q, w, qq, qw = zip(*parts, strict=True)
        return cls(*structure.sum_of_products(q, w), *structure.sum_of_products(qq, qw))

    @property
    def pfh(self) -> Value:
        """Eq. 3: Σ (1 − the Q of the other sets) · W_j / (1 − Σ Q_j). It is a conditional (Vesely) rate."""
        return self.w + self.qw / (1 - self.q)


def pfd(cut_sets: Sequence[Sequence[int]], q: Sequence[Value]) -> Value:
    """The probability of failure on demand at one time (eq. 1). Its average over time is PFDavg (eq. 2).

    Args:
        cut_sets: The minimal cut sets, as lists of basic events, which are counted from 1.
        q: The unavailability of each basic event, as numbers or as arrays over time.
    """
    return _sums(cut_sets, q, [0.0] * len(q)).q


def pfh(cut_sets: Sequence[Sequence[int]], q: Sequence[Value], rates: Sequence[float]) -> Value:
    """The rate of dangerous failure per hour at one time (eq. 3).

    Args:
        cut_sets: The minimal cut sets, as lists of basic events, which are counted from 1.
        q: The unavailability of each basic event, as numbers or as arrays over time.
        rates: The failure rate λ_i of each basic event, per hour.
    """
    sums = _sums(cut_sets, q, rates)
    if np.any(sums.q >= 1):
        raise OptionError("the formula needs small probabilities, but the sum over the cut sets reaches 1")
    return sums.pfh


def _sums(cut_sets: Sequence[Sequence[int]], q: Sequence[Value], rates: Sequence[float]) -> Sums:
    require_events(q, rates=rates)
    events = [Sums.of_event(q_i, (1 - q_i) * rate) for q_i, rate in zip(q, rates, strict=True)]
    return Sums.of(Structure.of(len(q), from_one(cut_sets, len(q))), events)
