"""Checks the common causes between groups."""

from collections.abc import Mapping, Sequence

from petrisim import limits
from petrisim.errors import did_you_mean
from petrisim.notice import listed
from petrisim.safety.spec import keys
from petrisim.safety.spec.description import Certified, CommonCause, Group
from petrisim.safety.spec.tables import TableReader
from petrisim.safety.spec.values import rate_text, rounded

Groups = Mapping[str, Group | Certified | None]  # None if the group has an error


def read_common_causes(top: TableReader, groups: Groups) -> tuple[CommonCause, ...]:
    causes: list[CommonCause] = []
    for number, written in enumerate(top.tables("common_cause", limits.COMMON_CAUSES), 1):
        table = TableReader(top.state, written, keys.COMMON_CAUSE, f"common_cause[{number}].")
        names = table.require("groups", 'for example, write groups = ["control", "trip"]') or []
        rate, beta = table.get("rate", None), table.get("beta", None)
        if "rate" not in table and "beta" not in table:
            table.require("beta", "give beta, as a fraction of the lowest lambda_du, or give rate", ["rate"])
        linked = _linked(table, names, groups) if names else []
        if not table.is_valid or len(linked) < len(names):
            continue
        if rate is None:
            table.record("rate", rate := rounded((beta or 0.0) * min(min(group.lambda_du) for group in linked)))
        cause = CommonCause(table.get("name", f"common cause {number}"), tuple(names), rate, beta, table.texts())
        if cause.name in (other.name for other in causes):
            table.error("name", "is already the name of an earlier common cause")
        if rate:
            causes.append(cause)
            _require_room(table, linked, causes)
    return tuple(causes)


def _linked(table: TableReader, names: Sequence[str], groups: Groups) -> list[Group]:
    if len(set(names)) < max(len(names), 2):
        table.error("groups", "must name two or more different groups", "within one group, use that group's beta")
    for name in names:
        if name not in groups:
            hint = did_you_mean(name, groups) or f"the groups are {', '.join(groups)}"
            table.error("groups", f"names an unknown group, {name}", hint)
        elif isinstance(groups[name], Certified):
            hint = "a common cause fails channels, so give that group its failure rates and tests"
            table.error("groups", f"names {name}, which is given by a certified pfd or pfh", hint)
    return [group for name in names if isinstance(group := groups.get(name), Group)]


def _require_room(table: TableReader, linked: Sequence[Group], causes: Sequence[CommonCause]) -> None:
    """The common causes of a channel are a part of its rate."""
    for group in linked:
        own = [cause for cause in causes if group.name in cause.groups]
        within = (group.lambda_ccf or 0.0) if group.size > 1 else 0.0
        if rounded(within + sum(cause.rate for cause in own)) > (smallest := min(group.lambda_du)):
            others = [cause.name for cause in own[:-1]] + (["its lambda_ccf"] if within else [])
            total = f", together with {listed(others)}," if others else ""
            problem = f"is{total} above the lambda_du of a channel of {group.name}, {rate_text(smallest)}"
            table.error("rate" if "rate" in table else "beta", f"{problem}, but must be a part of that rate")
            return
