"""Small random nets with every clause that controls a clock. Delays are round, so that firings often meet."""

import random

from tests.engine.kernel.timing.literal_clocks import Net, Transition

PLACES = ("p0", "p1", "p2")
DELAYS = ("0.5", "1", "1.5", "2", "0.7", "1 + x", "0.5 * (1 + #p1)")
SPEEDS = ("2", "0.5", "x", "x", "1 + y", "#p1", "#p0 > 1", "ite(y == 1, 3, 0.5)", "0")
AGES = ("0.5", "1", "x / 2", "time / 4", "ite(time == 0, 1, 0)")
SERVERS = ("2", "3", "#p0", "#p1", "x", "1 + y", "x != 1", "1")


def fixed_net(seed):
    """Nothing in it is random: each law has one possible value, and no two priorities are equal."""
    return _Maker(seed).net(lambda maker: maker.pick((maker.fixed, maker.fixed, maker.narrow))(), False)


def stochastic_net(seed):
    kinds = (_Maker.random, _Maker.random, _Maker.random, _Maker.exponential, _Maker.fixed)
    return _Maker(seed).net(lambda maker: maker.pick(kinds)(maker), True)


def markov_net(seed):
    """Exponential transitions, beside a fixed delay that the calendar resets."""
    maker = _Maker(seed)
    net = maker.net(_Maker.exponential, True)
    delay = {"value": maker.pick(("0.5", "1", "1.5"))}
    net.transitions.append(
        Transition("timer", "drc", delay, assignments=[maker.assignment()], reset=["date"], speed=maker.pick("112"))
    )
    return net


class _Maker:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.pick = self.rng.choice

    def chance(self, probability):
        return self.rng.random() < probability

    def net(self, law, has_conflicts):
        names = [f"t{i}" for i in range(self.rng.randint(3, 5))]
        transitions = [self.transition(name, *law(self), [*names, "date"]) for name in names]
        calendar = {"every": self.pick(("1", "1.5", "2")), "first": self.pick(("0", "0.5", "2"))}
        transitions.append(Transition("date", "periodic", calendar, assignments=[("fuel", "2"), self.assignment()]))
        for t, priority in zip(transitions, self.rng.sample(range(9), len(transitions)), strict=True):
            t.priority = priority // 5 if has_conflicts else priority
            t.weight = self.pick(("1", "2", "1 + x"))
        places = {"p0": self.pick((1, 1, 2, 4, 5)), "p1": self.pick((0, 0, 1)), "p2": 0}
        return Net(6, places, {"x": self.pick((0, 1)), "y": 0, "fuel": 2}, transitions, "#p0 + 2 * #p1 + x - y")

    def transition(self, name, law, arguments, names):
        t = Transition(name, law, arguments)
        source = PLACES[int(name[1]) % 3]
        if self.chance(0.85):
            weight = self.pick(("1", "1", "1", "1", "2", "x"))
            t.inputs, t.outputs = {source: weight}, {self.pick([*PLACES, *sorted(set(PLACES) - {source})]): weight}
        if self.chance(0.5):
            t.guards.append(self.pick(("x != 1", "x < 2", "y != 1", "y == 0", "#p1 < 2", "#p2 == 0")))
        if self.chance(0.5):
            t.assignments.append(self.assignment())
        if not {"0", "x"}.isdisjoint(value for key, value in arguments.items() if key.startswith("value")):
            t.guards.append("fuel > 0")
            t.assignments.append(("fuel", "fuel - 1"))
        t.rule = self.pick(("", "", "memory", "memory", "restart"))
        t.reset = self.rng.sample(names, self.pick((0, 0, 0, 1, 1, 2)))
        t.speed = self.pick(SPEEDS) if self.chance(0.4) else None
        t.servers = self.pick(SERVERS[-2:] if t.rule == "memory" else SERVERS) if self.chance(0.55) else None
        return t

    def assignment(self):
        name = self.pick("xy")
        return name, self.pick((f"mod({name} + 1, 3)", f"mod({name} + 1, 3)", "mod(x + y + 1, 2)", "min(#p1, 2)"))

    def exponential(self):
        return "exp", {"value": self.pick(("0.5", "1", "0.3 * (1 + y)"))}

    def fixed(self):
        return "drc", {"value": self.pick((*DELAYS, "0", "x"))}

    def aged(self, law, arguments):
        return law, arguments | ({"age": self.pick(AGES)} if self.chance(0.4) else {})

    def narrow(self):
        value = self.pick(("2", "2.5", "2 + x", "2 + 0.5 * #p1"))
        laws = {"empirical": {"value": value}, "uniform": {"low": value, "high": value}}
        return self.aged(*self.pick([*laws.items(), ("normal", {"mean": value, "sd": "0"})]))

    def random(self):
        size = self.pick(("1.5", "2", "1.5 + x"))
        laws = [
            ("weibull", {"shape": "2.5", "scale": size}),
            ("weibull", {"shape": self.pick(("0.7", "3")), "mean": size}),
            ("gamma", {"shape": "2", "scale": f"({size}) / 2"}),
            ("lognormal", {"mean": size, "sd": "1"}),
            ("normal", {"mean": size, "sd": "1.5"}),
            ("uniform", {"low": "0.2", "high": f"1 + {size}"}),
            ("triangular", {"low": "0", "mode": "1", "high": f"1 + {size}"}),
            ("empirical", {"value 1": self.pick(("0", "0.5")), "value 2": "1", "value 3": f"0.5 + {size}"}),
        ]
        return self.aged(*self.pick(laws))
