"""The manual's model of a safety function and its devices as an explicit Markov chain, with no code of petrisim.

Groups, devices and common causes are dicts with the keys of the file, in plain numbers, and with the weakest test
first. A channel is ("ok",), ("undetected", level, device), ("repair", mean, was detected), ("in_test", level, end),
("found", level, end) or ("bypassed", level, end, what it is apart from that). A group is its channels, and then for
each channel whether it has failed safe.
"""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.linalg import expm

OK = ("ok",)


def ranges(weights):
    """Splits the range from 0 to 1 wherever a list has a bound. Yields each length, with each list's index."""
    bounds = [np.cumsum(own) / np.sum(own) for own in weights]
    for low, high in itertools.pairwise(sorted({0, *np.concatenate(bounds).round(13)})):
        yield high - low, [int(np.searchsorted(own, (low + high) / 2)) for own in bounds]


class Group:
    def __init__(self, keys, devices=None):
        self.keys, self.tests, self.needed = keys, keys.get("test") or [], None
        vote = keys.get("vote", "1oo1")
        if "cut_sets" in keys:
            self.cut_sets = [{channel - 1 for channel in members} for members in keys["cut_sets"]]
            self.size = max(map(max, keys["cut_sets"]))
        else:
            self.needed, self.size = map(int, vote.removesuffix("D").split("oo"))
        self.on_detected = "remove" if vote.endswith("D") else keys.get("on_detected", "failed")
        if names := keys.get("channels") or ("channel" in keys and [keys["channel"]] * self.size):
            # A common cause takes the devices in the order of their replacement.
            self.devices = [sorted((devices[name] for name in own), key=self.replaced_at) for own in names]
        else:
            rates = {key: self.each(keys.get(key) or 0) for key in ("lambda_du", "lambda_dd", "lambda_s")}
            self.devices = [[{key: own[i] for key, own in rates.items()}] for i in range(self.size)]
        self.du, self.dd, self.safe = (
            [sum(device.get(key, 0) for device in own) for own in self.devices]
            for key in ("lambda_du", "lambda_dd", "lambda_s")
        )
        self.shared, self.device_fractions = 0, functools.cache(self._device_fractions)
        self.mttr, self.mrt = self.each(keys["mttr"]), self.each(keys.get("mrt", keys["mttr"]))
        self.new = (OK,) * self.size + (False,) * self.size
        # Each state of a group occurs in many states of the function.
        for name in ("down", "tripped", "votes_to_trip"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def each(self, value):
        return value if isinstance(value, list) else [value] * self.size

    def replaced_at(self, device):
        intervals = {owner["replace_every"] for owner in (self.keys, device) if "replace_every" in owner}
        return sorted(intervals) or [math.inf]

    def _device_fractions(self, i):
        """The fraction of a channel's undetected failures in each class of coverage and each device."""
        table = []
        for device in self.devices[i]:
            named = [device.get("coverage", {}).get(test.get("name"), 1) for test in self.tests]
            covered = [self.each(test.get("coverage", own))[i] for test, own in zip(self.tests, named, strict=True)]
            table.append(np.diff([0, *covered, 1]) * (device["lambda_du"] / self.du[i] if self.du[i] else 1))
        return np.transpose(table)

    def fractions(self, i):
        return self.device_fractions(i).sum(axis=1)

    def owners(self, i, level):
        own = self.device_fractions(i)[level]
        return own if own.sum() > 1e-14 else self.device_fractions(i).sum(axis=0)

    def undetected(self, i, level, device):
        # Devices that are replaced together need not be told apart.
        return "undetected", level, tuple(self.replaced_at(self.devices[i][device]))

    def after_test(self, i):
        return ("repair", self.mrt[i], False) if self.mrt[i] else OK

    def rule(self, channel):
        """How the logic counts a channel."""
        if channel[0] in ("in_test", "found", "bypassed"):
            test = self.tests[channel[1]]
            return "works" if test.get("offline") and channel[0] == "in_test" else test.get("bypass", "failed")
        return "works" if channel == OK else self.on_detected if channel[0] == "repair" and channel[2] else "failed"

    def in_vote(self, state):
        return [i for i in range(self.size) if self.rule(state[i]) != "remove"]

    def defeated_by(self, state, channels):
        failed, left = set(channels), len(self.in_vote(state))
        if self.needed is None:
            return any(members <= failed for members in self.cut_sets)
        return left - len(failed) < min(self.needed, left)

    def tripped(self, state):
        repairs = [i for i in range(self.size) if state[i][0] == "repair"]
        return bool(self.keys.get("detected_trips")) and self.defeated_by(state, repairs)

    def votes_to_trip(self, state):
        left = self.in_vote(state)
        votes = {i for i in left if state[self.size + i] or self.rule(state[i]) == "trip"}
        if self.needed is None:
            return all(members & votes for members in self.cut_sets)
        return len(votes) >= min(self.needed, len(left))

    def down(self, state):
        failed = (i for i in range(self.size) if self.rule(state[i]) == "failed")
        return self.defeated_by(state, failed) and not self.tripped(state)

    def struck(self, state, failed):
        return (*(new if old == OK else old for old, new in zip(state, failed, strict=False)), *state[self.size :])

    def moves(self, state):
        """Each next state, its rate, and whether it is a safe or a detected failure."""
        keys, channels = self.keys, range(self.size)
        beta = keys["lambda_ccf"] / min(self.du) if "lambda_ccf" in keys else keys.get("beta", 0)
        beta_d = keys.get("beta_d", beta / 2)
        common_du = keys.get("lambda_ccf", beta * (min(self.du) - self.shared))
        common_dd, common_safe = beta_d * min(self.dd), keys.get("beta_s", beta_d) * min(self.safe)
        for level in range(len(self.tests) + 1):
            mean = np.mean([self.fractions(i)[level] for i in channels])
            for share, devices in ranges([self.owners(i, level) for i in channels]):
                failed = [self.undetected(i, level, device) for i, device in enumerate(devices)]
                yield self.struck(state, failed), common_du * mean * share, False
        yield self.struck(state, [("repair", mean, True) for mean in self.mttr]), common_dd, True
        yield (*state[: self.size], *[True] * self.size), common_safe, True
        for i in channels:
            if state[i] == OK:
                for (level, device), fraction in np.ndenumerate(self.device_fractions(i)):
                    rate = (self.du[i] - self.shared - common_du) * fraction
                    yield put(state, i, self.undetected(i, level, device)), rate, False
                yield put(state, i, ("repair", self.mttr[i], True)), self.dd[i] - common_dd, True
            elif state[i][0] == "repair":
                yield put(state, i, OK), 1 / state[i][1], False
            if state[self.size + i]:
                yield put(state, self.size + i, False), 1 / self.mttr[i], False
            else:
                yield put(state, self.size + i, True), self.safe[i] - common_safe, True

    def schedule(self, mission):
        """For each test time, the strongest test of each channel. Each time of a replacement is listed too."""
        due = defaultdict(dict)
        for (level, test), i in itertools.product(enumerate(self.tests), range(self.size)):
            every = self.each(test["interval"])[i]
            first = every * (i + 1) / self.size if test.get("stagger") else self.each(test.get("first", every))[i]
            first += i * test.get("duration", 0) if test.get("in_turn") else 0
            for k in range(math.floor((mission - first) / every + 1e-9) + 1):
                due[round(first + k * every, 6)][i] = level
        for every in {every for own in self.devices for device in own for every in self.replaced_at(device)}:
            for k in range(1, math.ceil(mission / every)):
                due[round(k * every, 6)].update()
        return due

    def replaced(self, channel, time):
        if channel[0] == "bypassed":
            return (*channel[:3], self.replaced(channel[3], time))
        is_due = channel[0] == "undetected" and any(time and time % every == 0 for every in channel[2])
        return OK if is_due else channel

    def ended(self, i, channel, time):
        if channel[0] not in ("in_test", "found", "bypassed") or channel[2] != time:
            return [(channel, 1)]
        if channel[0] != "in_test":
            return [(self.after_test(i) if channel[0] == "found" else channel[3], 1)]
        breaks, spoils = (self.tests[channel[1]].get(key, 0) for key in ("causes_failure", "leaves_failed"))
        owners = self.owners(i, channel[1])
        left = [(self.undetected(i, channel[1], device), spoils * p) for device, p in enumerate(owners / owners.sum())]
        return [(OK, 1 - breaks - spoils), (self.after_test(i), breaks), *left]

    def begun(self, state, due, time, done=()):
        if not due:
            yield state, 1
            return
        i = max(due, key=due.get)
        level, rest = due[i], {other: due[other] for other in due if other != i}
        test, inner = self.tests[level], state[i][3] if state[i][0] == "bypassed" else state[i]
        end, misses = round(time + test.get("duration", 0), 6), test.get("misses", 0)
        is_bypassed = state[i][0] == "undetected" and end > time and test.get("bypass", "failed") != "failed"
        unseen = ("bypassed", level, end, inner) if is_bypassed else state[i]
        ways = [(unseen, 1, rest)]
        if state[i] == OK:
            ways = [(("in_test", level, end), 1, rest)]
        elif inner[0] == "undetected" and inner[1] <= level:
            others = {j: level for j in range(self.size) if test.get("check_others") and j not in (*done, i)}
            ways = [(unseen, misses, rest), (("found", level, end), 1 - misses, rest | others)]
        for channel, probability, later in ways:
            yield from ((s, probability * p) for s, p in self.begun(put(state, i, channel), later, time, (*done, i)))

    def jump(self, state, due, time):
        def ends(channels):
            return joint([self.ended(i, channel, time) for i, channel in enumerate(channels)])

        for first, p in ends([self.replaced(channel, time) for channel in state[: self.size]]):
            for second, q in self.begun(first, due, time):
                yield from (((*s, *state[self.size :]), p * q * r) for s, r in ends(second) if q)


def put(items, position, item):
    return (*items[:position], item, *items[position + 1 :])


def joint(choices):
    for picked in itertools.product(*choices):
        if probability := math.prod(probability for _, probability in picked):
            yield tuple(item for item, _ in picked), probability


def measures(keys, mission, fails=any, demand=None, devices=None, common_causes=()):
    """PFDavg, PFH and STR. With `demand`, a rate and a duration, only accident_frequency is valid."""
    groups, causes = [Group(group, devices) for group in keys], []
    for cause in common_causes:
        linked = [position for position, group in enumerate(keys) if group["name"] in cause["groups"]]
        causes.append((linked, cause.get("rate") or cause["beta"] * min(min(groups[g].du) for g in linked)))
        for position in linked:
            groups[position].shared += causes[-1][1]
    new = (*(group.new for group in groups), False)

    @functools.cache
    def down(state):
        return fails([group.down(own) for group, own in zip(groups, state, strict=False)])

    def arrive(before, after, by_failure=False):
        """Where a move ends, and the failures, trips and accidents that it counts."""
        trips = by_failure * sum(
            trips(b) and not trips(a)
            for g, a, b in zip(groups, before, after, strict=False)
            for trips in (g.tripped, g.votes_to_trip)
        )
        accident = after[-1] and down(after)
        end = new if accident else after if demand and demand[1] else put(after, len(groups), False)
        return end, np.array([0, down(after) and not down(before), trips, accident], dtype=float)

    def moves(state):
        for position, group in enumerate(groups):
            yield from ((put(state, position, own), *more) for own, *more in group.moves(state[position]))
        for linked, rate in causes:
            channels = [(groups[position], i) for position in linked for i in range(groups[position].size)]
            for fraction, levels in ranges([group.fractions(i) for group, i in channels]):
                struck = list(zip(channels, levels, strict=True))
                for share, owners in ranges([group.owners(i, level) for (group, i), level in struck]):
                    failed = iter(g.undetected(i, lv, d) for ((g, i), lv), d in zip(struck, owners, strict=True))
                    after = list(state)
                    for position in linked:
                        own = list(itertools.islice(failed, groups[position].size))
                        after[position] = groups[position].struck(state[position], own)
                    yield tuple(after), rate * fraction * share, False
        if demand:
            yield put(state, len(groups), not state[-1]), 1 / demand[1] if state[-1] else demand[0], False

    @functools.cache
    def known_moves(state):
        return [(rate, *arrive(state, target, cause)) for target, rate, cause in moves(state) if rate > 1e-20]

    schedules = [group.schedule(mission) for group in groups]
    lengths = {0, *(test.get("duration", 0) for group in groups for test in group.tests)}
    times = {round(time + length, 6) for schedule in schedules for time in schedule for length in lengths}
    probabilities, totals, now = {new: 1.0}, np.zeros(4), 0.0
    for time in sorted({mission, *(time for time in times if time <= mission)}):
        states, numbers, entries = list(probabilities), {state: n for n, state in enumerate(probabilities)}, []
        for state in states:
            for rate, end, counts in known_moves(state):
                if numbers.setdefault(end, len(states)) == len(states):
                    states.append(end)
                entries.append((numbers[state], numbers[end], rate, counts))
        matrix = np.zeros((len(states) + 4,) * 2)
        matrix[: len(states), -4] = [down(state) for state in states]
        for row, column, rate, counts in entries:
            matrix[row, column] += rate
            matrix[row, row] -= rate
            matrix[row, -4:] += rate * counts
        vector = np.array([*(probabilities.get(state, 0) for state in states), 0, 0, 0, 0]) @ expm(
            matrix * (time - now)
        )
        totals, probabilities, now = totals + vector[-4:], defaultdict(float), time
        for state, probability in zip(states, vector, strict=False):
            ways = [
                list(g.jump(own, c.get(time, {}), time)) for g, own, c in zip(groups, state, schedules, strict=False)
            ]
            for after, fraction in joint(ways):
                end, counts = arrive(state, (*after, state[-1]))
                probabilities[end] += probability * fraction
                totals += probability * fraction * counts * (time > 0)
    return dict(zip(("PFDavg", "PFH", "STR", "accident_frequency"), totals / mission, strict=True))
