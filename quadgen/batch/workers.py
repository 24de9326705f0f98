"""Where tasks run: the interface, and local processes."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Protocol

from quadgen.batch.task import Outcome, Task, run_task
from quadgen.support.threads import cores, one_thread_children

# Windows waits on at most 63 handles at once, and a process pool needs two for itself.
_MOST_ON_WINDOWS = 61


class Workers(Protocol):
    def count(self) -> int:
        """How many tasks can run at once, just now. The run asks about twice a second."""

    def submit(self, task: Task) -> Future[Outcome]: ...

    def expect(self, tasks: int) -> None:
        """So many more tasks could run now, if there were workers for them."""

    def close(self) -> None:
        """Stop whatever still runs."""


class LocalWorkers:
    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = pool_size(jobs)
        # Workers exit when this pipe closes, which it does even if this process is killed.
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._pool = self._new_pool()

    def count(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future[Outcome]:
        # The pool starts its processes as tasks come.
        with one_thread_children():
            try:
                return self._pool.submit(run_task, task)
            except BrokenExecutor:
                self._pool.shutdown()
                self._pool = self._new_pool()
                return self._pool.submit(run_task, task)

    def expect(self, tasks: int) -> None:
        """The pool's size is fixed."""

    def close(self) -> None:
        self._held_end.close()
        self._pool.shutdown(cancel_futures=True)
        self._lifeline.close()

    def _new_pool(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._jobs, context, initializer=_start_worker, initargs=(self._lifeline,))


def pool_size(jobs: int | None) -> int:
    size = jobs or cores()
    return min(size, _MOST_ON_WINDOWS) if sys.platform == "win32" else size


def _start_worker(lifeline: Connection) -> None:
    def exit_when_closed() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    # Ctrl-C reaches the whole process group, and is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_closed, daemon=True).start()
