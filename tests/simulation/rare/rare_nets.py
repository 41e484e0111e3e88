"""Nets with rare events of many kinds. Those that `solve` refuses come with their value in closed form."""

import math

from scipy import integrate, stats

MEASURES = "\nmeasure share = average(bad)\nmeasure turns = count(bad)\nmeasure once = ever(bad)\n"

SOLVABLE = {
    "queue": """
        mission 50
        place jobs
        transition arrives: -> jobs exp 1 ?? #jobs < 20
        transition leaves: jobs -> exp 3 servers 1
        let bad = #jobs >= 20""",
    "standby that may fail to start": """
        mission 1 y
        place running = 1, spare = 2, broken, called
        transition fails: running -> broken + called exp 1e-5
        transition starts: called + spare -> running drc 0 weight 1
        transition refuses: called + spare -> called + broken drc 0 weight 1e-5
        transition fixed: broken -> spare exp 1/8 servers 1
        let bad = #running == 0""",
    "load sharing": """
        mission 1 y
        place up = 3, down
        transition fails: up -> down exp 1e-7 * #up * 10 ^ #down
        transition fixed: down -> up exp 1/24 servers 1
        let bad = #up == 0""",
    "an undetected failure of the repair crew": """
        mission 2 y
        place up = 2, down, ready = 1, absent
        transition fails: up -> down exp 1e-6 * #up
        transition fixed: down -> up exp 1/2 ?? #ready > 0 servers 1
        transition leaves: ready -> absent exp 3e-7
        transition noticed: absent -> ready periodic(every = 1 y)
        let bad = #up == 0""",
    "damage that lasts in a busy place": """
        mission 100
        place a = 1, b, shock
        transition forth: a -> b exp 0.2 servers 1
        transition back: b -> a exp 0.3 servers 1
        transition hit: -> shock exp 1e-9 ?? #a + #b < 3
        transition absorbed: shock -> a drc 0
        let bad = #b >= 2""",
    "a counter": """
        mission 1000
        var shocks = 0
        transition shock: exp 1e-5 ?? shocks < 4 !! shocks = shocks + 1
        transition renewed: periodic(every = 100) !! shocks = 0
        let bad = shocks >= 4""",
    "a short window": """
        mission 2 y
        var testing = 0
        place ok = 1, down
        transition begins: periodic(every = 1 mo, first = 100) !! testing = 1
        transition ends: drc 0.5 ?? testing !! testing = 0
        transition fails: ok -> down exp 1e-8
        transition fixed: down -> ok exp 1/4
        let bad = testing & #down > 0""",
    "diverse cut sets": """
        mission 3 y
        for i in 1..7 {
          place ok[i] = 1, hidden[i]
          transition fails[i]: ok[i] -> hidden[i] exp 1e-9 * 2 ^ i
          transition found[i]: hidden[i] -> ok[i] periodic(every = 1 y, first = i * 1 mo)
        }
        let bad = (#hidden[1] & #hidden[2] & #hidden[7]) | (#hidden[3] & #hidden[4] & (#hidden[5] | #hidden[6]))""",
    "a condition that cannot be read": """
        mission 1 y
        place up = 3, down
        transition fails: up -> down exp 1e-6 * #up
        transition fixed: down -> up exp 1/8 * #down
        let bad = 1 / (1 + #up) > 0.9""",
    "nothing rare": """
        mission 20
        place up = 3, down
        transition fails: up -> down exp 0.3 * #up
        transition fixed: down -> up exp 1 servers 1
        let bad = #up == 0""",
    "servers and speeds": """
        mission 1 y
        place up = 4, down
        transition fails: up -> down exp 1e-6 servers #up speed 1 + #down
        transition fixed: down -> up exp 1/24 servers 2
        let bad = #up == 0""",
}

LIVES = {
    "weibull(shape = 0.7, scale = 1e9)": stats.weibull_min(0.7, scale=1e9),
    "weibull(shape = 3, scale = 1e4)": stats.weibull_min(3, scale=1e4),
    "weibull(shape = 3, mean = 1e4)": stats.weibull_min(3, scale=1e4 / math.gamma(4 / 3)),
    "normal(mean = 5000, sd = 1000)": stats.truncnorm(-5, math.inf, 5000, 1000),
    "gamma(shape = 2.5, scale = 2e4)": stats.gamma(2.5, scale=2e4),
    "erlang(k = 3, mean = 3e4)": stats.gamma(3, scale=1e4),
    "lognormal(mu = 10, sigma = 1)": stats.lognorm(1, scale=math.exp(10)),
    "uniform(low = 20, high = 1e8)": stats.uniform(20, 1e8 - 20),
    "triangular(low = 10, mode = 60, high = 1e8)": stats.triang(50 / (1e8 - 10), 10, 1e8 - 10),
}


def two_lives(law):
    """Two units that are never repaired, and the values of `MEASURES`."""
    text = f"""
        mission 100
        for i in 1..2 {{
          place ok[i] = 1, worn[i]
          transition wears[i]: ok[i] -> worn[i] {law}
        }}
        let bad = #worn[1] > 0 & #worn[2] > 0"""
    both = LIVES[law].cdf(100) ** 2
    share = integrate.quad(lambda t: LIVES[law].cdf(t) ** 2, 0, 100, points=(10, 20, 60), epsabs=0)[0] / 100
    return text + MEASURES, {"share": share, "turns": both, "once": both}
