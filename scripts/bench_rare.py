"""Times importance sampling to a precision of 1% on one core, and counts how often its intervals cover the exact value.

python scripts/bench_rare.py [SEEDS]
"""

import math
import sys
from pathlib import Path

import petrisim

ROOT = Path(__file__).parent.parent
CONFORMANCE, WORKLOADS = ROOT / "tests/conformance", ROOT / "scripts/workloads/rare"
SECONDS, COVERAGE = 20, (0.935, 0.98)


def three_of_thirty():
    """The machines are independent, so the number that is down is binomial at each time."""
    from scipy import integrate, stats

    rate, repair, mission = 1e-7, 1 / 8, 87600

    def mean(of):
        def at(t):
            return of(-math.expm1(-(rate + repair) * t) * rate / (rate + repair))

        return integrate.quad(at, 0, mission, points=(10, 100, 1000), epsabs=0)[0] / mission

    return {
        "PFDavg": mean(lambda down: stats.binom.sf(2, 30, down)),
        "PFH": mean(lambda down: stats.binom.pmf(2, 30, down) * 28 * rate),
    }


def one_out_of(size):
    """The channels of `rare-2oo4.pn` are independent, so one channel is followed on a grid of times."""
    import numpy as np
    from scipy import integrate, linalg

    hidden, seen, repair, interval = 5e-9, 4.5e-8, 1 / 8, 8640
    generator = np.array([[-hidden - seen, hidden, seen], [0, 0, 0], [repair, 0, -repair]])
    times = np.concatenate([np.linspace(0, 200, 2000, endpoint=False), np.linspace(200, interval, 2001)])
    steps, state, pfd, pfh = np.array([linalg.expm(generator * time) for time in times]), np.array([1.0, 0, 0]), 0, 0
    for _ in range(10):
        states = state @ steps
        down = states[:, 1] + states[:, 2]
        pfd += integrate.simpson(down**size, x=times)
        pfh += integrate.simpson(size * down ** (size - 1) * states[:, 0] * (hidden + seen), x=times)
        state = np.array([states[-1, 0], 0, down[-1]])
    return {"PFDavg": pfd / (10 * interval), "PFH": pfh / (10 * interval)}


# A name, the net, its parameters, and its values where `solve` cannot give them.
CASES = [
    ("2oo4", CONFORMANCE / "rare-2oo4.pn", {}, None),
    ("fixed repairs", CONFORMANCE / "rare-fixed-repair.pn", {}, {"PFDavg": 6.39950795754e-11, "PFH": 1.59990134e-11}),
    ("wear-out", CONFORMANCE / "rare-wear-out.pn", {}, {"PFDavg": 8.84641057934e-11, "PFH": 7.06704076897e-14}),
    ("1oo4", CONFORMANCE / "rare-2oo4.pn", {"K": 1}, None),
    ("1oo8", CONFORMANCE / "rare-2oo4.pn", {"N": 8, "K": 1}, one_out_of(8)),
    ("three of thirty", WORKLOADS / "three-of-thirty.pn", {}, three_of_thirty()),
    ("paper-style 1oo2", CONFORMANCE / "paper-style.pn", {"LAMBDA": 5e-8, "BETA": 0}, None),
    ("mixed cut sets", WORKLOADS / "mixed-cut-sets.pn", {}, None),
]


def values(path, params, known):
    measures = petrisim.solve(petrisim.load(path), params=params).measures if known is None else {}
    return known or {name: measures[name].estimate for name in ("PFDavg", "PFH")}


def to_one_percent(path, params, method="rare", seed=1):
    options = {"precision": 0.01, "time_limit": 3 * SECONDS, "workers": 1}
    return petrisim.simulate(petrisim.load(path), params=params, method=method, seed=seed, **options)


def main(seeds):
    missed = 0
    print(f"{'to 1%':18} {'PFDavg':>9} {'PFH':>9} {'seconds':>8} {'worst z':>8}   target: {SECONDS} s")
    for name, path, params, known in CASES:
        exact, result = values(path, params, known), to_one_percent(path, params)
        worst = max(abs(result[key].estimate - value) / result[key].std_error for key, value in exact.items())
        # The wear-out net renews its parts by disabling them, as it is meant to.
        expected = {"age-lost"} if name == "wear-out" else set()
        warnings = " ".join(warning.code for warning in result.warnings if warning.code not in expected)
        seconds = result.seconds["run"]
        missed += seconds > SECONDS or worst > 4.5 or bool(warnings)
        print(f"{name:18} {exact['PFDavg']:9.2e} {exact['PFH']:9.2e} {seconds:8.2f} {worst:8.1f}   {warnings}")

    rare, plain = (
        sum(to_one_percent(ROOT / "nets/1oo2.pn", {}, method, seed).seconds["run"] for seed in range(5))
        for method in ("rare", "plain")
    )
    missed += rare > 2 * plain
    print(f"\nThe ordinary 1oo2 takes {rare / plain:.2f} times as long as by crude Monte Carlo; target: at most 2\n")
    if not seeds:
        return missed

    for name, path, params, known in CASES[1:3]:
        exact, net = values(path, params, known), petrisim.load(path)
        runs = [petrisim.simulate(net, params=params, method="rare", histories=4000, seed=s) for s in range(seeds)]
        rates = {key: sum(r[key].low <= value <= r[key].high for r in runs) / seeds for key, value in exact.items()}
        missed += not all(COVERAGE[0] <= rate <= COVERAGE[1] for rate in rates.values())
        covered = ", ".join(f"{key} {rate:.1%}" for key, rate in rates.items())
        print(f"{name:18} {seeds} intervals at 95% cover: {covered}; target: {COVERAGE[0]:.1%} to {COVERAGE[1]:.0%}")
    return missed


if __name__ == "__main__":
    sys.exit(bool(main(int(sys.argv[1]) if sys.argv[1:] else 1000)))
