"""Tasks on a Dask cluster. Each goes to one named worker, so that it can be taken from one that stalls."""

import logging
import pickle
import re
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from math import inf
from threading import Thread
from typing import Any

from quadgen.batch.roster import Roster
from quadgen.batch.task import Outcome, Task, run_task
from quadgen.errors import InputError
from quadgen.progress import Progress
from quadgen.version import __version__

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2
# Past its time, a sound task may still have to compile the kernels, and to refine and verify its rule.
_GRACE_SECONDS = 120
# A resource that no worker has, so that a task which needs it stays in the scheduler's queue.
_UNMET = {"quadgen-placeholder": 1}


@dataclass
class _Job:
    task: Task
    outcome: Future[Outcome] = field(default_factory=Future)
    worker: str = ""
    """Empty while it waits for one."""
    remote: Any = None
    due: float = inf


class DaskWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install quadgen with its extra, [cluster]") from None
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address = address
        self._roster = Roster()
        self._jobs: list[_Job] = []
        self._placeholders: list[Any] = []
        connect: Any = distributed.Client
        with ExitStack() as stack:
            stack.enter_context(_quiet_dask())
            with self._explained("cannot reach"):
                self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            stack.callback(self._disconnect)
            self._closing = stack.pop_all()

    def count(self) -> int:
        self._drop_finished()
        with self._explained("lost"):
            if self._client.status == "closed":
                raise ConnectionError("the connection closed")
            cluster = self._client.sync(self._client.scheduler.identity, callback_timeout=_CONNECT_SECONDS)
            self._roster.update(cluster["workers"])
            self._give_up_stalled()
            self._hand_out()
        # One task a worker process: threads would only share its interpreter.
        return len({*self._roster.available(), *self._busy()})

    def submit(self, task: Task) -> Future[Outcome]:
        self._jobs.append(job := _Job(task))
        with self._explained("lost"):
            self._hand_out()
        return job.outcome

    def expect(self, tasks: int) -> None:
        """An adaptive cluster grows only for tasks that its scheduler knows, so each has a placeholder."""
        tasks += sum(not job.worker for job in self._jobs)
        with self._explained("lost"):
            # Dask forgets a task with its last future.
            del self._placeholders[tasks:]
            while len(self._placeholders) < tasks:
                # It expects the time that tasks of the same function have taken.
                self._placeholders.append(
                    self._client.submit(pickle.loads, b"", pure=False, resources=_UNMET)
                )

    def close(self) -> None:
        self._closing.close()

    def _busy(self) -> set[str]:
        return {job.worker for job in self._jobs if job.worker and not job.outcome.done()}

    def _hand_out(self) -> None:
        busy, waiting = self._busy(), [job for job in self._jobs if not job.worker]
        idle = [worker for worker in self._roster.available() if worker not in busy]
        for job, worker in zip(waiting, idle, strict=False):
            call = pickle.dumps(_RunWhenUnpickled(job.task))
            job.remote = self._client.submit(pickle.loads, call, pure=False, workers=[worker])
            job.worker = worker
            job.due = min(time.time() + (job.task.seconds or inf), job.task.deadline or inf)
            Thread(target=_fetch, args=[job], daemon=True).start()

    def _give_up_stalled(self) -> None:
        for job in self._jobs:
            if job.worker and not job.outcome.done():
                is_late = time.time() > job.due + _GRACE_SECONDS
                fault = f"is {_GRACE_SECONDS} seconds late" if is_late else self._roster.fault(job.worker)
                if fault:
                    with suppress(InvalidStateError):
                        job.outcome.set_exception(TimeoutError(f"the Dask worker at {job.worker} {fault}"))
                    self._roster.suspect(job.worker)
                    job.remote.cancel()

    def _drop_finished(self) -> None:
        """A worker that lacks quadgen fails at once, and so would use up the tries of every degree."""
        for job in [job for job in self._jobs if job.outcome.done()]:
            self._jobs.remove(job)
            if isinstance(error := job.outcome.exception(), ImportError):
                raise InputError(
                    f"a Dask worker cannot run quadgen ({error}): install quadgen {__version__} for each"
                )

    def _disconnect(self) -> None:
        """The scheduler cancels our tasks when the connection ends, however it ends."""
        # A client that fails to reconnect closes itself. If that meets our close, either can raise anything.
        with suppress(Exception):
            self._client.close(timeout=_CLOSE_SECONDS)

    @contextmanager
    def _explained(self, what: str) -> Iterator[None]:
        try:
            yield
        # Dask has no base class for its connection failures.
        except Exception as error:
            cause = re.sub(r"^in <.*?>: ", "", str(error.__cause__ or error)) or "no answer"
            raise InputError(f"{what} the Dask scheduler at {self._address}: {cause}") from error


def _fetch(job: _Job) -> None:
    """Dask's own executor never resolves its future if this raises."""
    with suppress(InvalidStateError):
        try:
            result = job.remote.result()
        except BaseException as error:
            # A task's SystemExit, or asyncio's CancelledError, must not end the run as if it were our own.
            job.outcome.set_exception(error if isinstance(error, Exception) else RuntimeError(repr(error)))
        else:
            job.outcome.set_result(result)


@dataclass(frozen=True)
class _RunWhenUnpickled:
    """Dask unpickles a task on the scheduler too. Sent as bytes, it needs quadgen only on the worker."""

    task: Task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_while_wanted, (self.task,)


def _run_while_wanted(task: Task) -> Outcome:
    """Dask cannot stop a running task. It only marks it, when it is given up or its client has gone."""
    from distributed import get_worker

    worker = get_worker()
    record = worker.state.tasks[worker.get_current_task()]

    def stop_if_cancelled(_: Progress) -> None:
        if record.state == "cancelled":
            raise CancelledError

    return run_task(task, stop_if_cancelled)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for failures that it also raises, and gives its client a level of its own."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
