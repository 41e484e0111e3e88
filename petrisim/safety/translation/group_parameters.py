"""The parameters of one group in a net. Each is declared when it is first used, so that none is unused."""

from collections.abc import Callable, Sequence

from petrisim.safety.spec.description import CommonCause, Device, Group, Test
from petrisim.safety.spec.values import fraction_text, lookup_key, rate_text, staggered_times, time_text
from petrisim.safety.translation.net_text import NetText

_SMALLEST_CLASS = 1e-9  # of coverage. In a smaller one, the rounding of a formula could give a negative rate.


class GroupParameters:
    """`copies` is the number of channels that have places of their own. Their index is `i`."""

    def __init__(self, text: NetText, group: Group, causes: Sequence[CommonCause], copies: int) -> None:
        self.text, self.group, self.causes, self.copies = text, group, causes, copies
        self.by_device = bool(group.channels) and text.has_device_parameters

    def param(self, key: str, value: float | Sequence[float], written: Callable[[float], str]) -> str:
        return self.formula(key, [written(item) for item in (value if isinstance(value, Sequence) else [value])])

    def formula(self, key: str, texts: Sequence[str]) -> str:
        """`texts` has one value for all channels, or one for each."""
        name, alike = self.text.name(self.group.name, key), len(set(texts[: self.copies])) == 1
        if self.text.is_new(name):
            items = [f"{name}[{i}] = {item}" for i, item in enumerate(texts, 1)]
            self.text.add([f"param {name} = {texts[0]}" if alike else f"param {', '.join(items)}"])
        return name if alike else f"{name}[i]"

    def of_device(self, device: Device, key: str, value: str) -> str:
        name = self.text.name(f"device {device.name}", key)
        if self.text.is_new(name):
            self.text.add([f"param {name} = {value}"])
        return name

    def rate(self, key: str) -> str:
        """`lambda_du`, `lambda_dd` or `lambda_s` of a channel."""
        if not self.by_device:
            return self.param(key, getattr(self.group, key), rate_text)
        terms = ([self.device_rate(d, key) for d in channel if getattr(d, key)] for channel in self.group.channels)
        return self.formula(key, [" + ".join(own) or "0 /h" for own in terms])

    def device_rate(self, device: Device, key: str) -> str:
        return self.of_device(device, key, rate_text(getattr(device, key)))

    def lowest(self, rate: str) -> str:
        return f"min({rate} for i in 1..{self.copies})" if rate.endswith("]") else rate

    def split_rate(self, key: str, beta_key: str) -> tuple[str, str]:
        """The independent failure rate of a channel, and the rate of the group's common cause if there is one."""
        group, rate, beta = self.group, self.rate(key), getattr(self.group, beta_key)
        shared = [self.text.name(cause.name, "rate") for cause in self.causes if key == "lambda_du"]
        common = ""
        if key == "lambda_du" and group.lambda_ccf and group.size > 1:
            common = self.param("lambda_ccf", group.lambda_ccf, rate_text)
        elif group.size > 1 and beta and min(getattr(group, key)):
            left = f"max(0, {' - '.join([self.lowest(rate), *shared])})" if shared else self.lowest(rate)
            product = f"{self.param(beta_key, beta, fraction_text)} * {left}"
            common = self.formula(key.replace("lambda", "common"), [product])
        own = " - ".join(filter(None, [rate, *shared, common]))
        # A sum of rates is rounded, so it may be just below a rate that takes all of it.
        may_round = shared or (group.channels and key == "lambda_du" and group.lambda_ccf)
        return rate if own == rate else f"max(0, {own})" if may_round else f"({own})", common

    def coverage(self, test: Test) -> str:
        group = self.group
        if test is group.tests[-1] and not group.has_uncovered_part:
            return "1"
        key, count = f"test{test.number}_coverage", len(group.tests) + group.has_uncovered_part
        classes = (part for channel in range(group.size) for part in group.fractions(channel)[:count])
        if not (test.is_by_device and self.by_device) or min(classes) < _SMALLEST_CLASS or not min(group.lambda_du):
            return self.param(key, test.coverage, fraction_text)
        rate, name = self.rate("lambda_du"), lookup_key(test.name)
        totals = (rate.replace("[i]", f"[{i}]") for i in range(1, group.size + 1))
        return self.formula(key, [self._mean_coverage(*own, name) for own in zip(group.channels, totals, strict=True)])

    def _mean_coverage(self, channel: Sequence[Device], total: str, test: str) -> str:
        devices = [device for device in channel if device.lambda_du]
        coverages = [self.of_device(d, f"coverage_{test}", fraction_text(d.coverage_of(test) or 0.0)) for d in devices]
        rates = [self.device_rate(device, "lambda_du") for device in devices]
        covered = " +\n    ".join(f"{coverage} * {rate}" for coverage, rate in zip(coverages, rates, strict=True))
        return f"({covered}) / {total}" if len(devices) > 1 else coverages[0]

    def coverage_factor(self, level: int, mean: bool) -> str:
        """The factor on lambda_du for the failures that one test adds. `mean` averages it over the channels."""

        def coverage(test: Test) -> str:
            name = self.coverage(test)
            return f"sum({name} for i in 1..{self.copies}) / {self.copies}" if mean and name.endswith("]") else name

        return range_factor(*["0", *map(coverage, self.group.tests), "1"][level : level + 2])

    def interval(self, test: Test) -> str:
        return self.param(f"test{test.number}_interval", test.intervals, time_text)

    def duration(self, test: Test) -> str:
        return self.param(f"test{test.number}_duration", test.duration, time_text) if test.duration else "0"

    def first(self, test: Test) -> str:
        """The time of the first test, or nothing if that is one interval."""
        every = self.interval(test)
        if test.first == test.intervals:
            return ""
        if test.first == staggered_times(test.intervals):
            return f"{every} * i / {self.group.size}"
        if test.first == tuple(interval + i * test.duration for i, interval in enumerate(test.intervals)):
            return f"{every} + (i - 1) * {self.duration(test)}"
        return self.param(f"test{test.number}_first", test.first, time_text)


def range_factor(low: str, high: str) -> str:
    """Multiplies a rate by the length of a part of the range from 0 to 1."""
    return f" * ({high} - {low})" if low != "0" else f" * {high}" if high != "1" else ""
