"""`petrisim.trace`: one history, firing by firing."""

from collections.abc import Mapping
from dataclasses import replace

from petrisim import limits
from petrisim.engine.crude.replaying import Replayer
from petrisim.engine.kernel.machine import NONE
from petrisim.errors import OptionError, PetrisimError, RunError, short_traceback
from petrisim.model.expressions.tree import Expr, Statistic
from petrisim.model.flat.net import Model, Quantity
from petrisim.model.options import read_count
from petrisim.model.quantities import read_mapping
from petrisim.model.watched import boolean_variables, condition_measure, observed_expressions
from petrisim.notice import Notice
from petrisim.option_names import option
from petrisim.results.trace import Firing, Trace
from petrisim.simulation.histories.firing_logs import FiringLog, HistoryLogger
from petrisim.simulation.sampling.job import DEFAULT_HISTORIES, Job, read_max_firings, read_seed


@short_traceback
def trace(
    model: Model,
    *,
    seed: int | str | None = None,
    history: int | str | None = None,
    until: str | None = None,
    histories: float | str | None = None,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    max_firings: float | str | None = None,
) -> Trace:
    """Returns one history of a crude Monte Carlo run, firing by firing.

    An error in the history is not raised. The trace ends there, and has the message in its `error`.

    Args:
        model: A net, a safety function or a fault tree.
        seed: The seed of the run. By default a new one is chosen.
        history: The number of the history in that run, counted from 1; 1 by default. It needs `seed`.
        until: A condition, such as `"#ok == 0"`. The first history in which it holds is taken, in place of `history`.
        histories: How many histories `until` searches; a million by default.
        params: New values of parameters, by name, as in `{"T1": "6 mo"}`.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name. The trace shows what each measure observes.
        max_firings: A history with more firings ends with an error; 1e8 by default.
    """
    by_number, by_condition, limit = option("history"), option("until"), option("histories")
    if history is not None and until is not None:
        raise OptionError(f"give {by_number} or {by_condition}, not both: each of them chooses the history")
    if history is not None and seed is None:
        raise OptionError(f"{by_number} needs the {option('seed')} of its run: each seed gives different histories")
    if histories is not None and until is None:
        raise OptionError(f"{limit} only limits the search of {by_condition}; to see one history, use {by_number}")
    number = read_count(1 if history is None else history, by_number, limits.HISTORIES)
    searched = read_count(DEFAULT_HISTORIES if histories is None else histories, limit, limits.HISTORIES)
    job = Job(model, read_seed(seed), read_mapping(params, "params"), mission, read_mapping(measures, "measures"))
    job = replace(job, max_firings=read_max_firings(max_firings))
    net = job.flatten()
    net.require_mission("a trace")
    watched = observed_expressions(model, job.params, mission, net)
    if until is None:
        logger = HistoryLogger(job, limits.TRACE_ROWS + 1)
        return _trace_of(logger, number, logger.log(number - 1), watched)
    added, condition = condition_measure(model, job.params, mission, by_condition, "time_to", until)
    if condition not in watched.values():
        watched.setdefault(until.strip(), condition)
    logger = HistoryLogger(replace(job, measures={**job.measures, **added}), limits.TRACE_ROWS + 1)
    number = _first_in_which(logger, condition, until, searched)
    log = logger.log(number - 1)
    held_at = None if log.error else float(log.row[logger.column(Statistic("time_to", condition))])
    return replace(_trace_of(logger, number, log, watched), until=until, held_at=held_at)


def _first_in_which(logger: HistoryLogger, condition: Expr, text: str, histories: int) -> int:
    """The number of the first history in which the condition holds. An error ends the search, as it ends a run."""
    try:
        return 1 + next(logger.matches(Statistic("ever", condition), histories))
    except RunError as error:
        return error.history or 1
    except StopIteration:
        name, seed = logger.sampler.net.name, logger.sampler.job.seed
        raise PetrisimError(
            f"{name}: {text} holds in none of the first {histories:,} histories of seed {seed}; "
            f"increase {option('histories')}, or make the condition more likely with {option('params')}"
        ) from None


def _trace_of(logger: HistoryLogger, number: int, log: FiringLog, watched: Mapping[str, Expr]) -> Trace:
    net, tables = logger.sampler.net, logger.sampler.tables
    truths, names = boolean_variables(net), list(watched)

    def typed(name: str, value: float) -> float:
        return int(value) if name in net.places else bool(value) if name in truths else value

    def typed_watched(expr: Expr, value: float) -> float:
        return bool(value) if expr.is_condition else value if expr.args else typed(expr.value, value)

    entries, is_cut = log.entries[: limits.TRACE_ROWS], log.firings > limits.TRACE_ROWS
    end = float(entries["time"][-1]) if is_cut else log.end
    # If the last instant was cut short or had an error, its conditions were never evaluated.
    following = float(log.entries["time"][-1]) if is_cut else log.end if log.error else None
    settles = following is None or following > (entries["time"][-1] if len(entries) else 0)
    initial = {name: typed(name, value) for name, value in net.initial_state.items()}
    state, first_seen = dict(initial), dict[str, float]()
    changes: list[dict[str, float]] = [{} for _ in entries]
    conditions: list[dict[str, float]] = [{} for _ in entries]
    for count, (step, index, value) in enumerate(Replayer(tables, list(watched.values())).notes(entries, settles)):
        if index < 0:
            name = names[~index]
            noted = conditions[step] if step != NONE and name in first_seen else first_seen
            noted[name] = typed_watched(watched[name], value)
        elif state[name := tables.cell_names[index]] != value:
            state[name] = changes[step][name] = typed(name, value)
        if count > limits.TRACE_VALUES:
            entries, is_cut, end = entries[:step], True, float(entries["time"][step])
            break
    firings = tuple(
        Firing(time, tables.transitions[t].name, changes[step], conditions[step])
        for step, (time, t) in enumerate(entries.tolist())
    )
    cut = f"only the first {len(firings):,} of the {log.firings:,} firings of this history are shown"
    return Trace(
        name=net.name,
        sha256=net.sha256,
        mission=net.mission,
        parameters=dict(net.parameters),
        seed=logger.sampler.job.seed,
        history=number,
        initial=initial,
        initial_conditions={name: first_seen[name] for name in names if name in first_seen},
        firings=firings,
        end=end,
        error=str(log.error) if log.error else None,
        warnings=(*net.warnings, *logger.warnings(), *([Notice("trace-cut", cut)] if is_cut else [])),
    )
