"""How often the 95% interval of an elasticity holds its closed form. The status is 1 outside 93.5% to 98%.

usage: python scripts/check_elasticities.py [RUNS [CASE…]]
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import petrisim

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.studies.sensitivity.closed_forms import CASES

HISTORIES = {"plain": 10_000, "rare": 1_000}
SLOW = "speed in a group", "rare"  # its pilot run takes seconds, so it runs only if it is named


def coverage(name: str, method: str, runs: int) -> dict[tuple[str, str], float]:
    """By parameter and estimator."""
    net, right, covered = CASES[name].net, CASES[name].elasticities(), defaultdict(int)
    for seed in range(runs):
        study = petrisim.sensitivity(net, method=method, histories=HISTORIES[method], seed=seed, workers=1)
        for parameter, found in study["M"].items():
            covered[parameter, found.method] += found.low <= right[parameter] <= found.high
    return {key: count / runs for key, count in covered.items()}


def main() -> int:
    runs, names = int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:] or list(CASES)
    jobs = [(name, method) for name in names for method in HISTORIES if method in CASES[name].methods]
    jobs = [job for job in jobs if job != SLOW or sys.argv[2:]]
    pooled = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for (name, method), found in zip(
            jobs, pool.map(coverage, *zip(*jobs, strict=True), [runs] * len(jobs)), strict=True
        ):
            print(
                f"{name:32}{method:7}",
                "  ".join(f"{p} ({how}) {share:.1%}" for (p, how), share in found.items()),
                flush=True,
            )
            for (_, how), share in found.items():
                pooled[method, how].append(share)
    means = {key: sum(shares) / len(shares) for key, shares in pooled.items()}
    for (method, how), shares in pooled.items():
        each = f"{len(shares)} elasticities, from {min(shares):.1%} to {max(shares):.1%}"
        print(f"{method}, {how}: {means[method, how]:.1%} over {each}")
    return int(not all(0.935 <= mean <= 0.98 for mean in means.values()))


if __name__ == "__main__":
    sys.exit(main())
