"""A slow simulator that follows the manual word for word. It shares no code with petrisim, not even the parser.

Every clock is a number that counts down, and every transition is looked at after every firing. An exponential delay is
a clock too, which runs at its rate. With fractions in place of floats, fixed times meet exactly.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

FUNCTIONS = {"ite": lambda c, a, b: a if c else b, "mod": lambda a, b: a % b, "min": min, "Fraction": Fraction}
FUNCTIONS |= {"true": True, "false": False}


@dataclass
class Transition:
    name: str
    law: str
    arguments: dict
    inputs: dict = field(default_factory=dict)
    outputs: dict = field(default_factory=dict)
    guards: list = field(default_factory=list)
    assignments: list = field(default_factory=list)
    reset: list = field(default_factory=list)
    priority: int = 0
    weight: str = "1"
    speed: str | None = None
    servers: str | None = None
    rule: str = ""  # memory or restart

    def text(self):
        arcs = " -> ".join(" + ".join(f"({w})*{p}" for p, w in side.items()) for side in (self.inputs, self.outputs))
        if self.law in ("exp", "drc"):
            law = f"{self.law} {self.arguments['value']}"
        else:
            items = [text if key.startswith("value") else f"{key} = {text}" for key, text in self.arguments.items()]
            law = f"{self.law}({', '.join(items)})"
        clauses = {
            "??": ", ".join(self.guards),
            "!!": ", ".join(f"{name} = {value}" for name, value in self.assignments),
            "reset": ", ".join(self.reset),
            "speed": self.speed,
            "servers": self.servers,
            "weight": self.weight,
        }
        written = "  ".join(f"{word} {value}" for word, value in clauses.items() if value)
        return f"transition {self.name}: {arcs}  {law}  priority {self.priority}  {written}  {self.rule}"


@dataclass
class Net:
    mission: int
    places: dict
    variables: dict
    transitions: list
    observed: str

    def text(self, unmeasured=()):
        lines = [f"mission {self.mission}", f"measure mean = average({self.observed})"]
        lines += [f"place {name} = {tokens}" for name, tokens in self.places.items()]
        lines += [f"var {name} = {value}" for name, value in self.variables.items()]
        lines += [t.text() for t in self.transitions]
        counted = [t.name for t in self.transitions if f"fired_{t.name}" not in unmeasured]
        lines += [f"measure fired_{name} = firings({name})" for name in counted]
        return "\n".join(lines)


@dataclass(eq=False)
class Clock:
    left: float
    life: float
    arguments: dict
    drawn_at: float
    is_zero: bool


def life(law, a, rng):
    match law:
        case "drc":
            return a["value"]
        case "empirical":
            return rng.choice([value for key, value in a.items() if key != "age"])
        case "uniform":
            return rng.uniform(a["low"], a["high"]) if a["high"] > a["low"] else a["low"]
        case "triangular":
            return rng.triangular(a["low"], a["high"], a["mode"])
        case "normal":
            return rng.gauss(a["mean"], a["sd"]) if a["sd"] else a["mean"]
        case "gamma":
            return rng.gammavariate(a["shape"], a["scale"])
        case "weibull":
            return rng.weibullvariate(a.get("scale") or a["mean"] / math.gamma(1 + 1 / a["shape"]), a["shape"])
        case "lognormal":
            variance = math.log(1 + (a["sd"] / a["mean"]) ** 2)
            return rng.lognormvariate(math.log(a["mean"]) - variance / 2, math.sqrt(variance))


@cache
def compiled(text, is_exact):
    text = text.replace("#", "")
    return compile(re.sub(r"\b\d[\d.]*", r"Fraction('\g<0>')", text) if is_exact else text, "net", "eval")


class History:
    def __init__(self, net, rng, is_exact=False):
        self.net, self.rng, self.is_exact = net, rng, is_exact
        self.state = {**net.places, **net.variables, "time": 0}
        self.clocks = {t.name: [] for t in net.transitions}  # the oldest first
        self.remembered, self.lost_age, self.last_fired = {}, Counter(), {}
        self.firings, self.warnings, self.area = [], set(), 0
        for t in net.transitions:
            first, last = (self.read(t.arguments.get("age", "0"), time=time) for time in (0, net.mission))
            self.lost_age[t.name] = first if first > last else 0
        self.review()
        while True:
            while due := [(t, clock) for t in net.transitions if (clock := self.due_clock(t))]:
                top = max((t.priority, clock.is_zero) for t, clock in due)
                tied = [(t, clock) for t, clock in due if (t.priority, clock.is_zero) == top]
                self.fire(*rng.choices(tied, [float(self.read(t.weight)) for t, _ in tied])[0])
            if self.state["time"] == net.mission:
                return
            self.look_for_traps()
            self.let_time_pass()

    def measures(self):
        counts = Counter(name for _, name in self.firings)
        return {"mean": self.area / self.net.mission} | {f"fired_{name}": counts[name] for name in self.clocks}

    def read(self, text, **changes):
        if text == "1":  # most weights, speeds and numbers of servers
            return 1
        return eval(compiled(text, self.is_exact), FUNCTIONS, self.state | changes if changes else self.state)

    def arguments(self, t, time):
        return {key: self.read(text, time=time) for key, text in t.arguments.items()}

    def degree(self, t):
        degree = math.inf
        for place, text in t.inputs.items():
            if (weight := self.read(text)) > 0:
                degree = min(degree, self.state[place] // weight)
        return degree

    def due_clock(self, t):
        due = [clock for clock in self.clocks[t.name] if clock.left == 0]
        return max(due, key=lambda clock: clock.is_zero) if due else None

    def review(self):
        for t in self.net.transitions:
            clocks = self.clocks[t.name]
            wanted = min(self.read(t.servers or "1"), self.degree(t)) if all(map(self.read, t.guards)) else 0
            while len(clocks) > wanted:
                clock = clocks.pop()
                if t.rule == "memory":
                    clock.is_zero = False
                    self.remembered[t.name] = clock
                elif not t.rule and t.law not in ("exp", "drc", "periodic"):
                    self.lost_age[t.name] = max(self.lost_age[t.name], clock.life - clock.left)
            while len(clocks) < wanted:
                clocks.append(self.remembered.pop(t.name, None) or self.new_clock(t))

    def new_clock(self, t):
        now = self.state["time"]
        if t.law == "exp":
            return Clock(self.rng.expovariate(1), 0, {}, now, False)
        a = self.arguments(t, now)
        if t.law == "periodic":
            time = a["first"]
            while time < now or time == self.last_fired.get(t.name):
                time += a["every"]
            return Clock(time - now, 0, a, now, False)
        age, drawn = a.get("age", 0), life(t.law, a, self.rng)
        while drawn < age or drawn == age > 0:
            drawn = life(t.law, a, self.rng)
        if self.lost_age.pop(t.name, 0) > age:
            self.warnings.add(("age-lost", t.name))
        return Clock(drawn - age, drawn, a, now, drawn == age)

    def fire(self, t, clock):
        self.clocks[t.name].remove(clock)
        moves = [(p, -self.read(w)) for p, w in t.inputs.items()] + [(p, self.read(w)) for p, w in t.outputs.items()]
        for place, change in moves:
            self.state[place] += change
        for name, value in t.assignments:
            self.state[name] = self.read(value)
        for other in self.net.transitions:
            if t.name in other.reset:
                self.clocks[other.name].clear()
                self.remembered.pop(other.name, None)
                self.lost_age.pop(other.name, None)
        self.last_fired[t.name] = self.state["time"]
        self.firings.append((self.state["time"], t.name))
        self.review()

    def look_for_traps(self):
        """Only for laws other than exp."""
        for t in self.net.transitions if self.is_exact else ():
            clocks = self.clocks[t.name]
            if clocks and not t.servers and t.law != "periodic" and 2 <= self.degree(t) < math.inf:
                self.warnings.add(("one-at-a-time", t.name))
            if not t.speed and not t.reset and any(self.arguments(t, c.drawn_at) != c.arguments for c in clocks):
                self.warnings.add(("stale-delay", t.name))

    def let_time_pass(self):
        running = []
        for t in self.net.transitions:
            if self.clocks[t.name]:
                speed = self.read(t.speed or "1") * (self.read(t.arguments["value"]) if t.law == "exp" else 1)
                running += [(clock, speed, self.ends_at(clock, speed)) for clock in self.clocks[t.name] if speed]
        time = min([self.net.mission, *(end for *_, end in running)])
        step = time - self.state["time"]
        for clock, speed, end in running:
            clock.left = 0 if end - time <= (0 if self.is_exact else 1e-11) else clock.left - step * speed
        self.area += step * self.read(self.net.observed)
        self.state["time"] = time

    def ends_at(self, clock, speed):
        end = self.state["time"] + (Fraction(clock.left) if self.is_exact else clock.left) / speed
        # A float that is meant to be a round time, such as that of a test, becomes that time.
        return end if self.is_exact or abs(end - round(end, 3)) > 1e-11 else round(end, 3)
