"""Turns what the pilot has seen into a weight for each zone, and rates of offers that can reach those weights."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.rare.tree import DEPTHS, FRESH, KINDS, LEVELS, LINGERING, PLACES, STAGES, UNKNOWN_PLACE

Floats: TypeAlias = NDArray[np.float64]

_MEMORY = 0.75  # what a round's evidence is worth a round later
_EXPLORING = 0.3  # the share of births spread over all zones that might matter, whatever they have yielded
_LEAST_PROMINENCE = 0.1
_BLIND_BIRTHS = 0.3  # in each visit to a zone; under 1, so that they die out
_MOST_OFFERS = 64  # in each visit


class Pooled:
    """A mean over rounds in which each counts by its evidence, and older ones less."""

    def __init__(self, size: int) -> None:
        self.total, self.evidence = np.zeros(size), np.zeros(size)

    def add(self, values: Floats, evidence: Floats) -> None:
        self.total = _MEMORY * self.total + np.where(evidence > 0, values * evidence, 0.0)
        self.evidence = _MEMORY * self.evidence + evidence

    def mean(self) -> Floats:
        return _ratio(self.total, self.evidence)


class PooledLogs(Pooled):
    """The same on a scale of logarithms, for what the first rounds may miss by orders of magnitude."""

    def add(self, values: Floats, evidence: Floats) -> None:
        super().add(np.log(np.where(values > 0, values, 1.0)), np.where(values > 0, evidence, 0.0))

    def mean(self) -> Floats:
        return np.where(self.evidence > 0, np.exp(super().mean()), 0.0)


def _ratio(a: Floats, b: Floats) -> Floats:
    return np.divide(a, b, out=np.zeros(np.broadcast(a, b).shape), where=b > 0)


def _shares(values: Floats) -> Floats:
    return _ratio(values, values.sum())


class Policy:
    def __init__(self, zones: NDArray[Any], places: NDArray[np.int32], mission: float, births: float) -> None:
        """It writes into `zones`. A history is to have about `births` excursions."""
        self.zones, self.places, self.mission, self.births = zones, places, mission, births
        self.bands = len(zones) // PLACES
        self.flux = PooledLogs(len(zones))  # the weight that enters a zone in one history
        self.yields = Pooled(len(zones))  # the mean square of what a unit of that weight goes on to score
        self.sums = {name: np.zeros(len(zones)) for name in ("visits", "dwell", "offers", "openings", "lots")}
        self.openings: list[NDArray[Any]] = []
        self.potential, self.rounds_known = np.zeros(len(zones)), np.zeros(len(zones))

    def learn(self, records: NDArray[Any], openings: NDArray[Any], histories: int, gained: float) -> None:
        """`gained` is the mean of what a history scored, as the records count it."""

        def by_zone(zone: str, values: Floats | None = None) -> Floats:
            return np.bincount(openings[zone], values, len(self.zones)).astype(float)

        flux = by_zone("target", openings["weight"] * openings["rate"] / openings["offer"]) + records["inflow"]
        self.flux.add(flux / histories, by_zone("target") + records["arrivals"])
        self.rounds_known += self.flux.evidence > 0
        if gained > 0:
            self.yields.add(_ratio(records["squares"], records["weights"]) / gained / gained, records["births"])
        visits = records["visits"].copy()
        visits[0] += histories
        lots = openings["is_lot"].astype(float)
        seen = {
            "visits": visits,
            "dwell": records["dwell"],
            "offers": records["offers"],
            "openings": by_zone("source", 1 - lots),
            "lots": by_zone("source", lots / openings["offer"]),
        }
        for name, values in seen.items():
            self.sums[name] += values
        self.openings = [*self.openings[-3:], openings[openings["is_lot"] == 0]]

    def unexplored(self) -> float:
        """The share of what might matter that lies in zones which have only just been found."""
        return float(self.potential[self.rounds_known < 2].sum() / self.potential.sum()) if self.potential.any() else 0

    def _levels_and_stages(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        situations, met = np.zeros(PLACES, np.int64), np.flatnonzero(self.places != UNKNOWN_PLACE)
        situations[self.places[met]] = met
        return np.divmod(np.repeat(situations, self.bands) // (DEPTHS * KINDS), STAGES)

    def revise(self, smallest: float, candidates: int) -> None:
        """`smallest` is the least chance that must be resolved: a zone whose flux is far under it cannot matter."""
        zones, flux = self.zones, self.flux.mean()
        self.potential = np.minimum(flux / smallest, 1.0) if smallest > 0 else (flux > 0).astype(float)
        # Of the zones at one level, those that are entered most are the likeliest to lead on.
        (levels, stages), largest = self._levels_and_stages(), np.zeros(LEVELS)
        np.maximum.at(largest, levels, flux)
        self.potential *= np.maximum(np.sqrt(_ratio(flux, largest[levels])), _LEAST_PROMINENCE)
        self.potential[stages != FRESH] *= _LEAST_PROMINENCE
        # The variance for a given cost is least when births go by flux times the root mean square of the yield.
        # A path that lingers runs to the end of the mission, and costs about as much as a whole history.
        proven = flux * np.sqrt(self.yields.mean() / np.where(stages == LINGERING, self.births, 1))
        shares = _shares((1 - _EXPLORING) * _shares(proven) + _EXPLORING * _shares(self.potential))
        zones["worth"] = _ratio(self.births * shares, flux)
        zones["worth"][: self.bands] = 1.0
        self._set_offers(candidates)

    def _set_offers(self, candidates: int) -> None:
        zones, sums = self.zones, self.sums
        # The hours for which a transition that would open an excursion is enabled in one visit, added up.
        count = max(candidates, 1)
        width = np.clip((sums["openings"] + 1) / (sums["offers"] + 1 / count), 1, count)
        stay = np.where(sums["dwell"] > 0, _ratio(sums["dwell"], sums["visits"]), 0.0)
        exposure = np.where(stay > 0, np.maximum(stay, self.mission * 1e-12), self.mission) * width * self.bands
        zones["floor"] = _BLIND_BIRTHS / exposure
        zones["least"] = 2 * zones["floor"]
        zones["most"] = _MOST_OFFERS * self.bands / exposure
        zones["most"][: self.bands] *= max(self.births / 8, 1)
        lots = np.where(sums["lots"] > 0, _ratio(sums["lots"], sums["visits"]), 10.0)
        zones["lot_floor"] = _ratio(np.array(_BLIND_BIRTHS / self.bands), lots)

        if self.openings:
            openings = np.concatenate(self.openings)
            needed = np.minimum(openings["rate"] * zones["worth"][openings["target"]], 1e140)
            squares, counts = (np.bincount(openings["source"], of, len(zones)) for of in (needed * needed, None))
            zones["pull"] = 1.5 * np.sqrt(_ratio(squares.astype(float), counts.astype(float)))
