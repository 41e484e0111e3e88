"""Writes a group of devices with the components of the standard library, where they have the same meaning."""

from petrisim.language.syntax import STANDARD
from petrisim.safety.spec.description import Description, Group
from petrisim.safety.spec.values import time_text
from petrisim.safety.translation.channels import Channels
from petrisim.safety.translation.group_net import has_simple_tests

IMPORT = f"import {STANDARD}"


def fits_library(function: Description, group: Group) -> bool:
    """A group with its own rates keeps the names of its places, which users' measures may read."""
    has_more = group.shares or group.changes_vote or group.detected_trips or group.fixed_repair
    tests_fit = len(group.tests) in (1, 2) and has_simple_tests(group) and group.has_equal_channels
    is_usual = group.channels and max(group.lambda_du + group.lambda_dd) < 1 and group.structure.needed is not None
    return bool(is_usual and tests_fit and not has_more and not function.causes_of(group))


class LibraryGroup(Channels):
    def write(self) -> None:
        """Declares `down`."""
        group, params = self.group, self.params
        channel, common = dict[str, str](), dict[str, str]()
        channel["lambda_du"], common["rate"] = params.split_rate("lambda_du", "beta")
        if any(group.lambda_dd):
            channel["lambda_dd"], common["detected_rate"] = params.split_rate("lambda_dd", "beta_d")
        channel["mttr"] = params.param("mttr", group.mttr, time_text)
        channel["mrt"] = params.param("mrt", group.mrt, time_text) if group.mrt != group.mttr else ""
        for prefix, test in zip(("", "partial_"), reversed(group.tests), strict=False):
            channel |= {f"{prefix}interval": params.interval(test), f"{prefix}first": params.first(test)}
            channel[f"{prefix}coverage"] = params.coverage(test)
        if any(common.values()):
            # Channels of unlike devices may have formulas whose equal values are rounded differently.
            coverages = {key: params.lowest(value) for key, value in channel.items() if key.endswith("coverage")}
            channel["common"], common["rate"] = self.name("common_cause"), common["rate"] or "0 /h"
            self.text.add([f"use {channel['common']}: CommonCause({_arguments(common | coverages)})"])
        name = self.name("channel") + self.index
        self.text.add([f"use {name}: TestedChannel({_arguments(channel)})"], self.copies)
        self.text.add([f"let {self.name('down')} = {self.over_channels(f'{name}.ok')} < {group.structure.needed}"])


def _arguments(values: dict[str, str]) -> str:
    given = [f"{key} = {value}" for key, value in values.items() if value]
    return ",\n      ".join(", ".join(given[start : start + 2]) for start in range(0, len(given), 2))
