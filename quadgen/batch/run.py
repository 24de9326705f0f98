"""The loop of a batch run: hand out tasks, and save what comes back. Only this process touches the folder."""

import secrets
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from quadgen.batch.folder import Folder, as_start, belongs
from quadgen.batch.schedule import Schedule, Status, is_stale
from quadgen.batch.task import Outcome, Task, is_complete, seconds_kept_back
from quadgen.batch.workers import Workers
from quadgen.catalogue.published import is_less_accurate
from quadgen.errors import InputError, NoSolutionError
from quadgen.formats import hdf5, store
from quadgen.kinds.request import Request
from quadgen.quadrature.comparison import DEFAULT_MARGIN, margin_of
from quadgen.quadrature.merit import work
from quadgen.quadrature.rule import Rule

_POLL_SECONDS = 0.5
# A search shorter than this would spend its time on starting up.
_SHORTEST_SEARCH = 0.5


@dataclass(frozen=True)
class Saved:
    request: Request
    rule: Rule


@dataclass(frozen=True)
class Failed:
    request: Request
    reason: str
    gave_up: bool


@dataclass(frozen=True)
class Working:
    """Sent about twice a second."""

    requests: tuple[Request, ...]
    workers: int


Event = Saved | Failed | Working


@dataclass(frozen=True)
class _Job:
    request: Request
    seconds: float
    cost_before: int
    is_stale: bool


def run_batch(
    folder: Folder, requests: Sequence[Request], workers: Workers, deadline: float | None
) -> Iterator[Event]:
    """Complete the folder, then improve it until the wall clock reaches `deadline`, if there is one.

    A file that cannot be written stops nothing, but is an error at the end unless a later save succeeded.
    """
    schedule, unsaved = Schedule(), dict[Request, InputError]()
    running: dict[Future[Outcome], _Job] = {}
    backlog = 0
    for request in sorted(requests, reverse=True):
        yield from (Saved(*saved) for saved in folder.share(request))
    while True:
        count = workers.count()
        in_time = deadline is None or time.time() + _SHORTEST_SEARCH < deadline
        statuses = None
        # With no worker yet, one queued task keeps the run waiting for some.
        while in_time and len(running) < max(count, 1):
            statuses = {each: _status(folder, each) for each in requests if _fits(folder, each, deadline)}
            seconds_left = 0.0 if deadline is None else max(deadline - time.time(), 0.0)
            if (choice := schedule.take(statuses, seconds_left)) is None:
                break
            held = statuses[choice[0]] or Status(0)
            job = _Job(*choice, held.cost, is_stale(choice[0], held))
            running[workers.submit(_task(job, folder, deadline))] = job
        if statuses is not None or not in_time:
            backlog = schedule.backlog(statuses, seconds_left) if statuses else 0
        workers.expect(backlog)
        if not running or not (in_time or count or any(future.done() for future in running)):
            break
        yield Working(tuple(sorted(job.request for job in running.values())), count)
        wait(running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in [future for future in running if future.done()]:
            for event in _collect(future, running.pop(future), folder, schedule, unsaved):
                if isinstance(event, Failed):
                    # If the whole cluster is lost, this raises that, and no retry is promised.
                    workers.count()
                yield event
    if unsaved:
        raise next(iter(unsaved.values()))


def _fits(folder: Folder, request: Request, deadline: float | None) -> bool:
    """Whether its rule is unfinished, or a better one could be found and finished in time."""
    if deadline is None or (rule := folder.best(request)) is None or not is_complete(rule):
        return True
    return time.time() + seconds_kept_back(request, rule.nodes) < deadline


def _status(folder: Folder, request: Request) -> Status | None:
    if (rule := folder.best(request)) is None:
        return None
    history = folder.search_file(request).history
    fruitless = history.fruitless_at(cost := round(work(rule)))
    return Status(cost, is_complete(rule), history.searched, fruitless, is_less_accurate(rule))


def _task(job: _Job, folder: Folder, deadline: float | None) -> Task:
    request, serving, own = job.request, folder.serving(job.request), folder.rule(job.request)
    return Task(
        request,
        hdf5.encode(as_start(serving[1], request)) if serving else None,
        job.seconds,
        secrets.randbits(31),
        deadline,
        memory=folder.search_file(request).memory() if job.seconds else b"",
        neighbours=tuple(map(hdf5.encode, folder.neighbours(request))) if job.seconds else (),
        too_many=serving[1].nodes if serving and serving[0] != request else None,
        is_stale=job.is_stale,
        margin=max(margin_of(own) if own else 0.0, DEFAULT_MARGIN),
    )


def _collect(
    future: Future[Outcome], job: _Job, folder: Folder, schedule: Schedule, unsaved: dict[Request, InputError]
) -> Iterator[Event]:
    request, reason = job.request, None
    try:
        outcome = future.result()
        rule, memory = _delivered(outcome.rule, request), bytes(outcome.memory)
    # Whatever went wrong on one worker, the other requests go on.
    except Exception as error:
        rule, memory, reason = None, b"", str(error) or type(error).__name__
    if rule is not None:
        try:
            yield from _save(rule, request, folder)
            unsaved.pop(request, None)
        except InputError as error:
            unsaved[request], reason = error, str(error)
    if reason is None:
        if (best := folder.best(request)) is None or not is_complete(best):
            reason = "the worker returned no valid rule"
        elif job.seconds:
            folder.search_file(request).add_search(job.seconds, job.cost_before, round(work(best)), memory)
    schedule.finished(request, failed=reason is not None)
    if reason is not None:
        yield Failed(request, reason, schedule.gave_up(request))


def _save(rule: Rule, request: Request, folder: Folder) -> Iterator[Saved]:
    try:
        is_gain = folder.offer(request, rule)
    except InputError as error:
        raise store.rescued(rule, folder.path(request), error) from error
    if is_gain:
        yield Saved(request, rule)
        yield from (Saved(*saved) for saved in folder.share(request))


def _delivered(data: bytes | None, request: Request) -> Rule | None:
    """A cluster's worker may run another version of quadgen. The folder verifies the rule itself."""
    rule = None if data is None else hdf5.decode(data, "the worker's rule")
    if rule is not None and not (belongs(rule, request) and is_complete(rule)):
        raise NoSolutionError("the worker's rule is of another degree or symmetry, or lacks digits")
    return rule
