"""Hints that lead from a wrong key to the right one."""

from collections.abc import Sequence
from contextlib import suppress

from petrisim.errors import did_you_mean
from petrisim.language.spelling import folded
from petrisim.safety.spec import keys, values

_AT_TOP = "at the top of the file, before any table"
_PLACES = (
    (keys.FUNCTION, f"{_AT_TOP}, or directly under [[function]]"),
    (keys.GROUP, "in a [[group]]"),
    (keys.TEST, "in a group's test"),
    (keys.DEMAND, "under [demand], which in a register is [function.demand]"),
    (keys.COMMON_CAUSE, "in a [[common_cause]]"),
)
_TABLES = {
    "test": "tests proof_test prooftest", "group": "groups subsystem", "function": "functions sif",
    "device": "devices", "defaults": "default", "include": "includes import library", "common_cause": "ccf",
}  # fmt: skip
_COMPUTED = {
    "sff": "the SFF is computed from the failure rates, so give lambda_s, and lambda_dd if there is one",
    "hft": "the hardware fault tolerance follows from the vote",
}


def key_meant(name: str, known: keys.Keys) -> str | None:
    """The key that has this other name or spelling."""
    return next((k for k, key in known.items() if folded(name) in map(folded, [k, *key.other_names.split()])), None)


def hint_for_key(name: str, known: keys.Keys, inner: Sequence[str]) -> str:
    if name in _COMPUTED:
        return _COMPUTED[name]
    if known is keys.DEVICE and name in keys.CERTIFIED:
        return "a device has failure rates; write a certificate's pfd, pfh and str in a group, or under [shared.NAME]"
    if known is keys.DEVICE and name in ("max_sil", "sil"):
        return "for the SIL capability of a certificate, write sc"
    if name == "mttfs" and "str" in known:
        return 'write its inverse, as in str = "1 / (150 y)"'
    if known is keys.DEVICE and name == "name":
        return "the name of a device is in its header, as in [device.valve]"
    tables = (table for table, names in _TABLES.items() if name in names.split() and table in (*inner, *keys.OF_FILE))
    if meant := key_meant(name, known) or next(tables, None):
        return f"did you mean {meant}?"
    if name in keys.OF_FILE:
        return f"include belongs {_AT_TOP}" if name == "include" else f"start its header with the word {name}"
    if place := next((place for others, place in _PLACES if name in others), ""):
        return f"{name} belongs {place}"
    for others, place in _PLACES:
        if meant := key_meant(name, others):
            return f"did you mean {meant}? It belongs {place}"
    names = [*known, *inner]
    related = [key for key in names if set(key.split("_")) & set(name.split("_"))]
    fallback = f"did you mean {related[0]}?" if len(related) == 1 else f"the keys are {', '.join(names)}"
    return did_you_mean(name, names) or fallback


def hint_for_value(key: str, value: object) -> str:
    """For a value that belongs to another key."""
    with suppress(values.BadValueError):
        if key == "bypass" and values.time(value):
            return "for the length of the bypass, write duration"
    return ""
