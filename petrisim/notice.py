"""A warning that is kept with a result, and phrases that many messages use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from petrisim.option_names import command

_IS_INFINITE = "is infinite"  # stored results are read by these words


@dataclass(frozen=True)
class Notice:
    """A warning that is kept with a result.

    Attributes:
        code: Its kind. The code stays the same in later releases, so a script can test it.
        message: The text for the user.
        measure: The name of the measure that it concerns, or None.
    """

    code: str
    message: str
    measure: str | None = None


def advice_to_solve() -> str:
    return f"see whether {command('solve')} can solve the net exactly"


def without_advice_to_solve(notice: Notice) -> Notice:
    """For a result that is shown beside the exact one."""
    return replace(notice, message=notice.message.removesuffix(f", or {advice_to_solve()}"))


def infinite_time(name: str, value: float, why: str) -> Notice:
    """For a measure with this `value` that uses an infinite `mean_time_to`."""
    subject = _IS_INFINITE if value == math.inf else "uses a mean_time_to that is infinite"
    return Notice("infinite-time", f"{name} {subject}: {why}", name)


def says_infinite(notice: Notice) -> bool:
    """A measure that only uses an infinite time has the same code, but may be undefined, as `0 * MTTF` is."""
    return notice.code == "infinite-time" and notice.message.startswith(f"{notice.measure} {_IS_INFINITE}")


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 place`, `2 places` or `1,000 histories`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cut short when there are many."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
