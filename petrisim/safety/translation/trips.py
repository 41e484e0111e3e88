"""Writes the parts of a net that count spurious trips."""

from petrisim.safety.spec.description import Group
from petrisim.safety.translation.channels import Channels
from petrisim.safety.translation.group_net import GroupNet
from petrisim.safety.translation.net_text import NetText, transition


def has_alike_safe_failures(group: Group) -> bool:
    """Whether it is enough to count the channels that have failed safe, as long as the vote does not change."""
    alike = len(set(group.lambda_s)) == len(set(group.mttr)) == 1 and group.structure.needed is not None
    return alike and not group.fixed_repair


def trips_by_vote(group: Group) -> bool:
    """Whether safe failures, or channels that the logic knows to be out, can complete the vote to trip."""
    return any(group.lambda_s) or group.detected_changes_vote


class TripCounter:
    """Counts how often a failure makes `tripped` or `spurious` true. A trip that a test completes does not count."""

    def __init__(self, text: NetText, group: Group, condition: str) -> None:
        self.text, self.condition = text, text.name(group.name, condition)
        by_test = condition == "tripped" and bool(group.tests) and any(group.mrt)
        self.needs_cause = by_test or group.changes_vote
        self.cause, self.before, self.counts, self.notes = (
            text.name(group.name, f"{condition}_{suffix}") for suffix in ("by_failure", "before", "counts", "notes")
        )

    @property
    def clause(self) -> str:
        """For each transition that is a failure which may complete the trip."""
        return f"!! {self.cause} = true" if self.needs_cause else ""

    def write(self) -> str:
        """Returns the number of trips per hour."""
        if not self.needs_cause:
            return f"frequency({self.condition})"
        low, high = (f"priority {start}" for start in self.text.priorities(2, 1))
        cause, before, now = self.cause, self.before, self.condition
        update = f"?? {cause} | {before} != {now}", f"!! {before} = {now}, {cause} = false"
        self.text.add([
            "// A trip counts only if a safe or a detected failure completes it.",
            f"var {cause} = false, {before} = false",
            transition(self.counts, "", "drc 0", f"?? {cause}, {now}, !{before}", f"!! {before} = true", high),
            transition(self.notes, "", "drc 0", *update, low),
        ])  # fmt: skip
        return f"firings({self.counts}) / mission"


class SafeNet(Channels):
    """The safe failures of a group. They are independent of its dangerous failures."""

    def write(self, dangerous: GroupNet | None, on_failure: str) -> None:
        """Declares `spurious`: enough channels vote to trip the process without a demand."""
        if any(self.group.lambda_s):
            sound = self.place("sound")
            self.failure("safe", "sound", "safe", self.params.split_rate("lambda_s", "beta_s"), on_failure)
            self.restoration("reset", self.place("safe"), sound, "mttr")
            self.declare()
        self.text.add([f"let {self.name('spurious')} = {self._votes_to_trip(dangerous)}"])

    def _votes_to_trip(self, dangerous: GroupNet | None) -> str:
        structure, safe = self.group.structure, self.existing("safe")
        voting, removed = (dangerous.out_of_service(rule) if dangerous else [] for rule in ("trip", "remove"))
        if structure.needed is None:
            sets = ([f"#{name}[{i + 1}]" for i in cut_set for name in safe + voting] for cut_set in structure.cut_sets)
            return " & ".join(f"{' + '.join(marks)} > 0" for marks in sets)
        if dangerous is None:
            return f"{self.total(safe)} >= {structure.needed}"
        terms = [dangerous.marks(voting)] if voting else []
        if safe:
            terms.append(self.marks(safe) + (f" * ({dangerous.marks(removed)} == 0)" if removed else ""))
        votes = dangerous.over_channels(f"max({', '.join(terms)})" if terms[1:] else terms[0]) if terms else "0"
        return f"{votes} >= {dangerous.needed()}"
