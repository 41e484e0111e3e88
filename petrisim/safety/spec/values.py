"""Reads and checks the value of one key, and formats values with their units."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from petrisim import limits
from petrisim.errors import ModelError, did_you_mean, shortened
from petrisim.language.numerals import UnclearNumberError
from petrisim.language.tokens import canonical, plain_text
from petrisim.language.units import MIN_FIT, SYMBOLS, YEAR, digits_warning, find_unit
from petrisim.language.writer import number_text
from petrisim.model.quantities import quantity_text, read_stated

SHORTEST_TIME, LONGEST_TIME = 1e-9, 1e9  # hours
HIGHEST_RATE = 1e6  # per hour
_BARE_INTERVAL = 100  # hours. A smaller number was probably meant as years or months.
_BARE_LIFE = 1000  # the same, for a time that is usually many years
_BARE_RATE = 1e-3  # per hour. A larger number was probably meant per year.
PRIOR_USE = "prior use"
_WITH_UNIT = re.compile(r"\s*[\d.,]+(?:[eE][-+]?\d+)?\s*([^\W\d]+)\s*")


class BadValueError(Exception):
    """An error in a value. The message has no subject: the caller puts the file, the group and the key before it."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value. It is an error only if its device is used."""

    message: str
    hint: str


def shown(value: object) -> str:
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    text = repr(value) if isinstance(value, str) else str(value)
    return text.lower() if isinstance(value, bool) else shortened(text)


def word(value: object) -> str:
    return shown(value).strip("' ").lower()


def rounded(value: float) -> float:
    """Rounds to 15 digits, to remove the rounding error of arithmetic on decimal inputs."""
    return float(f"{value:.15g}")


def _quantity(value: object, dimension: int, hint: str) -> tuple[float, bool]:
    """The number, and whether it was given without a unit. `hint` shows a valid value."""
    if isinstance(value, Unreadable):
        raise BadValueError(value.message, value.hint)
    wanted: dict[float, str] = {1: "a time", 0: "a fraction", -1: "a rate"}
    value = quantity_text(value, "") if isinstance(value, timedelta) else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise BadValueError(f"must be {wanted[dimension]}, not {shown(value)}", hint)
    number, found, has_unit = _from_text(value, hint) if isinstance(value, str) else (value, 0, False)
    if has_unit and found != dimension:
        kind = wanted.get(found, "another kind of quantity")
        raise BadValueError(f"must be {wanted[dimension]}, but {shown(value)} is {kind}", hint)
    if not -1e300 < number < 1e300:  # type: ignore[operator]
        raise BadValueError(f"must be a finite number, not {shown(value)}")
    if number < 0:
        raise BadValueError(f"is {shown(value)}, but cannot be negative")
    return rounded(float(number)) + 0.0, not has_unit


def _from_text(text: str, hint: str) -> tuple[Any, float, bool]:
    if len(text) > limits.VALUE_LENGTH:
        raise BadValueError(f"is longer than {limits.VALUE_LENGTH} characters")
    # A comment would hide part of the value, and a loop could take a long time to evaluate.
    if re.search(r"//|\bfor\b", text):
        raise BadValueError(f"is {shown(text)}, which cannot be read", hint)
    try:
        return read_stated(text)
    except UnclearNumberError as error:
        cause, _, advice = str(error).partition("; ")
        raise BadValueError(f"is {shown(text)}, which is unclear: {cause}", advice) from None
    except ModelError as error:
        cause = error.faults[0].message
        if (parts := _WITH_UNIT.fullmatch(text)) and not find_unit(parts[1]):
            cause = f"{parts[1]} is not one of the units {' '.join(SYMBOLS)}"
            if longer := [symbol for symbol in SYMBOLS if symbol.startswith(parts[1].lower())]:
                hint = f"did you mean {' or '.join(longer)}?"
        raise BadValueError(f"is {shown(text)}, which cannot be read: {cause}", hint) from None


def _time(value: object, hint: str) -> tuple[float, bool]:
    hours, bare = _quantity(value, 1, hint)
    if bare and isinstance(value, str) and (doubt := digits_warning(value.strip(), "h")):
        cause, _, advice = doubt.partition("; ")
        raise BadValueError(f"is {shown(value)}, but {cause}", advice)
    if hours and not SHORTEST_TIME <= hours <= LONGEST_TIME:
        raise BadValueError(f"is {shown(value)}, outside the limits of {SHORTEST_TIME:g} to {LONGEST_TIME:g} hours")
    return hours, bare


def time(value: object) -> float:
    return _time(value, 'for example, write "8 h"')[0]


def period(value: object) -> float:
    """A mission or a test interval: a time above zero."""
    return _period(value, _BARE_INTERVAL)


def life(value: object) -> float:
    """A time above zero that is usually many years."""
    return _period(value, math.nextafter(_BARE_LIFE, math.inf))


def _period(value: object, least_bare: float) -> float:
    hours, bare = _time(value, 'for example, write "1 y"')
    if hours == 0:
        raise BadValueError("must be above zero")
    if bare and hours < least_bare:
        hint = f'write "{hours:g} y", "{hours:g} mo" or "{hours:g} h"'
        raise BadValueError(f"is {shown(value)}, and needs its unit", hint)
    return hours


def rate(value: object) -> float:
    per_hour, bare = _quantity(value, -1, 'for example, write 2.5e-6, "500 FIT" or "0.1 /y"')
    if bare and per_hour > 1:
        hint = f'write "{per_hour:g} FIT", "{per_hour:g} /y" or "{per_hour:g} /h"'
        raise BadValueError(f"is {shown(value)}, and needs its unit", hint)
    if per_hour > HIGHEST_RATE:
        raise BadValueError(f"is {shown(value)}, above the limit of {HIGHEST_RATE:g} per hour")
    return per_hour


def rate_warning(value: object) -> str | None:
    """A warning for a valid rate that probably has another meaning: a rate per year, or thousands of FIT."""
    per_hour, bare = _quantity(value, -1, "")
    if fit := re.fullmatch(r"(?i)\s*([1-9])\.(\d{3})\s*FITs?\s*", str(value)):
        small, large = f"{fit[1]}.{fit[2]}", fit[1] + fit[2]
        return f"is read as {small} FIT, but the point may be a thousands separator; write {large} or {small}0"
    if not bare or per_hour <= _BARE_RATE:
        return None
    read = f"is read as {per_hour:g} per hour, which is {per_hour * YEAR:.4g} per year"
    return f'has no unit and {read}; write "{per_hour:g} /y" or "{per_hour:g} /h"'


def fraction(value: object) -> float:
    number, bare = _quantity(value, 0, 'for example, write 0.1 or "10%"')
    if number > 1:
        hint = f'for a percentage write "{number:g}%"' if bare and number <= 100 else ""
        raise BadValueError(f"is {shown(value)}, but a fraction cannot be above 1 (100%)", hint)
    return number


def _number(value: object, hint: str) -> tuple[float, bool]:
    try:
        return _quantity(value, 0, hint)
    except BadValueError as error:
        raise BadValueError(error.message.replace("a fraction", "a number"), error.hint) from None


def _refuse_thousands_point(value: object, decimals: str) -> None:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", word(value)):
        hint = f"write {word(value).replace('.', '')}, or round it to {decimals} decimals"
        raise BadValueError(f"is {shown(value)}, in which the point may be a thousands separator", hint)


def factor(value: object) -> float:
    """A risk reduction factor."""
    hint = "for example, write 350"
    number, bare = _number(value, hint)
    if not bare or number < 1:
        hint = "for a probability, write target_pfd" if 0 < number < 1 else hint
        raise BadValueError(f"is {shown(value)}, but a risk reduction factor is a number of 1 or more", hint)
    _refuse_thousands_point(value, "fewer")
    return number


def money(value: object) -> float:
    """A cost, in any one currency."""
    hint = "write the number alone, without a currency, as in 1500"
    number, bare = _number(value, hint)
    if not bare:
        raise BadValueError(f"must be a number, not {shown(value)}", hint)
    if isinstance(value, str):
        _refuse_thousands_point(value, "two")
    return number


def boolean(value: object) -> bool:
    if word(value) not in ("true", "false", "1", "0", "1.0", "0.0"):
        raise BadValueError(f"must be true or false, not {shown(value)}")
    return word(value) in ("true", "1", "1.0")


def level(value: object) -> int:
    match = re.fullmatch(r"(?:sil)?\s*([1-4])(?:\.0)?", word(value))
    if not match:
        raise BadValueError(f"must be 1, 2, 3 or 4, not {shown(value)}")
    return int(match[1])


def capability(value: object) -> int | str:
    if re.fullmatch(r"prior[ _-]*use", word(value)):
        return PRIOR_USE
    if not (match := re.fullmatch(r"(?:sc|sil)?[ -]*([1-4])(?:\.0)?", word(value))):
        raise BadValueError(f'must be 1, 2, 3, 4 or "{PRIOR_USE}", not {shown(value)}')
    return int(match[1])


def remark(value: object) -> str:
    """Text that is only shown. A number, a date or a list of tags needs no quotes."""
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str | int | float | date) for item in items):
        raise BadValueError(f"must be text in quotes, not {shown(value)}")
    words = ", ".join(str(item).strip() for item in items)
    if len(words) > limits.REMARK_LENGTH:
        raise BadValueError(f"is longer than {limits.REMARK_LENGTH:,} characters")
    return words


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadValueError(f"must be text in quotes, not {shown(value)}")
    return value


def name(value: object) -> str:
    words = canonical(" ".join(text(value).split()))
    if len(words) > limits.VALUE_LENGTH:
        raise BadValueError(f"is longer than {limits.VALUE_LENGTH} characters")
    return words


def lookup_key(name: object) -> str:
    """The names of devices, shared groups and tests are matched in any letter case, like all keys of the file."""
    return plain_text(str(name)).casefold()


def _names(value: object, what: str, most: int, usage: str) -> list[str]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list) or not items or not all(isinstance(item, str) and item.strip() for item in items):
        raise BadValueError(f"must be a list of names of {what}, not {shown(value)}", usage)
    if len(items) > most:
        raise BadValueError(f"lists {len(items)} {what}; the limit is {most}")
    return [name(item) for item in items]


def device_names(value: object) -> list[str]:
    is_nested = isinstance(value, list) and any(isinstance(item, list) for item in value)
    usage = "for a list for each channel, write channels" if is_nested else 'for example, write ["solenoid", "valve"]'
    return _names(value, "devices", limits.DEVICES_IN_CHANNEL, usage)


def device_lists(value: object) -> list[list[str]]:
    # A flat list could mean one device in each channel, or all of them in every channel.
    if not isinstance(value, list) or not value or not all(isinstance(item, list) for item in value):
        usage = 'write [["a"], ["b"]] for a device in each channel, or channel = ["a", "b"] for both in every channel'
        raise BadValueError(f"must have a list of devices for each channel, not {shown(value)}", usage)
    return [device_names(item) for item in value]


def group_names(value: object) -> list[str]:
    return _names(value, "groups", limits.GROUPS, 'for example, write ["control", "trip"]')


def coverages(value: object) -> dict[str, float]:
    if not isinstance(value, Mapping):
        usage = 'write coverage = { proof = "90%" }, and give the test name = "proof"'
        raise BadValueError(f"must give the coverage of each test by its name, not {shown(value)}", usage)
    found: dict[str, float] = {}
    for test, item in value.items():
        if lookup_key(test) in found:
            raise BadValueError(f"names the test {shortened(test)} twice")
        try:
            found[lookup_key(test)] = fraction(item)
        except BadValueError as error:
            raise BadValueError(f"of {shortened(test)} {error.message}", error.hint) from None
    return found


class OneOf:
    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def __call__(self, value: object) -> str:
        for choice in self.choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        options = " or ".join(f'"{choice}"' for choice in self.choices)
        hint = did_you_mean(shown(value).strip("'"), self.choices)
        raise BadValueError(f"must be {options}, not {shown(value)}", hint)


class Vote(NamedTuple):
    needed: int
    size: int
    removes_detected: bool = False  # the D of 1oo2D


def vote(value: object) -> Vote:
    if isinstance(value, str) and re.fullmatch(r"\s*1\s*oo\s*2\s*d\s*", value.lower()):
        return Vote(1, 2, removes_detected=True)
    match = isinstance(value, str) and re.fullmatch(r"\s*([0-9]{1,6})\s*oo\s*([0-9]{1,6})\s*", value.lower())
    if not match:
        hint = "write the letter o twice between the two numbers, not the digit 0"
        if re.search(r"oo\s*\d+\s*d\b", shown(value).lower()):
            hint = "the only vote with a D is 1oo2D; write the vote without D, and set on_detected"
        raise BadValueError(f'must be a vote such as "2oo3", not {shown(value)}', hint)
    needed, size = int(match[1]), int(match[2])
    if not 1 <= needed <= size:
        raise BadValueError(f"is {shown(value)}, but a KooN vote (K of N channels must work) needs 1 ≤ K ≤ N")
    if size > limits.CHANNELS:
        raise BadValueError(f"has {size} channels; the limit is {limits.CHANNELS}")
    return Vote(needed, size)


def cut_sets(value: object) -> list[list[int]]:
    usage = "for example, write [[1, 2], [3, 4]]"
    if not isinstance(value, list) or not value or not all(isinstance(members, list) for members in value):
        raise BadValueError(f"must be a list of lists of channels, not {shown(value)}", usage)
    for members in value:
        if not members:
            raise BadValueError("contains an empty cut set", usage)
        for channel in members:
            if isinstance(channel, bool) or not isinstance(channel, int) or not 1 <= channel <= limits.CHANNELS:
                hint = f"channels are numbered from 1 to {limits.CHANNELS}"
                raise BadValueError(f"names {shown(channel)}, which is not a channel number", hint)
        if len(set(members)) < len(members):
            raise BadValueError(f"names a channel twice in {shown(members)}")
    return value


def staggered_times(intervals: Sequence[float]) -> tuple[float, ...]:
    return tuple(interval * channel / len(intervals) for channel, interval in enumerate(intervals, 1))


def _with_unit(value: float, *symbols: str) -> str | None:
    for symbol in symbols:
        count = rounded(value / SYMBOLS[symbol].scale(1))
        whole = count == math.floor(count) or (symbol in ("%", "FIT") and len(number_text(count)) < 7)
        if whole and count < 1e6 and SYMBOLS[symbol].scale(count) == value:
            return number_text(count) + ("" if symbol == "%" else " ") + symbol
    return None


def time_text(hours: float) -> str:
    """A time with its unit. Like `rate_text` and `fraction_text`, it keeps at least 15 digits of the number."""
    return (hours and _with_unit(hours, "y", "mo", "d")) or f"{number_text(hours)} h"


def rate_text(per_hour: float) -> str:
    per_year = f"{per_hour * YEAR:.4g}"
    if per_hour >= 1e-6 and len(number_text(per_hour)) > 12 and rounded(float(per_year) / YEAR) == per_hour:
        return f"{per_year} /y"
    is_tiny = 0 < per_hour < SYMBOLS["FIT"].scale(MIN_FIT)
    return (not is_tiny and _with_unit(per_hour, "FIT")) or number_text(per_hour)


def fraction_text(value: float) -> str:
    return _with_unit(value, "%") or number_text(value)
