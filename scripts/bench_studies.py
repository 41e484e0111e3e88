"""Times `sensitivity`, `optimize` and `--causes` on the jobs of docs/performance.md. Each is a whole command.

usage: python scripts/bench_studies.py [fleet] [plant] [age_replacement] [plans]
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

from scipy import integrate, optimize

import petrisim

NETS = Path(__file__).parents[1] / "nets"
MACHINES = 30
INTERVALS = ["6 mo", "9 mo", "1 y", "18 mo", "2 y", "3 y", "4 y", "6 y"]
VOTES = {
    "transmitters": ["1oo1", "1oo2", "2oo3"],
    "logic": ["1oo1", "1oo2", "2oo3"],
    "valves": ["1oo1", "1oo2", "1oo3"],
}


def timed(*words: object) -> tuple[dict[str, Any], float]:
    start = time.perf_counter()
    command = [sys.executable, "-m", "petrisim", *map(str, words), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=600)
    return json.loads(done.stdout), time.perf_counter() - start


def fleet() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _fleet_in(Path(folder))


def _fleet_in(folder: Path) -> None:
    net = petrisim.Net("fleet", "10 y")
    for i in range(1, MACHINES + 1):
        net.param(f"L{i}", 5e-4 * 1.05**i).param(f"M{i}", 0.05 * 1.04**i).place(f"up{i}", 1).place(f"down{i}")
        net.transition(f"fails{i}", f"up{i}", f"down{i}", law=f"exp L{i}")
        net.transition(f"fixed{i}", f"down{i}", f"up{i}", law=f"exp M{i}")
    net.measure("failed", f"average({' + '.join(f'#down{i}' for i in range(1, MACHINES + 1))})")
    petrisim.save(net, path := folder / "fleet.pn")
    timed("sensitivity", path, "-n", 10)  # compiles
    for histories in (10_000, 200_000):
        plain, scored = (timed(command, path, "-n", histories, "--seed", 1)[1] for command in ("run", "sensitivity"))
        times = f"run {plain:.1f} s, 60 elasticities {scored:.1f} s, {scored / plain:.1f} times"
        print(f"fleet, {histories:,} histories: {times}")


def plant() -> None:
    path = NETS / "plant" / "plant.pn"
    for choice in (["--to", "eq.mtbf*"], ["--time-limit", "50s"]):
        found, seconds = timed("sensitivity", path, "--of", "production", *choice, "--seed", 1)
        parts = [e for name, e in found["sensitivities"]["production"].items() if name.startswith("eq.mtbf")]
        gap = min(e["low"] for e in parts[:5]) - max(e["high"] for e in parts[5:])
        work = f"{seconds:.0f} s, {found['histories']:,} histories"
        print(f"plant, {' '.join(choice)}: {work}; the first five lie {gap:.1e} above the rest")
    found, seconds = timed("run", path, "-n", 2000, "--seed", 1, "--causes", "output < 100%")
    print(f"plant, causes from {found['causes']['histories']} histories: {seconds:.0f} s")


def age_replacement(seeds: int = 10) -> None:
    def cost_rate(age: float) -> float:
        def survival(t: float) -> float:
            return math.exp(-((t / 1000) ** 2.5))

        return (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0]

    least = optimize.minimize_scalar(cost_rate, bounds=(100, 2000)).fun
    words = "optimize", NETS / "age-replacement.pn", "--range", "AGE=100 h..2000 h", "--minimize", "cost_rate"
    runs = [timed(*words, "--seed", seed) for seed in range(1, seeds + 1)]
    ages, longest = [found["best"]["parameters"]["AGE"] for found, _ in runs], max(seconds for _, seconds in runs)
    excess = max(map(cost_rate, ages)) / least - 1
    span = f"{min(ages):.0f} to {max(ages):.0f} h, at most {excess:.2%} above the best"
    print(f"age replacement, {seeds} seeds: {span}, {longest:.0f} s")


def plans() -> None:
    """The groups are in series, so their costs add up, and the sum of their PFDavg bounds that of the function."""
    function, axes = petrisim.load(path := NETS / "test-policy.toml"), {}
    for group, votes in VOTES.items():
        test = f"{group}.test[{2 if group == 'valves' else 1}]"
        axes[group] = {f"{test}.interval": INTERVALS, f"{test}.stagger": ["false", "true"], f"{group}.vote": votes}
    options = []
    for group, own in axes.items():
        cases = [dict(zip(own, values, strict=True)) for values in product(*own.values())]
        verdicts = [petrisim.verify(function, params=case, methods="exact") for case in cases]
        options.append(
            [
                (v["cost"].estimate, v.groups[group]["PFDavg"].estimate, case)
                for v, case in zip(verdicts, cases, strict=True)
            ]
        )
    ranked = sorted(product(*options), key=lambda plan: sum(cost for cost, _, _ in plan))
    vary = [
        word
        for own in axes.values()
        for name, values in own.items()
        for word in ("--vary", f"{name}={','.join(values)}")
    ]
    for target in (8e-4, 1.5e-3, 3e-3, 5e-3, 9e-3):
        near = (a | b | c for (_, p, a), (_, q, b), (_, r, c) in ranked if p + q + r < 1.01 * target)
        least = next(x for case in near if (x := petrisim.solve(function, params=case))["PFDavg"].estimate <= target)
        found, seconds = timed("optimize", path, "--method", "exact", "--set", f"target_pfd={target}", *vary)
        costs = f"cost {found['best']['objective']:.2f}, the least is {least['cost'].estimate:.2f}"
        print(f"PFDavg {target:g}: {found['evaluations']:,} of {found['cases']:,} plans in {seconds:.0f} s, {costs}")


if __name__ == "__main__":
    for job in (fleet, plant, age_replacement, plans):
        if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
            job()
