"""Solves small trees literally, by truth tables and matrix exponentials. It shares no code with petrisim."""

import math
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

from tests.fault_trees.random_trees import below, top_of


def holds(tree, failed):
    values = {**tree.houses, **{name: name in failed for name in tree.events}}
    for name, (kind, inputs, least, most) in reversed(tree.gates.items()):
        x = [values[each] for each in inputs]
        values[name] = {
            "and": all(x), "or": any(x), "not": not x[0], "nand": not all(x), "nor": not any(x), "xor": sum(x) % 2 == 1,
            "iff": x[0] == x[-1], "imply": x[-1] or not x[0], "atleast": sum(x) >= least,
            "cardinality": least <= sum(x) <= most,
        }[kind]  # fmt: skip
    return values["g0"]


def subsets(names):
    return [frozenset(chosen) for size in range(len(names) + 1) for chosen in combinations(names, size)]


def chance(is_true, down):
    """`down` has the probability of each event."""
    return sum(math.prod(q if n in s else 1 - q for n, q in down.items()) for s in subsets(down) if is_true(s))


def minimal_cut_sets(tree):
    found = []
    for failed in subsets(tree.events):
        if holds(tree, failed) and not any(smaller <= failed for smaller in found):
            found.append(failed)
    return found


def _chain(tag, arguments, mission):
    """The start, the generator, which states are down, and the jump at each time, for an event with no ageing."""
    if tag == "float":
        return [1 - arguments[0], arguments[0]], np.zeros((2, 2)), [0, 1], {}
    if tag in ("exponential", "GLM"):
        start, rate, mu = arguments if tag == "GLM" else (0, arguments[0], 0)
        return [1 - start, start], np.array([[-rate, rate], [mu, -mu]]), [0, 1], {}
    if len(arguments) == 3:
        rate, interval, first = arguments
        jumps = dict.fromkeys(np.arange(first, mission + 1e-6, interval), np.array([[1, 0], [1, 0]]))
        return [1, 0], np.array([[-rate, rate], [0, 0]]), [0, 1], jumps
    if len(arguments) == 4:
        rate, mu, interval, first = arguments
        jumps = dict.fromkeys(np.arange(first, mission + 1e-6, interval), np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]]))
        return [1, 0, 0], np.array([[-rate, rate, 0], [0, 0, 0], [mu, 0, -mu]]), [0, 1, 1], jumps
    rate, in_test, mu, interval, first, gamma, length, available, sigma, omega = arguments
    generator, begin, end = np.zeros((5, 5)), np.eye(5), np.eye(5)  # ok, hidden, repair, ok in test, failed in test
    generator[0, 1], generator[2, 0], generator[2, 1], generator[3, 4] = rate, mu * (1 - omega), mu * omega, in_test
    begin[0], begin[1] = [0, 0, 0, 1 - gamma, gamma], [0, 0, 0, 0, 1]
    end[3], end[4] = [1, 0, 0, 0, 0], [0, 1 - sigma, sigma, 0, 0]
    jumps = {}
    for time in np.arange(first, mission + 1e-6, interval):
        jumps[time] = jumps.get(time, np.eye(5)) @ begin
        jumps[time + length] = jumps.get(time + length, np.eye(5)) @ end
    return [1, 0, 0, 0, 0], generator - np.diag(generator.sum(axis=1)), [0, 1, 1, 1 - available, 1], jumps


def _measures(start, generator, down, jumps, mission):
    """Q_end, Q_avg, F and W of a multi-phase Markov chain. `down` is 1 for each state with the top event."""
    size, up = len(start), 1 - down
    joined = np.zeros((size + 2, size + 2))
    joined[:size] = np.column_stack([generator, down, up * (generator @ down)])
    state = start @ jumps.get(0, np.eye(size))
    never, totals = state * up, np.zeros(2)
    for begin, end in pairwise(sorted({0, mission, *(time for time in jumps if time < mission)})):
        moved = np.append(state, [0, 0]) @ expm(joined * (end - begin))
        before, totals, jump = moved[:size], totals + moved[size:], jumps.get(end, np.eye(size))
        totals[1] += (before * up) @ jump @ down
        state, never = before @ jump, (never @ expm(generator * np.outer(up, up) * (end - begin))) @ jump * up
    return {"Q_end": before @ down, "Q_avg": totals[0] / mission, "F": 1 - never.sum(), "W": totals[1] / mission}


def static_measures(tree, mission):
    chains = [_chain(*law, mission) for law in tree.events.values()]
    start, generator = np.ones(1), np.zeros((1, 1))
    jumps = {time: np.ones((1, 1)) for *_, own in chains for time in own}
    for first, rates, _, own in chains:
        generator = np.kron(generator, np.eye(len(first))) + np.kron(np.eye(len(start)), rates)
        jumps = {time: np.kron(jump, own.get(time, np.eye(len(first)))) for time, jump in jumps.items()}
        start = np.kron(start, first)
    states = product(*(down for _, _, down, _ in chains))
    down = np.array([holds(tree, {n for n, d in zip(tree.events, state, strict=True) if d}) for state in states], float)
    return _measures(start, generator, down, jumps, mission)


def mean_over(function, mission, points=()):
    return quad(function, 0, mission, points=points or None, epsabs=0, epsrel=1e-11, limit=500)[0] / mission


class _DynamicChain:
    """A state has the failed elements, the priority gates that are out of order, the claims, and the pdeps that act."""

    def __init__(self, tree):
        self.tree, self.top = tree, top_of(tree)
        self.ordinary = below(tree, [self.top], through_spares=False)

    def settled(self, state, event):
        failed, broken, claims, acting = {*state[0], event}, set(state[1]), dict(state[2]), state[3]
        for name, (kind, inputs) in self.tree.gates.items():
            x = [each in failed for each in inputs]
            if name in failed or name in broken:
                continue
            if kind == "wsp":
                held = [inputs[0], *(spare for spare, gate in claims.items() if gate == name)]
                free = [spare for spare in inputs[1:] if spare not in failed and spare not in claims]
                if fails := all(each in failed for each in held):
                    claims |= dict.fromkeys(free[:1], name)
                    fails = not free
            elif (kind == "pand" and x != sorted(x, reverse=True)) or (kind == "por" and any(x) and not x[0]):
                broken.add(name)
                fails = False
            else:
                fails = {"and": all(x), "pand": all(x), "or": any(x), "por": x[0]}.get(kind, sum(x) >= 2)
            failed |= {name} if fails else set()
        for kind, inputs in self.tree.others.values():
            x = [each in failed for each in inputs]
            is_early = event in inputs[1:] and inputs[0] not in state[0]
            if (kind == "seq" and (x != sorted(x, reverse=True) or is_early)) or (kind == "mutex" and sum(x) > 1):
                return None
        return frozenset(failed), frozenset(broken), frozenset(claims.items()), acting

    def outcomes(self, state):
        """The dependents that are due fail one by one, each next one with the same probability."""
        due = [
            after
            for name, (kind, (trigger, *dependents)) in self.tree.others.items()
            if trigger in state[0] and (kind == "fdep" or name in state[3])
            for event in dependents
            if event not in state[0] and (after := self.settled(state, event))
        ]
        return [(end, p / len(due)) for after in due for end, p in self.outcomes(after)] or [(state, 1.0)]

    def is_awake(self, name, claims):
        for gate, (kind, inputs) in self.tree.gates.items():
            for unit in inputs if kind == "wsp" else ():
                members = below(self.tree, [unit], through_spares=False)
                if name in members and self.ordinary.isdisjoint(members):
                    owner = gate if unit == inputs[0] else claims.get(unit)
                    return owner is not None and self.is_awake(owner, claims)
        return True

    def measures(self, mission):
        pdeps = {name: float(kind[5:]) for name, (kind, _) in self.tree.others.items() if kind.startswith("pdep")}
        states = [(frozenset(), frozenset(), frozenset(), acting) for acting in subsets(pdeps)]
        first = [chance(lambda chosen, state=state: chosen == state[3], pdeps) for state in states]
        states.append("failed")
        numbers, flows, outcomes = {state: i for i, state in enumerate(states)}, [], cache(self.outcomes)
        for state in states:
            for event, (rate, dormancy) in self.tree.events.items() if state != "failed" else ():
                rate *= 1 if self.is_awake(event, dict(state[2])) else dormancy
                if rate and event not in state[0] and (after := self.settled(state, event)):
                    for end, p in outcomes(after):
                        if (end := "failed" if self.top in end[0] else end) not in numbers:
                            numbers[end] = len(states)
                            states.append(end)
                        flows.append((numbers[state], numbers[end], rate * p))
        if len(states) > 700:
            return None
        generator = np.zeros((len(states), len(states)))
        for source, target, rate in flows:
            generator[source, [source, target]] += -rate, rate
        start, down = np.pad(first, (0, len(states) - len(first))), np.array([s == "failed" for s in states], float)
        return _measures(start, generator, down, {}, mission)


def dynamic_measures(tree, mission):
    """None if the chain is too large for a dense matrix."""
    return _DynamicChain(tree).measures(mission)
