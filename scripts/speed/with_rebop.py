"""rebop, a simulator of chemical reactions. It has only exponential delays, and no immediate firings."""

from __future__ import annotations

import time
from collections.abc import Mapping

import numpy as np
import rebop

from speed.systems import Fleet, Line, LoadSharing
from speed.timing import Run, Runner
from speed.workloads import Workload

SAMPLES = 100  # of the state in one history, since rebop computes no time averages

Counted = Mapping[str, int]  # the species to record, and the sign of each in the number of failed parts


def runner(workload: Workload) -> Runner | None:
    reactions = rebop.Gillespie()
    match system := workload.system:
        case Fleet():
            counted = _fleet(system, reactions)
        case Line():
            counted = _line(system, reactions)
        case LoadSharing():
            counted = _load_sharing(system, reactions)
        case _:
            return None
    # Its core is called directly: wrapping a short history in an xarray takes longer than simulating it.
    core, recorded = reactions.gillespie, list(counted)

    def run(histories: int, seed: int) -> Run:
        start = time.perf_counter()
        samples = []
        for own_seed in np.random.default_rng(seed).integers(2**63, size=histories).tolist():
            _, seen = core.run(system.mission, SAMPLES, params={}, seed=own_seed, sparse=True, var_names=recorded)
            samples.append(seen)
        seconds = time.perf_counter() - start
        # Samples are several repairs apart, so they are taken as independent.
        failed = sum(sign * np.array([seen[name][1:] for seen in samples]) for name, sign in counted.items())
        error = failed.std() / np.sqrt(failed.size)
        return Run(histories, seconds, {"failed": failed.mean()}, added_errors={"failed": error})

    return run


def _fleet(fleet: Fleet, reactions: rebop.Gillespie) -> Counted:
    for i in range(fleet.size):
        # With two counters, it does not have to record every machine.
        reactions.add_reaction(1 / fleet.machine.mttf, [f"up{i}"], [f"down{i}", "failures"])
        reactions.add_reaction(1 / fleet.machine.mttr, [f"down{i}"], [f"up{i}", "repairs"])
    reactions.gillespie.set_init({f"up{i}": 1 for i in range(fleet.size)})
    return {"failures": 1, "repairs": -1}


def _line(line: Line, reactions: rebop.Gillespie) -> Counted:
    """The guard is one molecule that every failure needs."""
    for i, rate in enumerate(line.rates):
        reactions.add_reaction(rate, ["running"], [f"down{i}", "failures"])
        reactions.add_reaction(1 / line.mttr, [f"down{i}"], ["running", "repairs"])
    reactions.gillespie.set_init({"running": 1})
    return {"failures": 1, "repairs": -1}


def _load_sharing(plant: LoadSharing, reactions: rebop.Gillespie) -> Counted:
    """A failure is two reactions of mass action, which is faster than one whose rate is a formula."""
    for i, rate in enumerate(plant.rates):
        up, down = f"up{i}", f"down{i}"
        reactions.add_reaction(rate, [up], [down, "out"])
        reactions.add_reaction(rate * plant.strain, [up, "out"], [down, "out", "out"])
        reactions.add_reaction(f"{1 / plant.mttr} * {down}", [down, "out"], [up])  # mass action would multiply by out
    reactions.gillespie.set_init({f"up{i}": 1 for i in range(plant.size)})
    return {"out": 1}
