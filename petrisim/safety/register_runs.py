"""Does the same work on every function of a register. An error in one function does not stop the others."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from petrisim.errors import PetrisimError
from petrisim.notice import Notice, counted
from petrisim.option_names import OptionNames, names_in_use, use_names
from petrisim.progress import Progress
from petrisim.safety.assessment.register_verdict import Failure, RegisterVerdict
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.function import SafetyFunction, Settings
from petrisim.safety.register import Register, register_hash, settings_by_function
from petrisim.simulation.sampling.job import RunOptions

T = TypeVar("T")
Work: TypeAlias = Callable[[SafetyFunction, Settings, int], T]  # takes a function, its settings and a number of threads

_WORTH_PROCESSES = 6.0  # seconds of work that is left. A process needs about two to start.
_TIMED_FIRST = 0.5  # seconds of work from which that is estimated


class Outcomes(NamedTuple, Generic[T]):
    results: dict[str, T]
    errors: dict[str, str]
    notices: list[Notice]


def for_each_function(register: Register, work: Work[T], options: RunOptions) -> Outcomes[T]:
    """Ctrl-C ends the work without an exception, and adds the warning `interrupted`."""
    settings, notices = settings_by_function(register, options.job.params)
    found = Outcomes[T]({}, {}, notices)
    tasks = [(name, function, settings[name]) for name, function in register.items()]
    try:
        with closing(Progress(options.progress, len(tasks), "functions")) as bar:
            for count, (name, result, error) in enumerate(_outcomes(work, tasks, options.workers), 1):
                if result is None:
                    found.errors[name] = error
                else:
                    found.results[name] = result
                bar.show(count)
    except KeyboardInterrupt:
        left = len(tasks) - len(found.results) - len(found.errors)
        notices.append(Notice("interrupted", f"interrupted with {left:,} of {counted(len(tasks), 'function')} left"))
    return found


def register_verdict(register: Register, found: Outcomes[Any], verdicts: Mapping[str, Verdict]) -> RegisterVerdict:
    errors = [Failure(name, own.file, found.errors[name]) for name, own in register.items() if name in found.errors]
    return RegisterVerdict(
        name=register.name, sha256=register_hash(register), about=register.about,
        functions={name: verdicts[name] for name in register if name in verdicts},
        errors=(*errors, *register.failures), _files={name: function.file for name, function in register.items()},
        _notices=(*register.warnings, *found.notices),
    )  # fmt: skip


def _outcomes(
    work: Work[T], tasks: Sequence[tuple[str, SafetyFunction, Settings]], workers: int
) -> Iterator[tuple[str, T | None, str]]:
    """The exact method runs mostly in Python, so only processes can share it out, and only long work is worth them."""
    started, names = 0.0, names_in_use()
    for done, task in enumerate(tasks):
        if done == 1:  # the first also loads the compiled code
            started = time.perf_counter()
        spent = time.perf_counter() - started if done > 1 else 0.0
        left = tasks[done:]
        if workers > 1 and left[1:] and spent > _TIMED_FIRST and spent / (done - 1) * len(left) > _WORTH_PROCESSES:
            from joblib import Parallel, delayed

            pool = Parallel(min(workers, len(left)), return_as="generator_unordered", batch_size=1, max_nbytes=None)
            yield from pool(delayed(_attempt)(work, *own, 1, names) for own in left)
            return
        yield _attempt(work, *task, workers, names)


def _attempt(
    work: Work[T], name: str, function: SafetyFunction, settings: Settings, threads: int, names: OptionNames
) -> tuple[str, T | None, str]:
    use_names(names)
    try:
        return name, work(function, settings, threads), ""
    except PetrisimError as error:
        return name, None, str(error)
