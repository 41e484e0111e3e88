"""What the report on a safety function explains to its reader: the methods and the terms."""

from collections.abc import Iterable

from petrisim.views.text.parts import TextTable

_INNAL = "Innal, Dutuit, Rauzy and Signoret (2010), Proc. IMechE Part O, doi:10.1243/1748006XJRR278"
_METHODS = {
    "exact": (
        "Solves each group as a multi-phase Markov chain, and combines the groups at each time. It has no sampling "
        "error, and it handles every input.",
        f"{_INNAL}, eq. 36 to 38",
    ),
    "simulation": (
        "Simulates a stochastic Petri net of the function, with importance sampling if failures are rare. It handles "
        "every input, and gives a confidence interval.",
        f"{_INNAL}, which also models such functions as Petri nets",
    ),
    "fault-tree": ("Evaluates a fault tree of independent basic events at each time.", f"{_INNAL}, eq. 35"),
    "iec61508": ("The simplified equations for a KooN vote of identical channels.", "IEC 61508-6:2010, Annex B"),
    "iec61508-2000": ("The same, with the PFH formula of the first edition.", "IEC 61508-6:2000, Annex B"),
    "imperfect-tests": (
        "Simplified equations for diverse channels under up to three levels of test.",
        'Gabriel, Hildebrandt and Menck (2016), "PFD Calculation Considering Imperfect Proof Tests", eq. 4, 10 and 11',
    ),
    "cut-sets": (
        "Adds one simplified equation for each minimal cut set.",
        'Thiemthummawong et al. (2017), "PFDavg Calculation based on Minimal Cut Set with Safety Condition", '
        "eq. 3 to 7",
    ),
    "cut-sets-in-time": (
        "Adds the probabilities of the minimal cut sets at each time, and averages the sum.",
        'Barnert, Kosmowski and Śliwiński (2010), "The operation modes of E/E/PE system and their influence on '
        'determining and verifying the safety integrity level", eq. 1 to 3',
    ),
}
_TERMS = {
    "β, βD, βS": "Beta factors: the fractions of undetected, detected and safe failures that have a common cause.",
    "architectural constraints": "The highest SIL that the fault tolerance, the type and the SFF of the devices allow.",
    "bypass": "The time for which a test keeps a channel out of service.",
    "common cause": "One event that fails several channels together.",
    "coverage": "The fraction of the dangerous undetected failures that a test reveals.",
    "fault tolerance": "The number of channels that may fail while the group still works.",
    "FIT": "Failures in 10⁹ hours.",
    "KooN": "A vote: the group works while K of its N channels work. A 1oo2D drops a channel with a detected failure.",
    "λDU, λDD, λS": "The rates of dangerous undetected, dangerous detected and safe failures.",
    "MDT": "Mean down time: PFDavg divided by PFH.",
    "mission": "The time from installation to the renewal of all equipment. A year is 8760 h.",
    "MTTFS": "Mean time to a spurious trip: 1/STR.",
    "MTTR, MRT": "The mean times to restore a detected failure, and to repair a failure that a test finds.",
    "PFD(t), PFDavg": "The probability that the function is down at the time t, and its average over the mission.",
    "PFH": "How often the function goes down, per hour.",
    "RRF": "Risk reduction factor: 1/PFDavg.",
    "SC": "Systematic capability: the highest SIL that the design process of a device supports.",
    "SFF": "Safe failure fraction: the fraction of all failures that are safe or detected.",
    "SIL": "Safety integrity level, from 1 to 4. In low demand, SIL n needs a PFDavg below 10⁻ⁿ.",
    "STR": "Spurious trip rate: how often a failure trips the process although there is no demand.",
    "type": "A for a simple device whose failure modes are all known, and B for any other.",
}


def methods_table(names: Iterable[str]) -> TextTable:
    used = set(names)
    return TextTable([["method", "what it is", "reference"], *([n, *own] for n, own in _METHODS.items() if n in used)])


def glossary() -> TextTable:
    return TextTable(list(_TERMS.items()), has_header=False)
