"""Builds the verdict from the results of the methods. assessment/sil.py decides the SIL."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from petrisim.errors import PetrisimError
from petrisim.notice import Notice, counted, listed
from petrisim.results.result import Estimate
from petrisim.safety.assessment.architectural_constraints import assess
from petrisim.safety.assessment.assumptions import assumptions
from petrisim.safety.assessment.demands import demand_results, disagreements
from petrisim.safety.assessment.group_sums import FAR_APART, contradictions, contributions
from petrisim.safety.assessment.sil import final_sil, judged_blocks
from petrisim.safety.assessment.systematic_capability import capability_of
from petrisim.safety.assessment.targets import MEASURES, judged_targets, left_out_of_str, required_text
from petrisim.safety.assessment.verdict import COMPARED, Verdict
from petrisim.safety.methods.outcome import Measures, MethodResult, cost_measure, with_group_measure
from petrisim.safety.runner import METHODS, Runner, none_applies
from petrisim.safety.spec.bands import sil_for
from petrisim.safety.spec.description import Description
from petrisim.safety.translation.accidents import accident_warnings

_REFERENCES = METHODS[:2]
_OPTIMISTIC_BELOW = 0.9995  # a ratio that is printed as 1.000 is not marked as optimistic


def verdict_of(function: Description, sha256: str, results: dict[str, MethodResult], runner: Runner) -> Verdict:
    applying = [name for name, result in results.items() if not result.skipped]
    if not applying:
        raise none_applies(function, results)
    basis = next((name for name in applying if results[name].sil is not None), applying[0])
    measures = dict(results[basis].measures)
    if basis in _REFERENCES:
        results |= {name: _compared(name, result, measures) for name, result in results.items() if name != basis}
        # The simulation may supply a measure that `exact` could not compute for a large function.
        for name in ("simulation", "exact"):
            measures |= results.get(name, MethodResult()).measures
        if "STR" in measures and "STR" not in results[basis].measures:
            trips = {name: own["STR"] for name, own in results["simulation"].groups.items() if "STR" in own}
            results[basis] = with_group_measure(results[basis], "STR", trips)
    measures |= cost_measure(function, measures)
    architecture = assess(function, results[basis].sil)

    def evaluate(other: Description) -> Measures:
        names = ["exact", "fault-tree"] if "exact" in results else ["fault-tree"]
        with suppress(PetrisimError):
            return runner.first_that_applies(other, names)[1].measures
        return {}

    demand = demand_results(function, measures, evaluate) if function.demand else None
    verdict = Verdict(
        name=function.name,
        sha256=sha256,
        mission=function.mission,
        parameters=function.numbers,
        sil=final_sil(function, results[basis].sil),
        sil_by_figures=results[basis].sil,
        mode=function.mode,
        basis=basis,
        target_sil=function.target_sil,
        architecture=architecture,
        measures=measures,
        blocks=tuple(judged_blocks(function, results[basis].blocks)),
        shares=contributions(function, results[basis]),
        profile=next((result.profile for result in results.values() if result.profile), None),
        demand=demand,
        mode_by_criterion=demand["mode_by_criterion"] if demand else None,
        methods=results,
        assumptions=tuple(assumptions(function)),
        defaults=function.defaults,
        warnings=(),
        targets=judged_targets(function, measures, results[basis].blocks),
        systematic_capability=capability_of(function),
        str_leaves_out=tuple(left_out_of_str(function)) if "STR" in measures else (),
        about={**function.about, **function.texts},
    )
    # An imprecise simulation needs no warning for a measure that is also known exactly.
    solved = results[basis].measures if basis == "exact" else {}
    own = [warning for result in results.values() for warning in result.warnings]
    own = [w for w in own if w.code != "rough-simulation" or not solved or w.measure not in (None, *solved)]
    return replace(verdict, warnings=tuple(dict.fromkeys([*_warnings(function, verdict), *function.warnings, *own])))


def _compared(name: str, result: MethodResult, basis: Measures) -> MethodResult:
    """Adds the ratios to the measures that the verdict is based on, and marks the values that are too low."""
    shared = [m for m in COMPARED if m in result.measures and m in basis and basis[m].estimate]
    ratios = {measure: result.measures[measure].estimate / basis[measure].estimate for measure in shared}
    # A difference that sampling error can explain is not marked as optimistic.
    lower = [m for m in shared if name != "simulation" and result.measures[m].high < basis[m].low * _OPTIMISTIC_BELOW]
    return replace(result, ratios=ratios, optimistic=tuple(lower))


def _warnings(function: Description, verdict: Verdict) -> Iterator[Notice]:
    exact, simulation = (verdict.methods.get(name, MethodResult()) for name in _REFERENCES)
    if verdict.basis == "simulation" and exact.skipped:
        message = f"the verdict is based on simulation, because the method exact does not apply: {exact.skipped}"
        yield Notice("simulated-verdict", message)
    if verdict.basis not in _REFERENCES:
        basis = verdict.methods[verdict.basis]
        parts = [f"the result is based on the approximate method {verdict.basis}", *basis.notes]
        if basis.ignores:
            parts.append(f"it ignores {counted(len(basis.ignores), 'key')}: {'; '.join(basis.ignores)}")
        yield Notice("approximate-verdict", "; ".join(parts))
    for block in verdict.blocks:
        if block.is_judged_by_measure and (best := sil_for(block.measure, block.estimate.low)) != block.sil:
            span = f"the confidence interval of {block.measure} spans SIL {block.sil} to SIL {best}"
            yield Notice("spans-two-sils", f"{span}; the verdict uses the lower SIL", block.measure)
    best_case = {name: Estimate.exact(found.low) for name, found in verdict.measures.items()}
    for target, hoped in zip(verdict.targets, judged_targets(function, best_case, ()), strict=True):
        if hoped.met and not target.met:
            span = f"the confidence interval includes the target {required_text(target.key, target.required)}"
            yield Notice(
                "spans-target", f"{span}, which therefore counts as not met; simulate for longer", MEASURES[target.key]
            )
    if verdict.basis == "simulation":
        yield from contradictions(function, simulation)
    for name in (name for name in COMPARED if name in exact.measures and name in simulation.measures):
        right, found = exact.measures[name].estimate, simulation.measures[name]
        far = abs(found.estimate - right) > FAR_APART * found.std_error + 1e-9 * right
        if far and found.std_error and not found.low <= right <= found.high:
            message = f"the simulated {name} differs from the exact value by more than sampling error can explain"
            yield Notice("methods-disagree", message, name)
    unassessed = verdict.architecture.unassessed
    if unassessed and len(unassessed) < len(function.groups):
        message = f"the architectural constraints of {listed(unassessed)} were not assessed"
        yield Notice("architecture-partial", f"{message}; give a route, a type, or the max_sil of a certificate")
    if verdict.demand:
        yield from disagreements(function, verdict.demand)
        yield from accident_warnings(function)
