"""The options of a run: what to simulate, when to stop, and where the work is done."""

import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from petrisim import limits
from petrisim.errors import OptionError, did_you_mean, with_hint
from petrisim.files import FilePath
from petrisim.model.flat.net import FlatNet, Model, Quantity, not_a_model
from petrisim.model.flat.score_terms import ScoreTerm
from petrisim.model.options import read_count, read_fraction, read_points, read_seconds
from petrisim.model.quantities import read_mapping
from petrisim.option_names import command, option

METHODS = ("plain", "rare", "auto")
DEFAULT_HISTORIES = 10**6
DEFAULT_MAX_FIRINGS = 10**8
PRECISION_TIME_LIMIT = 600.0  # in seconds, for a run with a precision and no time limit


@dataclass(frozen=True)
class Job:
    """Everything that determines the result of each history. It can be sent to another process."""

    model: Model
    seed: int
    params: Mapping[str, Quantity] = field(default_factory=dict)
    mission: Quantity | None = None
    measures: Mapping[str, str] = field(default_factory=dict)
    method: str = "plain"
    points: int = 0
    max_firings: int = DEFAULT_MAX_FIRINGS
    rare_transitions: tuple[str, ...] | None = None
    importance: str | None = None
    scored: tuple[tuple[ScoreTerm, ...], ...] = ()  # the terms of the score function, for each parameter

    def __post_init__(self) -> None:
        if not hasattr(self.model, "flatten"):
            raise not_a_model(self.model)

    @property
    def settings(self) -> dict[str, Any]:
        """The changes to the model, as keywords of `solve`."""
        return {"params": self.params, "mission": self.mission, "measures": self.measures}

    def flatten(self) -> FlatNet:
        return self.model.flatten(self.params, self.mission, self.measures)

    def changing_net(self, change: Callable[[FlatNet], FlatNet]) -> "Job":
        """The same job on a changed flat net. `change` is sent to other processes, so it cannot be a lambda."""
        return replace(self, model=_ChangedModel(self.model, change))


@dataclass(frozen=True)
class _ChangedModel:
    model: Model
    change: Callable[[FlatNet], FlatNet]

    @property
    def name(self) -> str:
        return self.model.name

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        return self.change(self.model.flatten(params, mission, measures))


@dataclass(frozen=True)
class StoppingRule:
    histories: int  # at most
    precision: float | None = None
    time_limit: float | None = None  # in seconds
    confidence: float = 0.95


@dataclass(frozen=True)
class RunOptions:
    """The keywords that `simulate`, the studies, `report` and `verify` share, read by `read_options`."""

    job: Job
    rule: StoppingRule
    max_states: int | None  # None leaves the default to the function that solves
    workers: int
    scheduler: str | None
    executor: Any
    checkpoint: FilePath | None
    progress: bool
    given: Mapping[str, Any]  # the arguments that are not None, as the caller wrote them


def read_options(model: Model, arguments: Mapping[str, Any], methods: Sequence[str] = METHODS) -> RunOptions:
    """Checks the shared keywords. A public function calls it first, with its `locals()` as the `arguments`."""
    get = arguments.get
    rule = read_stopping_rule(get("histories"), get("precision"), get("time_limit"), get("confidence"))
    method, forced, executor = get("method", "plain"), get("rare_transitions"), get("executor")
    if method not in methods:
        text = f"{option('method')} must be {', '.join(methods[:-1])} or {methods[-1]}, not {method}"
        hint = (
            f"for the exact value use {command('solve')}" if method == "exact" else did_you_mean(str(method), methods)
        )
        raise OptionError(with_hint(text, hint))
    if method in ("plain", "exact") and (forced is not None or get("importance") is not None):
        raise OptionError(f"{option('rare_transitions')} and {option('importance')} need {option('method', 'rare')}")
    if (scheduler := get("scheduler")) is not None and executor is not None:
        raise OptionError(f"give {option('scheduler')} or {option('executor')}, not both")
    if executor is not None and not hasattr(executor, "submit"):
        text = f"{option('executor')} takes a Dask client or a concurrent.futures executor, not {executor!r}"
        hint = f"an address goes in {option('scheduler')}" if isinstance(executor, str) else ""
        raise OptionError(with_hint(text, hint))
    if isinstance(measures := get("measures"), str | int) and not measures:  # "" and False also mean no measures
        measures = None
    job = Job(
        model,
        read_seed(get("seed")),
        params=read_mapping(get("params"), option("params")),
        mission=get("mission"),
        measures=read_mapping(measures, option("measures")),
        method=method,
        points=read_points(get("points")),
        max_firings=read_max_firings(get("max_firings")),
        rare_transitions=None if forced is None else (forced,) if isinstance(forced, str) else tuple(forced),
        importance=get("importance"),
    )
    given = {name: value for name, value in arguments.items() if value is not None}
    states = read_count(given["max_states"], option("max_states"), limits.STATES) if "max_states" in given else None
    # The pools of the standard library know their size, but have no public attribute for it.
    workers = read_workers(given.get("workers", getattr(executor, "_max_workers", None)))
    return RunOptions(job, rule, states, workers, scheduler, executor, get("checkpoint"), bool(get("progress")), given)


def read_stopping_rule(histories: object, precision: object, time_limit: object, confidence: object) -> StoppingRule:
    if histories is None:
        histories = DEFAULT_HISTORIES if precision is None and time_limit is None else limits.HISTORIES
    if time_limit is None and precision is not None:
        time_limit = PRECISION_TIME_LIMIT
    return StoppingRule(
        read_count(histories, option("histories"), limits.HISTORIES),
        None if precision is None else read_fraction(precision, option("precision"), "1% or 0.01"),
        None if time_limit is None else read_seconds(time_limit, option("time_limit")),
        read_fraction(confidence, option("confidence"), "0.95 or 95%"),
    )


def read_seed(seed: object) -> int:
    """The given seed, or a random one that is short enough to type."""
    return secrets.randbelow(10**9) if seed is None else read_count(seed, option("seed"), limits.SEED, least=0)


def read_max_firings(value: object) -> int:
    return DEFAULT_MAX_FIRINGS if value is None else read_count(value, option("max_firings"), limits.FIRINGS)


def read_workers(workers: object) -> int:
    if workers is not None:
        return read_count(workers, option("workers"), limits.WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
