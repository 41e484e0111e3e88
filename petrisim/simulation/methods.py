"""Chooses the sampler of a job's method."""

from __future__ import annotations

from petrisim.engine.building import Stop
from petrisim.simulation.job import Job
from petrisim.simulation.sampler import Sampler


def sampler_for(job: Job, stop: Stop | None = None) -> Sampler:
    if job.method == "plain":
        return Sampler(job, stop)
    from petrisim.simulation.rare.sampler import RareSampler

    return RareSampler(job, stop)
