"""The loop of a batch run: hand out tasks, and save what comes back. Only this process touches the folder."""

import secrets
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from quadgen.batch.folder import Folder
from quadgen.batch.schedule import Schedule, is_complete
from quadgen.batch.task import Task
from quadgen.batch.workers import Workers
from quadgen.errors import NoSolutionError
from quadgen.formats import hdf5
from quadgen.quadrature import Rule

_POLL_SECONDS = 0.5
# A search shorter than this would spend its time on starting up.
_SHORTEST_SEARCH = 0.5


@dataclass(frozen=True)
class Saved:
    rule: Rule


@dataclass(frozen=True)
class Failed:
    degree: int
    reason: str
    gave_up: bool


@dataclass(frozen=True)
class Working:
    """Sent about twice a second."""

    degrees: tuple[int, ...]
    workers: int


Event = Saved | Failed | Working


def run_batch(
    folder: Folder, degrees: Sequence[int], workers: Workers, deadline: float | None
) -> Iterator[Event]:
    """Complete the folder, then improve it until the wall clock reaches `deadline`, if there is one."""
    schedule = Schedule(folder.element)
    running: dict[Future[bytes | None], int] = {}
    for degree in sorted(degrees, reverse=True):
        yield from map(Saved, folder.share_downwards(degree))
    while True:
        count = workers.count()
        in_time = deadline is None or time.time() + _SHORTEST_SEARCH < deadline
        # With no worker yet, one queued task lets an adaptive cluster start some.
        while in_time and len(running) < max(count, 1):
            if (task := _next_task(folder, degrees, schedule, deadline)) is None:
                break
            running[workers.submit(task)] = task.degree
        if not running or not (in_time or count or any(future.done() for future in running)):
            return
        yield Working(tuple(sorted(running.values())), count)
        wait(running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in [future for future in running if future.done()]:
            for event in _collect(future, running.pop(future), folder, schedule):
                if isinstance(event, Failed):
                    # If the whole cluster is lost, this raises that, and no retry is promised.
                    workers.count()
                yield event


def _next_task(
    folder: Folder, degrees: Sequence[int], schedule: Schedule, deadline: float | None
) -> Task | None:
    rules = {degree: folder.rule(degree) for degree in degrees}
    seconds_left = 0.0 if deadline is None else max(deadline - time.time(), 0.0)
    if (choice := schedule.take(rules, seconds_left)) is None:
        return None
    degree, seconds = choice
    start = None if (rule := rules[degree]) is None else hdf5.encode(rule)
    return Task(folder.element.name, degree, start, seconds, secrets.randbits(31), deadline)


def _collect(
    future: Future[bytes | None], degree: int, folder: Folder, schedule: Schedule
) -> Iterator[Event]:
    reason = None
    try:
        data = future.result()
        rule = None if data is None else _delivered(data, degree, folder)
    # Whatever went wrong on one worker, the other degrees go on.
    except Exception as error:
        rule, reason = None, str(error) or type(error).__name__
    if rule is not None and folder.offer(rule):
        yield Saved(rule)
        yield from map(Saved, folder.share_downwards(degree))
    if reason is None and not is_complete(folder.rule(degree)):
        reason = "the worker returned no valid rule"
    schedule.finished(degree, failed=reason is not None)
    if reason is not None:
        yield Failed(degree, reason, schedule.gave_up(degree))


def _delivered(data: bytes, degree: int, folder: Folder) -> Rule:
    """A cluster's worker may run another version of quadgen. The folder verifies the rule itself."""
    rule = hdf5.decode(data, "the worker's rule")
    if (rule.element, rule.degree) != (folder.element.name, degree) or not is_complete(rule):
        raise NoSolutionError("the worker's rule is of another degree, or lacks digits")
    return rule
