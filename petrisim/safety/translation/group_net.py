"""Writes the part of a net that models one group of channels.

A channel is one token. It is in `ok`, in a repair place, in a place of a running test, or, after a dangerous undetected
failure, in the `hidden` place of the weakest test that covers that failure. These nets simulate quickly: nothing fires
and no conflict needs a random choice as long as nothing has failed and no test affects a working channel.
"""

from collections.abc import Iterator, Sequence

from petrisim.language.writer import number_text
from petrisim.safety.spec.description import Group, Replacement, Test
from petrisim.safety.spec.replacement import together
from petrisim.safety.spec.values import fraction_text, rounded, time_text
from petrisim.safety.translation.channels import Channels


def has_simple_tests(group: Group) -> bool:
    """Whether the only effect of each test is to send the failures that it covers to repair immediately."""
    checks = any(test.check_others and test.is_staggered for test in group.tests)
    return not checks and not any(test.affects_working or test.misses for test in group.tests)


def can_pool(group: Group) -> bool:
    """Whether the channels are interchangeable, so that it is enough to count the channels in each state."""
    alike = group.has_equal_channels and len(set(group.shares)) < 2 and not any(t.is_staggered for t in group.tests)
    return alike and group.structure.needed is not None and has_simple_tests(group) and not group.fixed_repair


class GroupNet(Channels):
    """The dangerous failures of a group."""

    def write(self, on_detected: str = "") -> None:
        """Declares `down`, and `tripped` for detected trips. `on_detected` is a clause for each detected failure."""
        group, ok = self.group, self.place("ok")
        if any(group.lambda_du):
            self.undetected_failures()
        if any(group.lambda_dd):
            self.failure("dd", "ok", "repair", self.params.split_rate("lambda_dd", "beta_d"), on_detected)
        if has_simple_tests(group):
            self.simple_tests()
        else:
            self.detailed_tests()
        self.replacements()
        for suffix, key in (("repair", "mttr"), ("repair_found", "mrt")):
            if self.existing(suffix):
                self.restoration(suffix.replace("repair", "restored"), self.place(suffix), ok, key)
        self.declare()
        stopped = [self.name(f"in_test{t.number}") for t in group.tests if t.offline and t.duration]
        down = self.vote_lost([self.name("ok"), *stopped, *self.out_of_service("trip")], marks_failed=False)
        if group.detected_trips:
            tripped = self.vote_lost(self.existing("repair", "repair_found"), marks_failed=True)
            self.text.add([f"let {self.name('tripped')} = {tripped}"])
            down = f"({down}) & !{self.name('tripped')}"
        self.text.add([f"let {self.name('down')} = {down}"])

    # The vote

    def out_of_service(self, rule: str) -> list[str]:
        """The places of the channels that the logic knows to be out, and treats by the rule "trip" or "remove"."""
        tests = (test.number for test in self.group.tests if test.changes_vote and test.bypass == rule)
        under_test = [f"{place}{number}" for number in tests for place in ("in_test", "found", "bypassed")]
        return self.existing(*(["repair"] if self.group.on_detected == rule else []), *under_test)

    def left_in_vote(self) -> str:
        return " - ".join([str(self.group.size), *(self.total([name]) for name in self.out_of_service("remove"))])

    def needed(self) -> str:
        """K of the vote."""
        needed = self.group.structure.needed
        return f"min({needed}, {self.left_in_vote()})" if self.out_of_service("remove") else str(needed)

    def vote_lost(self, names: Sequence[str], marks_failed: bool) -> str:
        """The condition that the group is down. `names` hold failed channels if `marks_failed`, else working ones."""
        structure = self.group.structure
        if not names:
            return "false"
        if structure.needed is not None:
            spare = f"{self.left_in_vote()} - {self.needed()}" if self.out_of_service("remove") else structure.tolerance
            return self.total(names) + (f" > {spare}" if marks_failed else f" < {self.needed()}")
        sums = [(" + ".join(f"#{name}[{i + 1}]" for i in s for name in names), len(s)) for s in structure.cut_sets]
        return " | ".join(f"{total} >= {size}" if marks_failed else f"{total} == 0" for total, size in sums)

    # Undetected failures

    @property
    def levels(self) -> range:
        """The classes of coverage: one for each test, and one for what no test covers."""
        return range(len(self.group.tests) + self.group.has_uncovered_part)

    def replacements_in(self, levels: Sequence[int]) -> list[Replacement]:
        shares = (self.group.shares_of(channel, level) for level in levels for channel in range(self.group.size))
        return list(dict.fromkeys(replacement for own in shares for replacement, _ in own))

    def hidden(self, level: int, replacement: Replacement) -> str:
        """The suffix of the place for one class of coverage, in the devices that are replaced at these intervals."""
        tests, suffix = self.group.tests, "hidden"
        if level < len(tests) and len(self.levels) > 1:
            suffix += str(tests[level].number)
        elif len(self.levels) > 1 and not replacement:
            suffix += "_for_good"
        kinds = self.replacements_in(self.levels)
        if replacement and (len(kinds) > 1 or level == len(tests) > 0):
            suffix += "_until_replaced" + (str(kinds.index(replacement) + 1) if sum(map(bool, kinds)) > 1 else "")
        return suffix

    def hidden_in(self, level: int) -> Iterator[tuple[str, str]]:
        """The suffix of each place of one class of coverage, and a factor for its share of the class."""
        replacements = self.replacements_in([level])
        for replacement in replacements:
            suffix = self.hidden(level, replacement)
            shares = [dict(self.group.shares_of(i, level)).get(replacement, 0.0) for i in range(self.group.size)]
            yield suffix, f" * {self.params.param(f'{suffix}_share', shares, number_text)}" if replacements[1:] else ""

    def undetected_failures(self) -> None:
        own, common = self.params.split_rate("lambda_du", "beta")
        for level in self.levels:
            factor, mean = (self.params.coverage_factor(level, mean) for mean in (False, True))
            for suffix, share in self.hidden_in(level):
                self.own_failure(f"fails_du{suffix.removeprefix('hidden')}", "ok", suffix, own + factor + share)
            ways = list(together([self.group.shares_of(i, level) for i in range(self.copies)])) if common else []
            for number, (low, high, replacements) in enumerate(ways, 1):
                targets = [self.hidden(level, replacement) for replacement in replacements]
                kind = targets[0].removeprefix("hidden") + (f"_{number}" if len(set(targets)) > 1 else "")
                share = f" * {number_text(rounded(high - low))}" if ways[1:] else ""
                self.common_failure(f"common_cause_du{kind}", "ok", targets, common + mean + share)

    def covered(self, level: int) -> list[tuple[str, str]]:
        """The places of undetected failures that a test covers, each with a suffix for the names of its transitions."""
        suffixes = [self.hidden(weaker, kind) for weaker in range(level + 1) for kind in self.replacements_in([weaker])]
        several = len(suffixes) > 1
        return [(self.place(suffix), f"_{suffix}" if several else "") for suffix in suffixes if self.existing(suffix)]

    def bypassed(self) -> list[str]:
        """The places that mark a channel as under a test which does not find its failure."""
        return self.existing(*(f"bypassed{test.number}" for test in self.group.tests))

    def if_none_in(self, names: Sequence[str], target: str) -> str:
        """An arc to `target`, unless the channel has a token in one of these places."""
        return f"(1 - {self.marks(names).replace(' + ', ' - ')})*{target}" if names else target

    def emptying(self, hidden: str, target: str) -> tuple[str, str]:
        """The arcs and the guard that move every channel in this place at one time."""
        weight = f"(#{hidden})*" if self.pooled else ""
        return f"{weight}{hidden} -> {weight}{target}", f"?? #{hidden} > 0" if self.pooled else ""

    def replacements(self) -> None:
        # A replacement comes before a test at the same time, so that its failures need no repair.
        stages = self.text.priorities(2, self.copies) if self.group.shares else []
        intervals = self.group.replacement_intervals
        kinds = {self.hidden(level, kind): kind for level in self.levels for kind in self.replacements_in([level])}
        for suffix, kind in kinds.items():
            for stage, interval in zip(stages, kind if self.existing(suffix) else (), strict=False):
                number = intervals.index(interval) + 1 if intervals[1:] else ""
                every = self.params.param(f"replace_every{number}", interval, time_text)
                hidden, back = self.place(suffix), self.if_none_in(self.bypassed(), self.place("ok"))
                arcs, guard = self.emptying(hidden, back)
                if any(test.leaves_failed for test in self.group.tests):
                    # It is always enabled, so it fires only once at its time, before that test leaves a failure.
                    count = (
                        f"(#{hidden} * {back.removesuffix('*' + self.place('ok'))})"
                        if self.bypassed()
                        else f"(#{hidden})"
                    )
                    arcs = f"(#{hidden})*{hidden} -> {count}*{self.place('ok')}"
                self.add(f"replaced{number}_{suffix}", arcs, f"periodic(every = {every})", guard, self.ranked(stage))

    # Tests

    def after_finding(self) -> str:
        """The place that a channel goes to when a test has found its failure."""
        group = self.group
        as_detected = group.mrt == group.mttr and group.on_detected == "failed"
        return self.place("ok" if not any(group.mrt) else "repair" if as_detected else "repair_found")

    def schedule(self, test: Test) -> str:
        every, first = self.params.interval(test), self.params.first(test)
        return f"periodic(every = {every}, first = {first})" if first else f"periodic(every = {every})"

    def simple_tests(self) -> None:
        # If tests are due at the same time, the strongest fires first, so the others find nothing.
        for level, test in enumerate(self.group.tests):
            for hidden, kind in self.covered(level):
                arcs, guard = self.emptying(hidden, self.after_finding())
                self.add(f"test{test.number}_finds{kind}", arcs, self.schedule(test), guard, self.priority(level))

    def detailed_tests(self) -> None:
        tests, due = self.group.tests, self.name("due") + self.index
        for level, test in enumerate(tests):
            for kind in self.replacements_in([level]) if test.leaves_failed else ():
                self.place(self.hidden(level, kind))
        for level, test in enumerate(tests):
            if test.changes_vote and (self.uncovered(level) or (test.misses and self.covered(level))):
                self.place(f"bypassed{test.number}")
        hidden = " + ".join(f"#{place}" for place, _ in self.covered(len(tests) - 1))
        always = any(test.affects_working for test in tests)
        if not always and not hidden:
            return
        self.transitions += [
            f"// The rank of the strongest test that is due now; {len(tests) + 1} once the channel has taken it.",
            f"var {due} = 0",
        ]
        for level, test in enumerate(tests):
            clauses = "" if always else f"?? {hidden} > 0", f"!! {due} = max({due}, {level + 1})"
            priority = self.priority(len(tests) + level + 1)
            self.add(f"test{test.number}_date", "", self.schedule(test), *clauses, priority)
            self.test_of_failed(level, test)
            if self.existing(f"bypassed{test.number}"):
                self.bypass_of_failed(level, test)
            if test.affects_working:
                self.test_of_working(level, test)
        self.add("tests_over", "", "drc 0", f"?? {due} > 0", f"!! {due} = 0", self.priority(0))

    def apply_test(
        self, suffix: str, arcs: str, level: int, weight: str = "", alerts: bool = False, guards: Sequence[str] = ()
    ) -> None:
        """Adds a transition that applies the due test to a channel. With `alerts`, the others become due too."""
        due = self.name("due") + self.index
        others = [f"{other} = max({other}, {level + 1})" for other in self.each(self.name("due")) if alerts]
        taken = ", ".join([f"{due} = {len(self.group.tests) + 1}", *others])
        guard = ", ".join([f"?? {due} == {level + 1}", *guards])
        self.add(suffix, arcs, "drc 0", guard, f"!! {taken}", self.priority(level + 1), weight)

    def test_delay(self, test: Test) -> str:
        return f"drc {self.params.duration(test)}"

    def test_of_failed(self, level: int, test: Test) -> None:
        name, covered = f"test{test.number}", self.covered(level)
        if not covered:
            return
        found = self.place(f"found{test.number}") if test.duration else self.after_finding()
        misses = self.params.param(f"{name}_misses", test.misses, fraction_text) if test.misses else ""
        weight, alerts = f"weight 1 - {misses}" if misses else "", test.check_others and test.is_staggered
        other_test = "".join(f" + (#{place}{self.index})*{place}{self.index}" for place in self.bypassed())
        for hidden, kind in covered:
            self.apply_test(f"{name}_finds{kind}", f"{hidden}{other_test} -> {found}", level, weight, alerts)
            if misses:
                marks = (
                    [self.if_none_in(self.bypassed(), self.place(f"bypassed{test.number}"))]
                    if test.changes_vote
                    else []
                )
                arcs = f"{hidden} -> {' + '.join([hidden, *marks])}"
                self.apply_test(f"{name}_overlooks{kind}", arcs, level, f"weight {misses}")
        if test.duration:
            self.add(f"{name}_reports", f"{found} -> {self.after_finding()}", self.test_delay(test), self.priority(-2))

    def uncovered(self, level: int) -> list[str]:
        """The places of the undetected failures that a test does not cover."""
        stronger = self.levels[level + 1 :]
        return self.existing(
            *(self.hidden(other, kind) for other in stronger for kind in self.replacements_in([other]))
        )

    def bypass_of_failed(self, level: int, test: Test) -> None:
        """The logic bypasses a channel under test, even if that test does not find its failure."""
        name, bypassed = f"test{test.number}", self.place(f"bypassed{test.number}")
        if uncovered := self.uncovered(level):
            guards = f"{self.marks(uncovered)} > 0", f"{self.marks(self.bypassed())} == 0"
            self.apply_test(f"{name}_bypasses", f"-> {bypassed}", level, guards=guards)
        # A replacement may have removed the failure meanwhile.
        back = self.if_none_in(self.uncovered(-1) if self.group.shares else [], self.place("ok"))
        arcs = f"{bypassed} -> {back}" if self.group.shares else f"{bypassed} ->"
        self.add(f"{name}_bypass_ends", arcs, self.test_delay(test), self.priority(-2))

    def test_of_working(self, level: int, test: Test) -> None:
        name, ok, out = f"test{test.number}", self.place("ok"), self.place(f"in_test{test.number}")
        self.apply_test(f"{name}_starts", f"{ok} -> {out}", level)
        damages, rest = [], ["1"]
        if test.causes_failure:
            rest.append(self.params.param(f"{name}_causes_failure", test.causes_failure, fraction_text))
            damages.append(("breaks", self.after_finding(), rest[-1]))
        if test.leaves_failed:
            rest.append(self.params.param(f"{name}_leaves_failed", test.leaves_failed, fraction_text))
            for suffix, share in self.hidden_in(level):
                damages.append((f"spoils_{suffix}" if share else "spoils", self.place(suffix), rest[-1] + share))
        unharmed = f"max(0, {' - '.join(rest)})" if len(rest) > 2 else " - ".join(rest)
        for verb, target, weight in [("ends", ok, unharmed), *damages]:
            clauses = self.priority(-2), f"weight {weight}" if damages else ""
            self.add(f"{name}_{verb}", f"{out} -> {target}", self.test_delay(test), *clauses)
