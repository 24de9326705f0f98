"""Other processes, which take their share of a search's descents.

They are plain subprocesses: multiprocessing would run an unguarded caller's script again in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from queue import SimpleQueue
from typing import IO, Any

from quadgen.generate.search.evolution import Found
from quadgen.generate.search.sequence import Descents, Setup, load_kernels
from quadgen.support.threads import blas_threads, one_thread_environment, shielded_from_ctrl_c

_COMMAND = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_CLOSED = (EOFError, pickle.UnpicklingError, OSError, ValueError)
# A process asks for a descent's number as it hands in its last end, or for at least so many others' ends.
_NUMBER, _NEWS = "number", "news"

Inbox = SimpleQueue[tuple[int, Found | None]]


class Board:
    """It gives out the descents' numbers, and takes each end to the other processes' inboxes."""

    def __init__(self, jobs: int) -> None:
        self._numbers, self._lock = count(), threading.Lock()
        self.inboxes: dict[int, Inbox] = {process: SimpleQueue() for process in range(jobs)}
        """The caller is process 0."""

    def claim(self) -> int:
        with self._lock:
            return next(self._numbers)

    def post(self, number: int, end: Found | None, source: int = 0) -> None:
        for process, inbox in self.inboxes.copy().items():
            if process != source:
                inbox.put((number, end))


@contextmanager
def other_processes(setup: Setup, board: Board) -> Iterator[None]:
    """A process for each job but the caller's, until the block ends."""
    processes = []
    try:
        for index in range(1, setup.jobs):
            process = subprocess.Popen(
                [sys.executable, "-c", _COMMAND, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=one_thread_environment(),
                **shielded_from_ctrl_c(),
            )
            processes.append(process)
            pipes = process.stdout, process.stdin
            threading.Thread(target=_answer, args=(*pipes, setup, board, index), daemon=True).start()
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()
        # This wakes the threads that are waiting for news, and they then find their pipes closed.
        board.post(-1, None)


def serve() -> None:
    """A process's life. It ends when standard input closes, which it does even if the caller is killed."""
    answers: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        with suppress(*_CLOSED):
            while True:
                answers.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    def ask(question: str, detail: Found | int | None) -> Any:
        _send((question, detail), sys.stdout.buffer)
        return answers.get()

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError), blas_threads(1):
        load_kernels()
        descents: Descents = Descents(answers.get(), lambda: descents.ends.update(ask(_NEWS, 1)))
        # Catching up takes time, and once this process has a number the others may be waiting for it.
        descents.ends.update(ask(_NEWS, 0))
        descents.plan_to(max(descents.ends, default=-1))
        end = None
        while True:
            deque(descents.descent(number := ask(_NUMBER, end)), maxlen=0)
            end = descents.ends[number]
    os._exit(0)


def _answer(questions: IO[bytes], answers: IO[bytes], setup: Setup, board: Board, process: int) -> None:
    inbox, number = board.inboxes[process], None
    with suppress(*_CLOSED), questions, answers:
        _send(setup, answers)
        while True:
            question, detail = pickle.load(questions)
            if question == _NEWS:
                _send([inbox.get() for _ in range(max(inbox.qsize(), detail))], answers)
                continue
            if number is not None:
                board.post(number, detail, process)
            _send(number := board.claim(), answers)
    # The others must not wait for a process that has died.
    if number is not None:
        board.post(number, None, process)
    del board.inboxes[process]


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
