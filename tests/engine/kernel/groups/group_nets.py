"""Random nets of units that wear and are mended. They share guards, arcs and factors, and their delays are round."""

import random
from dataclasses import dataclass

from tests.engine.kernel.timing.literal_clocks import Net, Transition

# Each row spells one condition in several ways.
GUARDS = (
    ("x != 1", "not (x == 1)", "1 != x"),
    ("y < 2", "not (y >= 2)"),
    ("not halt", "halt == false"),
    ("not blink",),
    ("not (halt or blink)", "(not blink and not halt)"),
    ("not (x == 2 or y == 1)", "(y != 1 and x != 2)"),
    ("(x == 0 or y != 1)",),
    ("#power > 0", "#power >= 1"),
    ("#broken < 3",),
    ("#broken / (1 + x) < 2",),
)
OWN_GUARDS = ("x != 2", "y != 0", "#d0 == 0", "#u1 > 0", "not halt", "x * y < 2")
FACTORS = (
    "x", "(1 + y)", "ite(halt, 0.5, 2)", "(1 / (1 + x))", "(1 + #broken / 4)", "(#power > 0)",
    "min(1 + x, 2)", "(y != 1)",
)  # fmt: skip
FORMS = (
    "{c} * {f}", "{f} * {c}", "{f} / (1 / {c})", "ite(y == 1, 2 * {c}, {c}) * {f}", "{c} * {f} + {c} * {f} * x",
    "ite(blink, 0, {c} * {f})", "{c} * {f} / (1 + y)", "(0 - {c}) * {f} * (y - 3) / 2", "min({c} * {f}, 2 * {c})",
    "ite(y == 1, 0.5, {c} * {f})", "({c} + x / 4) * {f}", "{f} / ite(halt, 2, 1 / {c})",
)  # fmt: skip
DELAYS = ("0.5", "1", "1", "1.5", "2", "0.7", "0.3", "1 + x", "0.5 * (1 + y)")


@dataclass
class NetWithLets(Net):
    named: tuple = ()  # expressions that the text hides behind a `let`

    def text(self, unmeasured=()):
        text = super().text(unmeasured)
        for index, expression in enumerate(self.named):
            text = text.replace(expression, f"named{index}")
        return "\n".join([text, *(f"let named{index} = {each}" for index, each in enumerate(self.named))])


def fixed_net(seed, units):
    """Nothing in it is random: each law has one possible value, and no two priorities are equal."""
    return _Maker(seed, units).net((_Maker.fixed, _Maker.fixed, _Maker.narrow, _Maker.calendar), has_conflicts=False)


def tied_net(seed, units):
    """Only its conflicts are random, and they have no weights."""
    net = _Maker(seed, units).net((_Maker.fixed, _Maker.fixed, _Maker.calendar))
    for t in net.transitions:
        t.weight = None
    return net


def stochastic_net(seed, units):
    return _Maker(seed, units).net((_Maker.random, _Maker.random, _Maker.exponential, _Maker.fixed))


def markov_net(seed, units):
    return _Maker(seed, units, is_markov=True).net((_Maker.exponential,))


class _Maker:
    def __init__(self, seed, units, is_markov=False):
        self.rng, self.units, self.is_markov = random.Random(seed), units, is_markov
        self.pick = self.rng.choice

    def chance(self, probability):
        return self.rng.random() < probability

    def net(self, laws, has_conflicts=True):
        units, has_crew = range(self.units), self.chance(0.3) and not self.is_markov
        wear = [Transition(f"wear{i}", "", {}, {f"u{i}": "1"}, {f"d{i}": "1", "broken": "1"}) for i in units]
        mend = [Transition(f"mend{i}", "", {}, {f"d{i}": "1", "broken": "1"}, {f"u{i}": "1"}) for i in units]
        places = {"power": 1, "broken": 0, "crew": self.pick((1, 2))}
        for i in units:
            places |= {f"u{i}": 1 if self.is_markov else self.pick((1, 1, 1, 2)), f"d{i}": 0}
        others = self.surroundings(laws)
        if has_crew:
            others += self.crew(mend, places)
        for family in (wear, mend):
            self.share(family, self.pick(laws), [t.name for t in others[:2] + mend[:2]])
        for t in wear:
            if t.law == "drc" and self.chance(0.15):
                t.arguments = {"value": self.pick(("0", "x"))}
        transitions = wear + mend + others
        for t, priority in zip(transitions, self.rng.sample(range(99), len(transitions)), strict=True):
            t.priority = priority // 70 if has_conflicts else priority
            t.weight = self.pick(("1", "2", "1 + x"))
        variables = {"x": self.pick((0, 0, 1)), "y": 0, "halt": False, "blink": False, "busy": False}
        named = tuple(each for each in (GUARDS[4][0], GUARDS[5][1], GUARDS[6][0], *FACTORS[2:5]) if self.chance(0.5))
        variables = {name: int(value) for name, value in variables.items()}
        return NetWithLets(4, places, variables, transitions, "#broken + x - y + 2 * halt", named)

    def surroundings(self, laws):
        """They change what the units share. `blink` is true for no time, and `halt` follows a condition."""

        def every(name, *assignments, **arcs):
            if _Maker.exponential in laws and self.chance(0.6):
                return Transition(name, "exp", {"value": "0.7"}, assignments=list(assignments), **arcs)
            calendar = {"every": self.pick(("1", "1.5", "0.7")), "first": self.pick(("0", "0.5", "1", "2"))}
            return Transition(name, "periodic", calendar, assignments=list(assignments), **arcs)

        def at_once(name, guards, *assignments):
            return Transition(name, "drc", {"value": "0"}, guards=guards, assignments=list(assignments))

        cause = self.pick(("#broken > 2", "x == 2", "#d0 > 0", "#power == 0"))
        return [
            every("turn", ("x", "mod(x + 1, 3)")),
            every("shift", ("y", "mod(y + 1, 3)"), ("blink", "true")),
            every("cut", inputs={"power": "1"}),
            every("feed", outputs={"power": "1"}, guards=["#power == 0"]),
            at_once("unblink", ["blink"], ("blink", "false")),
            at_once("stop", [cause, "not halt"], ("halt", "true")),
            at_once("start", ["halt", f"not ({cause})"], ("halt", "false")),
        ]

    def crew(self, mend, places):
        """A repair waits for a token of the crew, or for a flag that the immediate transitions compete for."""
        is_flag, starts = self.chance(0.5), []
        for i, t in enumerate(mend):
            places[f"r{i}"] = 0
            starts.append(start := Transition(f"take{i}", "drc", {"value": "0"}, {f"d{i}": "1"}, {f"r{i}": "1"}))
            t.inputs = {f"r{i}": "1", "broken": "1"}
            if is_flag:
                start.guards, start.assignments, t.assignments = ["not busy"], [("busy", "true")], [("busy", "false")]
            else:
                start.inputs["crew"] = t.outputs["crew"] = "1"
        return starts

    def some(self, family):
        """All of them, or a part. Two parts may be nested, cross, or lie apart."""
        size = self.rng.randint(len(family) // 2, len(family))
        return self.pick((family, family, family[:size], family[-size:], self.rng.sample(family, size)))

    def share(self, family, law, resetters):
        factors, form = {t.name: [] for t in family}, self.pick(FORMS)
        for spellings in self.rng.sample(GUARDS, self.pick((0, 1, 2, 2, 3))):
            for t in self.some(family):
                t.guards.append(self.pick(spellings))
        for factor in self.rng.sample(FACTORS, self.pick((0, 0, 1, 2, 3))):
            for t in self.some(family):
                factors[t.name].append(factor)
        for t in self.some(family) if self.chance(0.3) else ():
            place = self.pick(("power", "power", "power", "crew"))
            if place not in t.outputs:
                t.inputs[place] = t.outputs[place] = "1"
        for t in family:
            t.law, t.arguments = law(self)
            if self.chance(0.2):
                t.guards.append(self.pick(OWN_GUARDS))
            if self.chance(0.1):
                factors[t.name].append(self.pick(FACTORS))
            self.rng.shuffle(t.guards)
            self.rng.shuffle(factors[t.name])
            product = " * ".join(factors[t.name])
            if t.law == "exp":
                t.arguments["value"] = form.format(c=t.arguments["value"], f=product or "1")
            else:
                t.speed = form.format(c=self.pick(("1", "1", "1", "2", "0.5")), f=product) if product else None
                t.rule = self.pick(("memory",) * 12 + ("", "restart"))
                t.reset = [self.pick(resetters)] if self.chance(0.15) else []
            if t.law == "periodic":
                t.speed, t.rule, t.reset = None, "", []
            elif self.chance(0.2):
                t.servers = self.pick(("1", "x != 1") if t.rule == "memory" else ("2", "1 + y"))

    def exponential(self):
        return "exp", {"value": self.pick(("0.5", "0.5", "0.4", "0.3", "1", "0.15"))}

    def fixed(self):
        return "drc", {"value": self.pick(DELAYS)}

    def calendar(self):
        return "periodic", {"every": self.pick(("0.5", "1", "0.7")), "first": self.pick(("0", "0.5", "1"))}

    def aged(self, law, arguments):
        return law, arguments | (
            {"age": self.pick(("0.5", "x / 4", "ite(time == 0, 0.5, 0)"))} if self.chance(0.3) else {}
        )

    def narrow(self):
        value = self.pick(("1", "1.5", "1 + x"))
        return self.aged(*self.pick((("empirical", {"value": value}), ("uniform", {"low": value, "high": value}))))

    def random(self):
        size = self.pick(("1", "1.5", "1 + x"))
        laws = [
            ("weibull", {"shape": "2.5", "scale": size}),
            ("lognormal", {"mean": size, "sd": "1"}),
            ("uniform", {"low": "0.2", "high": f"1 + {size}"}),
            ("empirical", {"value 1": "0.5", "value 2": "1", "value 3": f"0.5 + {size}"}),
        ]
        return self.aged(*self.pick(laws))
