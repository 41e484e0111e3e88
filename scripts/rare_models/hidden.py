"""Groups whose way to fail is easy to miss, or that `petrisim.solve` refuses, each with a reference of its own.

A group takes a random generator, a letter for its names, and the PFDavg that it should roughly have.
"""

import math
from typing import NamedTuple

from scipy import integrate, optimize, stats

import petrisim
from rare_models.voted import MISSION, spread


class Group(NamedTuple):
    lines: list[str]  # they define `down` followed by the group's letter
    values: dict[str, float]  # PFDavg, PFH and F of the group alone


def solved(lines, g, reference=None):
    measures = f"measure PFDavg = average(down{g}), PFH = frequency(down{g}), F = ever(down{g})"
    result = petrisim.solve(petrisim.parse("\n".join([f"mission {MISSION}", *(reference or lines), measures])))
    return Group(lines, {name: found.estimate for name, found in result.measures.items()})


def masked(rng, g, lines, reference=None):
    """Adds a sudden failure into the same place, which gives as much as the rest and hides it."""
    rate = solved(lines, g, reference).values["PFH"] * spread(rng, 0.5, 2)
    sudden = f"transition sudden{g}: -> bad{g} exp {rate:.3g} ?? #bad{g} == 0"
    return solved([*lines, sudden], g, reference and [*reference, sudden])


def recovery(rng, g):
    law = rng.choice(["exp 1 / 8", "exp 1 / 72", "periodic(every = 2190)", "periodic(every = 8760)"])
    return [f"transition found{g}: bad{g} -> {law}", f"let down{g} = #bad{g} > 0"], 4380 if "8760" in law else 100


def window(rng, g, target):
    """A channel fails while the other one is bypassed for a short test."""
    period, length, mttr = rng.choice([730, 2190, 8760]), rng.choice([1 / 60, 1 / 12, 0.5]), rng.choice([0.25, 2, 8])
    rate = min(target * period / length / mttr, 1e-4)
    lines = [
        f"place off{g}, ok{g} = 1, shop{g}, bad{g}",
        f"transition opens{g}: -> off{g} periodic(every = {period}, first = {period * rng.random():.0f})",
        f"transition closes{g}: off{g} -> drc {length:.4g}",
        f"transition trips{g}: ok{g} -> shop{g} exp {rate:.3g}",
        f"transition fixed{g}: shop{g} -> ok{g} exp 1 / {mttr}",
        f"let down{g} = #off{g} > 0 & #shop{g} > 0",
    ]
    return solved(lines, g)


def misses(rng, g, target):
    """An inspection that often misses must do so many times in a row."""
    miss, period, (ending, hours) = rng.choice([0.26, 0.3, 0.4, 0.5]), rng.choice([730, 1460]), recovery(rng, g)
    count = rng.randint(6, 16)
    rate = min(target / hours / miss**count, 1e-4)
    lines = [
        f"place flaw{g}, look{g}, missed{g}, bad{g}",
        f"transition cracks{g}: -> flaw{g} exp {rate:.3g} ?? #flaw{g} + #bad{g} == 0",
        f"transition inspect{g}: -> look{g} periodic(every = {period}, first = 100) ?? #flaw{g} > 0",
        f"transition seen{g}: look{g} + flaw{g} + (#missed{g})*missed{g} -> drc 0 weight {1 - miss:g}",
        f"transition unseen{g}: look{g} -> missed{g} drc 0 weight {miss}",
        f"transition grows{g}: flaw{g} + {count}*missed{g} -> bad{g} drc 0",
    ]
    return masked(rng, g, lines + ending)


def chain(rng, g, target):
    """Every step of wear is common, but many of them with no service are not."""
    rate, ratio, (ending, hours) = spread(rng, 3e-4, 3e-3), spread(rng, 0.7, 3), recovery(rng, g)
    steps = min(max(round(math.log(rate * hours / target) / math.log(1 + ratio)), 5), 40)
    lines = [
        f"place wear{g}, bad{g}",
        f"transition wears{g}: -> wear{g} exp {rate} ?? #wear{g} < {steps}",
        f"transition serviced{g}: (#wear{g})*wear{g} -> exp {rate * ratio:.3g} ?? #wear{g} > 0",
        f"transition fails{g}: {steps}*wear{g} -> bad{g} drc 0 ?? #bad{g} == 0",
    ]
    return masked(rng, g, lines + ending)


def shocks(rng, g, target):
    """Many shocks between two overhauls raise a failure rate."""
    mean, high, (ending, hours) = spread(rng, 0.5, 3), spread(rng, 1e-5, 1e-2), recovery(rng, g)
    count = next(n for n in range(3, 60) if stats.poisson.sf(n - 1, mean) * high * hours / n < target)
    low = stats.poisson.sf(count - 1, mean) * min(high, 1e-3) / count
    lines = [
        f"place shocks{g}, bad{g}",
        f"transition shock{g}: -> shocks{g} exp {mean} / 8760 ?? #shocks{g} < {count}",
        f"transition overhaul{g}: (#shocks{g})*shocks{g} -> periodic(every = 8760)",
        f"transition fails{g}: -> bad{g} exp ite(#shocks{g} >= {count}, {high}, {low:.3g}) ?? #bad{g} == 0",
    ]
    return solved(lines + ending, g)


def outages(rng, g, target):
    """Frequent short outages, and a pair that is never tested."""
    length = spread(rng, 1e-4, 0.1)
    lines = [
        f"place run{g} = 1, restart{g}, ok{g} = 2",
        f"transition glitch{g}: run{g} -> restart{g} exp {min(target / length, 1e-3):.3g}",
        f"transition back{g}: restart{g} -> run{g} exp 1 / {length}",
        f"transition fails{g}: ok{g} -> exp #ok{g} * {math.sqrt(3 * target) / MISSION:.3g}",
        f"let down{g} = #restart{g} > 0 | #ok{g} == 0",
    ]
    return solved(lines, g)


def erlang(rng, g, target):
    """Two tested channels with Erlang lives. The reference has a place for each stage."""
    k, period = rng.choice([2, 3]), rng.choice([2190, 8760])
    mean = k * (MISSION ** (k - 1) * period / math.factorial(k) / math.sqrt(target)) ** (1 / k)
    lines, reference = [], []
    for c in (f"{g}1", f"{g}2"):
        common = [f"place ok{c} = 1, bad{c}", f"transition found{c}: bad{c} -> ok{c} periodic(every = {period})"]
        lines += [*common, f"transition fails{c}: ok{c} -> bad{c} erlang(k = {k}, mean = {mean:.0f})"]
        reference += [*common, f"place stage{c}", f"transition fails{c}: ok{c} + {k}*stage{c} -> bad{c} drc 0"]
        reference += [f"transition ages{c}: -> stage{c} exp {k} / {mean:.0f} ?? #ok{c} > 0"]
    down = f"let down{g} = #bad{g}1 + #bad{g}2 == 2"
    return solved([*lines, down], g, [*reference, down])


def weibull(rng, g, target):
    """Voted channels with Weibull lives, all replaced at each test. The reference is a quadrature."""
    size, shape, period = rng.randint(1, 4), rng.choice([0.7, 1.5, 2, 3]), rng.choice([2190, 8760, 17520])
    lost = rng.randint((size + 2) // 2, size)
    scale = float(f"{period / (target * (shape * lost + 1) / math.comb(size, lost)) ** (1 / lost / shape):.3g}")
    lines = [
        f"for i in 1..{size} {{",
        f"place ok{g}[i] = 1, worn{g}[i], new{g}[i]",
        f"transition wears{g}[i]: ok{g}[i] -> worn{g}[i] weibull(shape = {shape}, scale = {scale}) restart",
        f"transition swap_ok{g}[i]: ok{g}[i] -> new{g}[i] periodic(every = {period})",
        f"transition swap_worn{g}[i]: worn{g}[i] -> new{g}[i] periodic(every = {period})",
        f"transition fitted{g}[i]: new{g}[i] -> ok{g}[i] drc 0 priority -1",
        "}",
        f"let down{g} = sum(#worn{g}[i] for i in 1..{size}) >= {lost}",
    ]

    def down(time):
        return stats.binom.sf(lost - 1, size, -math.expm1(-((time / scale) ** shape)))

    values = {"PFDavg": integrate.quad(down, 0, period, epsabs=0)[0] / period, "PFH": down(period) / period}
    return Group(lines, values | {"F": -math.expm1(MISSION / period * math.log1p(-down(period)))})


def fixed_repairs(rng, g, target):
    """Voted channels with a fixed repair time. The reference is right to a relative error of rate times repair time."""
    size, mttr = rng.randint(2, 4), rng.choice([2, 8, 24])
    lost = rng.randint(2, min(size, 3))
    rate = float(f"{min((target / math.comb(size, lost)) ** (1 / lost), 2e-4) / mttr:.3g}")
    lines = [
        f"for i in 1..{size} {{",
        f"place up{g}[i] = 1, shop{g}[i]",
        f"transition fails{g}[i]: up{g}[i] -> shop{g}[i] exp {rate}",
        f"transition fixed{g}[i]: shop{g}[i] -> up{g}[i] drc {mttr}",
        "}",
        f"let down{g} = sum(#shop{g}[i] for i in 1..{size}) >= {lost}",
    ]

    def mean(of):
        start = integrate.quad(lambda time: of(-math.expm1(-rate * time)), 0, mttr, epsabs=0)[0]
        return (start + (MISSION - mttr) * of(rate * mttr / (1 + rate * mttr))) / MISSION

    frequency = mean(lambda q: stats.binom.pmf(lost - 1, size, q) * (size - lost + 1) * rate)
    values = {"PFDavg": mean(lambda q: stats.binom.sf(lost - 1, size, q)), "PFH": frequency}
    return Group(lines, values | {"F": -math.expm1(-frequency * MISSION)})


def battery(rng, g, target):
    """An outage must outlast a battery. The reference is that of an alternating renewal process."""
    rate, mean = spread(rng, 1e-5, 1e-3), spread(rng, 0.1, 2)
    mu = round(math.log(mean), 3)
    law, outage = rng.choice([
        (f"exp 1 / {mean}", stats.expon(scale=mean)),
        (f"weibull(shape = 1.5, scale = {mean})", stats.weibull_min(1.5, scale=mean)),
        (f"gamma(shape = 2, scale = {mean})", stats.gamma(2, scale=mean)),
        (f"lognormal(mu = {mu}, sigma = 0.6)", stats.lognorm(0.6, scale=math.exp(mu))),
    ])  # fmt: skip
    wanted = math.log(min(target / rate / mean, 1e-3))
    hours = round(optimize.brentq(lambda time: outage.logsf(time) - wanted, 0, 200 * mean), 2)
    lines = [
        f"place grid{g} = 1, outage{g}, empty{g}",
        f"transition lost{g}: grid{g} -> outage{g} exp {rate}",
        f"transition back{g}: outage{g} + (#empty{g})*empty{g} -> grid{g} {law}",
        f"transition drains{g}: -> empty{g} drc {hours} ?? #outage{g} > 0, #empty{g} == 0",
        f"let down{g} = #empty{g} > 0",
    ]
    starts = rate / (1 + rate * outage.mean()) * (1 - hours / MISSION)
    beyond = integrate.quad(outage.sf, hours, 20 * hours, epsabs=0, limit=200)[0]
    frequency = starts * outage.sf(hours)
    return Group(lines, {"PFDavg": starts * beyond, "PFH": frequency, "F": -math.expm1(-frequency * MISSION)})


KINDS = (window, misses, chain, shocks, outages, erlang, weibull, fixed_repairs, battery)
