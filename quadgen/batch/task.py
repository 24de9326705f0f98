"""One piece of work on one degree. Rules travel as bytes, so that a worker needs no shared disk."""

import time
from contextlib import suppress
from dataclasses import dataclass

from quadgen.check.recovery import with_orbits
from quadgen.errors import NoSolutionError
from quadgen.formats import hdf5, store
from quadgen.progress import Progress
from quadgen.quadrature import Rule

# Enough for quadruple precision.
DIGITS = 40


@dataclass(frozen=True)
class Task:
    """With no `start`, make a first rule. With one, search from it for `seconds`; at 0, only refine it."""

    element: str
    degree: int
    start: bytes | None
    seconds: float
    seed: int
    deadline: float | None
    """The end of the run by the wall clock. It binds a task that was queued or restarted, too."""


class _OutOfTime(Exception):
    pass


def run_task(task: Task) -> bytes | None:
    """A better rule than the start, refined and verified, or None."""
    from threadpoolctl import threadpool_limits

    from quadgen.generate.refine.refine import refine

    start = None if task.start is None else with_orbits(hdf5.decode(task.start, "the task's rule"))
    rule = _first_rule(task) if start is None else _searched(start, task)
    # There is a task for each core.
    with threadpool_limits(1):
        if start is not None and store.digits_of(start) >= DIGITS and not store.improves(rule, start):
            return None
        if store.digits_of(rule) < DIGITS:
            rule = refine(rule, DIGITS)
        if not holds_digits(rule):
            raise NoSolutionError(f"the rule with {rule.nodes} nodes failed verification to {DIGITS} digits")
    return hdf5.encode(rule)


def holds_digits(rule: Rule) -> bool:
    from quadgen.check.precise import check_digits

    return store.is_valid(rule) and check_digits(rule, DIGITS).ok


def _searched(start: Rule, task: Task) -> Rule:
    from quadgen.generate.search.eliminate import eliminate

    seconds = task.seconds if task.deadline is None else min(task.seconds, task.deadline - time.time())
    return eliminate(start, time=seconds, seed=task.seed, jobs=1) if seconds > 0 else start


def _first_rule(task: Task) -> Rule:
    """Eliminate up to the first dead end, or to the end of the run if that comes sooner."""
    from quadgen.generate.search.eliminate import eliminate
    from quadgen.generate.solver.guess import init

    best: Rule | None = None

    def watch(report: Progress) -> None:
        nonlocal best
        best = report.improved or best
        if best is not None and task.deadline is not None and time.time() > task.deadline:
            raise _OutOfTime

    with suppress(_OutOfTime):
        best = eliminate(init(task.element, task.degree), seed=task.seed, jobs=1, progress=watch)
    assert best is not None
    return best
