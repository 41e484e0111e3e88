"""Every key of a safety function's file: how its value is read, and what it means. The schema is made from this."""

from collections.abc import Callable, Container
from typing import Any, NamedTuple

from petrisim.safety.spec import values


class Key(NamedTuple):
    read: Callable[[object], Any]
    meaning: str
    other_names: str = ""  # what other tools and certificates call it. They are refused, with a hint.


Keys = dict[str, Key]

_MODE = values.OneOf("low", "high", "continuous")
_OUTAGE = values.OneOf("failed", "trip", "remove")

TEXTS: Keys = {
    "description": Key(values.remark, "Text for the report.", "comment note notes remark service manufacturer model"),
    "tag": Key(values.remark, "The tag numbers, for the report.", "tags"),
    "source": Key(values.remark, "Where the data come from, for the report.", "certificate reference ref"),
}
TARGETS: Keys = {
    "target_sil": Key(values.level, "The required SIL.", "sil required_sil sil_target"),
    "target_rrf": Key(values.factor, "The required risk reduction factor.", "rrf required_rrf rrf_target"),
    "target_pfd": Key(values.fraction, "The highest PFDavg allowed.", "target_pfdavg target_pfd_avg required_pfd"),
    "target_pfh": Key(values.rate, "The highest PFH allowed.", "required_pfh"),
    "target_mttfs": Key(values.life, "The required mean time between spurious trips.", "mttfs target_str"),
}
FUNCTION: Keys = {
    "name": Key(values.name, "The name of the function. By default, the name of the file."),
    "mission": Key(values.period, "The time from installation to renewal.", "mission_time lifetime life_time mt"),
    "fails_when": Key(values.text, "A condition on group names. By default, any group fails the function."),
    "mode": Key(_MODE, "The demand mode.", "demand_mode"),
    "route": Key(values.OneOf("1H", "2H"), "The route of the architectural constraints."),
    **TARGETS,
    "trip_cost": Key(values.money, "The cost of one spurious trip.", "spurious_trip_cost cost_per_trip"),
    **TEXTS,
}
DEMAND: Keys = {
    "rate": Key(values.rate, "The rate of new demands.", "frequency demand_rate"),
    "duration": Key(values.time, "The mean length of a demand."),
}
RATES: Keys = {
    "lambda_du": Key(values.rate, "The rate of dangerous undetected failures.", "du ldu l_du lambda failure_rate"),
    "lambda_dd": Key(values.rate, "The rate of dangerous detected failures.", "dd ldd l_dd"),
    "lambda_d": Key(values.rate, "The rate of all dangerous failures, together with dc.", "ld"),
    "dc": Key(values.fraction, "The diagnostic coverage of lambda_d.", "diagnostic_coverage dcd dc_d"),
    "lambda_s": Key(values.rate, "The rate of safe failures.", "ls lambda_safe"),
    "lambda_sd": Key(values.rate, "The rate of safe detected failures, a part of lambda_s.", "sd lsd l_sd"),
    "lambda_su": Key(values.rate, "The rate of safe undetected failures, a part of lambda_s.", "su lsu l_su"),
}
_TYPE = Key(values.OneOf("A", "B"), "The element type of IEC 61508-2.", "device_type element_type")
_SC = Key(values.capability, 'The systematic capability: 1 to 4, or "prior use".', "systematic_capability prior_use")
_SERVICE: Keys = {
    "useful_life": Key(values.life, "How long the failure rates hold.", "life lifetime useful_lifetime service_life"),
    "replace_every": Key(values.life, "The time between replacements.", "replace replacement overhaul replace_after"),
}
DEVICE: Keys = {
    **RATES,
    "type": _TYPE,
    "coverage": Key(values.coverages, "The coverage of each test, by its name.", "ptc cpt proof_test_coverage"),
    "sc": _SC,
    **_SERVICE,
    **TEXTS,
}
# The keys that a group with a certified pfd or pfh cannot have.
CHANNEL: Keys = {
    "vote": Key(values.vote, "KooN: K working channels out of N are enough.", "voting architecture moon koon"),
    "cut_sets": Key(values.cut_sets, "The sets of channels whose failure fails the group."),
    "channel": Key(values.device_names, "The devices in series in every channel.", "device devices"),
    "channels": Key(values.device_lists, "The devices in series in each channel: one list for each."),
    **RATES,
    "beta": Key(values.fraction, "The beta factor of undetected failures.", "beta_factor ccf beta_du common_cause"),
    "beta_d": Key(values.fraction, "The beta factor of detected failures.", "beta_dd"),
    "beta_s": Key(values.fraction, "The beta factor of safe failures."),
    "lambda_ccf": Key(values.rate, "The rate of undetected common cause failures, instead of beta."),
    "mttr": Key(values.time, "The mean time to restore a detected or safe failure.", "repair_time"),
    "mrt": Key(values.time, "The mean time to repair a failure that a test finds."),
    "repair": Key(values.OneOf("exponential", "fixed"), "The law of the repair time."),
    "detected_trips": Key(values.boolean, "The process stops if channels under repair alone fail the vote."),
    "on_detected": Key(_OUTAGE, "How a channel with a detected failure counts in the vote.", "on_fault degradation"),
    **_SERVICE,
}
CERTIFIED: Keys = {
    "pfd": Key(values.fraction, "The PFDavg of a certificate, instead of rates.", "pfdavg pfd_avg"),
    "pfh": Key(values.rate, "The PFH of a certificate, instead of rates."),
    "str": Key(values.rate, "The spurious trip rate of a certificate.", "spurious_trip_rate mttfs trip_rate"),
}
CERTIFIED_MEASURES = {"PFDavg": "pfd", "PFH": "pfh"}  # the key that gives each
GROUP: Keys = {
    "name": Key(values.name, "The name of the group."),
    "use": Key(values.name, "The name of a shared group, whose keys this group takes.", "uses shared"),
    **CHANNEL,
    "type": _TYPE,
    "max_sil": Key(values.level, "The highest SIL that a certificate allows.", "sil sil_capability"),
    "sc": _SC,
    **CERTIFIED,
    "cost": Key(values.money, "The cost of installing one channel.", "price capex channel_cost"),
    "mode": Key(_MODE, "The demand mode of this group, if it is not that of the function."),
    **TEXTS,
}
SHARED: Keys = {name: key for name, key in GROUP.items() if name != "use"}
DEFAULTS: Keys = {name: key for name, key in SHARED.items() if name != "name"}
TEST: Keys = {
    "name": Key(values.name, "The name under which devices give the coverage of this test.", "type kind"),
    "interval": Key(values.period, "The time between two tests.", "ti t1 pti test_interval proof_test_interval every"),
    "coverage": Key(values.fraction, "The fraction of lambda_du that it reveals.", "ptc cpt proof_test_coverage"),
    "first": Key(values.time, "The time of the first test.", "offset start"),
    "stagger": Key(values.boolean, "Spreads the tests of the channels evenly over the interval.", "staggered"),
    "duration": Key(values.time, "How long the test keeps a channel out of service.", "bypass_time test_duration"),
    "in_turn": Key(values.boolean, "Each channel's test starts when that of the one before it ends.", "sequential"),
    "bypass": Key(_OUTAGE, "How a channel under test counts in the vote.", "override"),
    "offline": Key(values.boolean, "The process is stopped during the test.", "shutdown"),
    "causes_failure": Key(values.fraction, "The probability that the test breaks a working channel."),
    "leaves_failed": Key(values.fraction, "The probability that the test leaves an undetected failure."),
    "misses": Key(values.fraction, "The probability that the test misses a failure that it covers."),
    "check_others": Key(values.boolean, "If the test finds a failure, the other channels are tested at once."),
    "cost": Key(values.money, "The cost of testing one channel once.", "price test_cost"),
}
COMMON_CAUSE: Keys = {
    "name": Key(values.name, "The name of the common cause."),
    "groups": Key(values.group_names, "The groups whose channels it fails.", "between group"),
    "rate": Key(values.rate, "How often it occurs.", "lambda lambda_ccf lambda_du"),
    "beta": Key(values.fraction, "Its rate, as a fraction of the lowest lambda_du of the channels.", "beta_factor"),
    **TEXTS,
}

# The keys whose values are tables. Those of a file stand only at its top, and serve all its functions.
OF_FUNCTION = ("group", "demand", "common_cause", "defaults", "about")
NAMED = ("device", "shared")
OF_FILE = ("include", *NAMED, "function")
PER_CHANNEL = frozenset((*RATES, "mttr", "mrt", "type", "interval", "coverage", "first"))
# Pairs of keys that exclude each other. A file gives only one, and a setting of either replaces the other.
ALTERNATIVES = (
    ("vote", "cut_sets"), ("channel", "channels"), ("beta", "lambda_ccf"), ("first", "stagger"), ("rate", "beta"),
)  # fmt: skip
SAFE_PARTS = ("lambda_sd", "lambda_su")
BY_DETECTION, BY_COVERAGE = ("lambda_du", "lambda_dd"), ("lambda_d", "dc")  # the two ways to give the dangerous rates


def replaced_by(given: Container[str]) -> set[str]:
    """The alternatives to these keys."""
    return {other for pair in ALTERNATIVES for one, other in (pair, pair[::-1]) if one in given}


def is_per_channel(table: Keys, key: str) -> bool:
    return key in PER_CHANNEL and table is not DEVICE
