"""Nets whose measure M has a closed form. The expected elasticities are its numerical derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import integrate, special, stats

import petrisim


class Case(NamedTuple):
    text: str
    value: Callable[..., float]  # of the parameters, by name
    methods: tuple[str, ...] = ("plain", "rare")
    paired: tuple[str, ...] = ()  # the parameters to which the score function does not apply

    @property
    def net(self):
        return petrisim.parse(self.text)

    def elasticities(self):
        values, step = self.net.parameters(), 1e-5

        def at(name, sign):
            return math.log(abs(self.value(**values | {name: values[name] * math.exp(sign * step)})))

        return {name: (at(name, 1) - at(name, -1)) / (2 * step) for name in values}


def weibull(time, shape, scale):
    return -math.expm1(-((time / scale) ** shape))


def unavailability(failure, repair, mission):
    total = failure + repair
    return failure / total * (1 + math.expm1(-total * mission) / (total * mission))


def between_tests(rate, interval, mission, channels):
    """The mean unavailability of a 1ooN whose failures are removed at each test."""
    whole, rest = divmod(mission, interval)

    def down(length):
        return integrate.quad(lambda t: (-math.expm1(-rate * t)) ** channels, 0, length, epsabs=0, epsrel=1e-13)[0]

    return (whole * down(interval) + down(rest)) / mission


def life(law, parameters, distribution):
    text = f"mission 60\nparam {parameters}\nplace up = 1, down\ntransition fails: up -> down {law}"
    return Case(f"{text}\nmeasure M = at(#down, 50)", lambda A, B: distribution(A, B).cdf(50))


ALL = ("plain", "rare", "exact")
ITEM = "place up = 1, down\ntransition fails: up -> down "
SIGMA = 1 / stats.norm.ppf(0.95)
CASES = {
    "repairable": Case(
        f"""mission 1000
        param L = 1e-3, MU = 0.02
        {ITEM} exp L
        transition fixed: down -> up exp MU
        measure M = average(#down)""",
        lambda L, MU: unavailability(L, MU, 1000), ALL,
    ),
    "tested": Case(
        f"""mission 3500
        param L = 1e-4, T = 1000
        {ITEM} exp L
        transition found: down -> up periodic(every = T)
        measure M = average(#down)""",
        lambda L, T: between_tests(L, T, 3500, 1), ALL, ("T",),
    ),
    "rare 1oo3": Case(
        """mission 2500
        param L = 1e-7, T = 1000
        place up = 3, down
        transition fails: up -> down exp #up * L
        transition found: (#down)*down -> (#down)*up periodic(every = T)
        measure M = average(#up == 0)""",
        lambda L, T: between_tests(L, T, 2500, 3), ("rare", "exact"), ("T",),
    ),
    "two ways to fail": Case(
        """mission 1000
        param A = 2e-4, B = 5e-4, C = 1e-4
        place a = 1, b = 1, c = 1
        transition one: a -> exp A
        transition two: b -> exp B
        transition three: c -> exp C
        measure M = at((#a == 0 & #b == 0) | #c == 0, 1000)""",
        lambda A, B, C: 1 - math.exp(-1000 * C) * (1 - math.expm1(-1000 * A) * math.expm1(-1000 * B)), ALL,
    ),
    "seldom": Case(
        f"""mission 1000
        param L = 2e-5
        {ITEM} exp L
        measure M = ever(#down > 0)""",
        lambda L: -math.expm1(-1000 * L), ALL,
    ),
    "ratio": Case(
        f"""mission 1000
        param L = 5e-3, MU = 0.05
        {ITEM} exp L
        transition fixed: down -> up exp MU
        measure M = average(#down) / frequency(#down > 0)""",
        lambda L, MU: (u := unavailability(L, MU, 1000)) / (L * (1 - u)), ALL,
    ),
    "rate that reads the state": Case(
        """mission 100
        param A = 2e-3, B = 3e-3, N = 1.5
        place first = 1, second = 1, done
        transition one: first -> exp 0.02
        transition two: second -> done exp ite(#first > 0, A, A + B * (1 + (#first == 0)) ^ N)
        measure M = ever(#done > 0)""",
        lambda A, B, N: 1 - math.exp(-(0.02 + A) * 100) - integrate.quad(
            lambda t: 0.02 * math.exp(-(0.02 + A) * t - (A + B * 2**N) * (100 - t)), 0, 100, epsrel=1e-13
        )[0], ALL,
    ),
    "failure on demand": Case(
        """mission 100
        param D = 0.02, P = 5%
        place asked, lost
        transition demand: -> asked exp D
        transition served: asked -> drc 0 weight 1 - P
        transition refused: asked -> lost drc 0 weight P
        measure M = ever(#lost > 0)""",
        lambda D, P: -math.expm1(-D * P * 100),
    ),
    "window": Case(
        f"""mission 1000
        param L = 1e-3
        {ITEM} exp L
        measure M = average(#down, from = 200, to = 500) + ever(#down > 0, from = 700, to = 800)""",
        lambda L: 2 - (math.exp(-200 * L) - math.exp(-500 * L)) / (300 * L) - math.exp(-800 * L), ALL,
    ),
    "mean time to": Case(
        """mission 50
        param L = 0.01, MU = 0.05
        place up = 2, down
        transition fails: up -> down exp #up * L
        transition fixed: down -> up exp MU
        measure M = mean_time_to(#up == 0)""",
        lambda L, MU: (3 * L + MU) / (2 * L * L), ("plain", "exact"),
    ),
    "long run": Case(
        f"""mission 2000
        param L = 0.01, R = 10
        {ITEM} exp L
        transition fixed: down -> up drc R
        measure M = longrun(average(#down))""",
        lambda L, R: L * R / (1 + L * R), ("plain",), ("R",),
    ),
    "price": Case(
        f"""mission 1000
        param L = 1e-3, PRICE = 50
        {ITEM} exp L
        measure M = 20 + PRICE * firings(fails)""",
        lambda L, PRICE: 20 - PRICE * math.expm1(-1000 * L), ALL, ("PRICE",),
    ),
    "renewed by a reset": Case(
        f"""mission 290
        param A = 2.5, B = 300
        {ITEM} weibull(shape = A, scale = B) memory reset renews
        transition renews: (#down)*down -> (#down)*up periodic(every = 100)
        measure M = firings(fails)""",
        lambda A, B: 2 * weibull(100, A, B) + weibull(90, A, B),
    ),
    "cancelled": Case(
        f"""mission 400
        param A = 1.7, B = 200
        var on = true
        {ITEM} weibull(shape = A, scale = B) ?? on restart
        transition turns: periodic(every = 100) !! on = !on
        measure M = ever(#down > 0)""",
        lambda A, B: 1 - (1 - weibull(100, A, B)) ** 2,
    ),
    "paused, and used at the start": Case(
        f"""mission 350
        param A = 3, B = 500
        var on = true
        {ITEM} weibull(shape = A, scale = B, age = 150) ?? on memory
        transition turns: periodic(every = 100) !! on = !on
        measure M = ever(#down > 0)""",
        lambda A, B: 1 - (1 - weibull(350, A, B)) / (1 - weibull(150, A, B)),
    ),
    "speed in a group": Case(
        """mission 150
        param A = 2, B = 900
        var load = 1
        for i in 1..9 {
          place up[i] = 1
          transition fails[i]: up[i] -> weibull(shape = A, scale = B) speed load
        }
        transition rises: drc 100 ?? load == 1 !! load = 3
        measure M = average(sum(1 - #up[i] for i in 1..9))""",
        lambda A, B: 9 / 150 * integrate.quad(
            lambda t: weibull(max(t, 3 * t - 200), A, B), 0, 150, points=[100], epsrel=1e-13
        )[0],
    ),
    "servers": Case(
        """mission 200
        param A = 2, B = 400
        var open = 3
        place up = 3, down
        transition fails: up -> down weibull(shape = A, scale = B) servers #up ?? open > 0 restart
        transition closes: drc 150 ?? open > 0 !! open = 0
        measure M = at(#down, 200)""",
        lambda A, B: 3 * weibull(150, A, B),
    ),
    "scale that reads the state": Case(
        f"""mission 100
        param B = 150
        var factor = 2
        {ITEM} weibull(shape = 2, scale = B * factor)
        transition never: exp 0 !! factor = 1
        measure M = ever(#down > 0)""",
        lambda B: weibull(100, 2, 2 * B),
    ),
    "weibull by its mean": life(
        "weibull(shape = A, mean = B)", "A = 0.8, B = 300",
        lambda A, B: stats.weibull_min(A, scale=B / special.gamma(1 + 1 / A)),
    ),
    "gamma": life("gamma(shape = A, scale = B)", "A = 2.5, B = 40", lambda A, B: stats.gamma(A, scale=B)),
    "lognormal": life(
        "lognormal(mu = A, sigma = B)", "A = 4.5, B = 0.7", lambda A, B: stats.lognorm(B, 0, math.exp(A))
    ),
    "error factor": life(
        "lognormal(mean = A, error_factor = B)", "A = 120, B = 3",
        lambda A, B: stats.lognorm(s := SIGMA * math.log(B), 0, A * math.exp(-s * s / 2)),
    ),
    "normal": life("normal(mean = A, sd = B)", "A = 90, B = 60", lambda A, B: stats.truncnorm(-A / B, math.inf, A, B)),
    "uniform": life("uniform(low = A, high = B)", "A = 20, B = 200", lambda A, B: stats.uniform(A, B - A))._replace(
        paired=("A", "B")
    ),
}  # fmt: skip
