"""Runs the methods by their names."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from petrisim.errors import OptionError, PetrisimError, did_you_mean
from petrisim.exact.state_space.budget import QUICK_STATES
from petrisim.progress import Progress
from petrisim.safety.assessment.sil import sil_by_measures
from petrisim.safety.methods import fault_tree
from petrisim.safety.methods import simplified_equations as equations
from petrisim.safety.methods.exact import Solver
from petrisim.safety.methods.outcome import DoesNotApplyError, MethodResult
from petrisim.safety.methods.simulated import by_simulation, simulated_pfd
from petrisim.safety.spec.description import Description
from petrisim.simulation.sampling.job import RunOptions

# The verdict is based on the first of these methods that applies.
METHODS = (
    "exact", "simulation", "fault-tree", "iec61508", "iec61508-2000", "imperfect-tests", "cut-sets", "cut-sets-in-time"
)  # fmt: skip
_FEW_POINTS = 400


def chosen_methods(methods: str | Iterable[str] | None) -> list[str]:
    given = [methods] if isinstance(methods, str) or not isinstance(methods, Iterable | None) else list(methods or ())
    names = [name.strip().lower().replace("_", "-") for item in given for name in str(item).split(",")]
    for name in names:
        if name not in METHODS:
            hint = did_you_mean(name, METHODS) or f"the methods are {', '.join(METHODS)}"
            raise OptionError(f"there is no method {name}; {hint}")
    return [name for name in METHODS if name in names or not names]


class Runner:
    def __init__(self, options: RunOptions) -> None:
        self.options, self.solver, self.prepare = options, Solver(options.max_states or QUICK_STATES), 0.0
        self._bar = Progress(options.progress)
        self._simulated: tuple[Description, MethodResult] | None = None
        self._has_exact_trips = False

    def _simulate(self, function: Description) -> MethodResult:
        """Reuses the run that confirmed a test interval, because under a time limit a second run could differ."""
        if self._simulated is None or self._simulated[0] != function:
            self._simulated = function, by_simulation(function, self.options, not self._has_exact_trips)
        return self._simulated[1]

    def _solve(self, function: Description, points: int | None, all_measures: bool) -> MethodResult:
        with self._bar:
            return self.solver.solve(function, points, all_measures)

    def run(self, function: Description, name: str, all_measures: bool) -> MethodResult:
        """If `all_measures` is false, only PFDavg and PFH are needed."""
        points = self.options.job.points if all_measures else None
        methods: dict[str, Callable[[Description], MethodResult]] = {
            "exact": lambda f: self._solve(f, points, all_measures),
            "simulation": self._simulate,
            "fault-tree": lambda f: fault_tree.by_fault_tree(f, points),
            "iec61508": equations.by_iec61508,
            "iec61508-2000": equations.by_iec61508_2000,
            "imperfect-tests": equations.by_imperfect_tests,
            "cut-sets": equations.by_cut_sets,
            "cut-sets-in-time": fault_tree.by_cut_sets_in_time,
        }
        try:
            result = methods[name](function)
        except DoesNotApplyError as reason:
            return MethodResult(skipped=str(reason))
        self.prepare += result.result.seconds.get("prepare", 0.0) if result.result else 0.0
        return replace(result, sil=sil_by_measures(function, result.blocks))

    def run_all(self, function: Description, names: list[str], fewest: bool) -> tuple[dict[str, MethodResult], bool]:
        """The results, and whether Ctrl-C stopped them. The simulation runs last, so Ctrl-C loses only that.

        With `fewest`, no further method runs once `exact` has given all that the verdict needs.
        """
        results = dict.fromkeys(names, MethodResult(skipped="it was interrupted"))
        try:
            for name in sorted(names, key=lambda name: name == "simulation"):
                has_curve = results.get("exact", MethodResult()).curves
                if name == "simulation" and self.options.job.points > _FEW_POINTS and has_curve:
                    # The exact curve is known, and simulating so many points would use up most of the time.
                    self.options = replace(self.options, job=replace(self.options.job, points=0))
                self._has_exact_trips = "STR" in results.get("exact", MethodResult()).measures
                results[name] = self.run(function, name, all_measures=True)
                if (
                    fewest
                    and name == "exact"
                    and not results[name].skipped
                    and (
                        "STR" in results[name].measures
                        or not ("target_mttfs" in function.targets and function.has_trip_rate)
                    )
                ):
                    return {name: results[name]}, False
        except KeyboardInterrupt:
            return results, True
        return results, False

    def pfd_alone(self, function: Description, name: str) -> float:
        """PFDavg by the method `exact` or `simulation`, without the work for the other measures."""
        if name == "simulation":
            return simulated_pfd(function, self.options)
        return self.first_that_applies(replace(function, targets={}), [name])[1].measures["PFDavg"].estimate

    def first_that_applies(self, function: Description, names: list[str]) -> tuple[str, MethodResult]:
        results = {}
        for name in names:
            results[name] = self.run(function, name, all_measures="target_mttfs" in function.targets)
            if not results[name].skipped:
                return name, results[name]
        raise none_applies(function, results)


def none_applies(function: Description, results: Mapping[str, MethodResult]) -> PetrisimError:
    reasons = "; ".join(f"the method {name} does not apply: {result.skipped}" for name, result in results.items())
    hint = "" if "simulation" in results else "; the method simulation can evaluate this function"
    return PetrisimError(f"{function.name}: {reasons}{hint}")
