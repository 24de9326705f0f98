"""One piece of work on one degree. Rules travel as bytes, so that a worker needs no shared disk."""

import time
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from math import inf
from typing import Any

from quadgen.errors import InputError, NoSolutionError
from quadgen.formats import hdf5, store
from quadgen.kinds.request import Request
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature.comparison import DEFAULT_MARGIN, digits_of, is_better
from quadgen.quadrature.recovery import with_orbits
from quadgen.quadrature.rule import Rule
from quadgen.support.clock import ending_at
from quadgen.support.threads import blas_threads

# Enough for quadruple precision.
DIGITS = 40
# The share of its time that a new search runs before it meets the best rule.
_ALONE = 0.7
# About so many nodes a second are refined and checked, and so many seconds of that may follow the deadline.
_NODES_A_SECOND, _GRACE = 600, 1.0


@dataclass(frozen=True)
class Task:
    """With no `start`, make a first rule. With one, search from it for `seconds`; at 0, only refine it."""

    request: Request
    start: bytes | None
    seconds: float
    seed: int
    deadline: float | None
    """The end of the run by the wall clock. It binds a task that was queued or restarted, too."""
    memory: bytes = b""
    neighbours: tuple[bytes, ...] = ()
    too_many: int | None = None
    """A count that another file has already, so that only a lower one is worth refining."""
    is_stale: bool = False
    """The remembered search has long found nothing, so most of the time goes to a new one."""
    margin: float = DEFAULT_MARGIN


@dataclass(frozen=True)
class Outcome:
    rule: bytes | None
    """A better rule than the start, refined and verified."""
    memory: bytes = b""


class _OutOfTime(KeyboardInterrupt):
    """As at Ctrl-C, the search then reports the rule that it has come to."""


def seconds_kept_back(request: Request, nodes: int) -> float:
    """From the run's time, to refine and check a last rule, which the worker and the run each measure."""
    return max(nodes / _NODES_A_SECOND + 2 * request.seconds_to_measure(nodes) - _GRACE, 0.0)


def _seconds_left(task: Task, nodes: int) -> float:
    if task.deadline is None:
        return inf
    return task.deadline - time.time() - seconds_kept_back(task.request, nodes)


def run_task(task: Task, progress: ProgressCallback = ignore_progress) -> Outcome:
    """`progress` is called at each step of the work, and can end it by raising."""
    # The limit reaches only the BLAS libraries that are loaded.
    import_module("scipy.linalg")
    # There is a task for each core.
    with blas_threads(1):
        if task.start is None:
            return Outcome(_finished(_first_rule(task, progress), progress))
        start = _decoded(task.start)
        rule, memory = _searched(start, task, progress)
        is_needed = task.too_many is None or rule.nodes < task.too_many
        is_gain = not is_complete(start) or (is_needed and rule is not start and is_better(rule, start))
        return Outcome(_finished(rule, progress) if is_gain else None, memory)


def is_complete(rule: Rule | None) -> bool:
    return rule is not None and digits_of(rule) >= DIGITS


def holds_digits(rule: Rule) -> bool:
    from quadgen.check.precise import check_digits

    return store.is_valid(rule) and check_digits(rule, DIGITS).ok


def _decoded(data: bytes) -> Rule:
    return with_orbits(hdf5.decode(data, "the task's rule"))


def _finished(rule: Rule, progress: ProgressCallback) -> bytes:
    from quadgen.generate.refine.refine import refine

    if not is_complete(rule):
        rule = refine(rule, DIGITS, progress=progress)
    if not holds_digits(rule):
        raise NoSolutionError(f"the rule with {rule.nodes} nodes failed verification to {DIGITS} digits")
    return hdf5.encode(rule)


def _searched(start: Rule, task: Task, progress: ProgressCallback) -> tuple[Rule, bytes]:
    if (seconds := min(task.seconds, _seconds_left(task, start.nodes))) <= 0:
        return start, task.memory

    from quadgen.generate.search.eliminate import search
    from quadgen.generate.search.memory import Memory
    from quadgen.generate.solver.guess import guess_for

    memory, neighbours = Memory(task.memory), []
    for data in task.neighbours:
        with suppress(InputError):
            neighbours.append(_decoded(data))
    settings: dict[str, Any] = {"seed": task.seed, "jobs": 1, "margin": task.margin, "progress": progress}
    rule = start
    if task.is_stale:
        # Beside the best rule a new line of descent would die out at once, so it first grows up alone.
        memory, guess = Memory(), guess_for(task.request)
        with suppress(NoSolutionError):
            rival = search(guess, memory=memory, time=seconds * _ALONE, **settings)
            rule = rival if is_better(rival, start) else start
        seconds *= 1 - _ALONE
    rule = search(rule, memory=memory, neighbours=neighbours, time=seconds, **settings)
    return rule, memory.data


def _first_rule(task: Task, progress: ProgressCallback) -> Rule:
    """Eliminate up to the first dead end, or to the end of the run if that comes sooner."""
    from quadgen import eliminate
    from quadgen.generate.solver.guess import guess_for

    best: Rule | None = None

    def watch(report: Progress) -> None:
        nonlocal best
        progress(report)
        best = report.improved or best
        if report.nodes and _seconds_left(task, report.nodes) < 0:
            raise _OutOfTime

    guess = guess_for(task.request)
    with suppress(_OutOfTime), ending_at(time.monotonic() + _seconds_left(task, guess.nodes)):
        best = eliminate(guess, seed=task.seed, jobs=1, progress=watch)
    if best is None:
        raise NoSolutionError("found no valid rule in the time given")
    return best
