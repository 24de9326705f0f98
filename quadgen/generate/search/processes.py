"""Searches in other processes, which trade their good dead ends with the caller's.

They are plain subprocesses: multiprocessing would run an unguarded caller's script again in each.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any

from quadgen.generate.search.group_search import Found, GroupSearch
from quadgen.generate.search.memory import Memory
from quadgen.support.threads import blas_threads, one_thread_environment, shielded_from_ctrl_c

_COMMAND = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_CLOSED = (EOFError, pickle.UnpicklingError, OSError, ValueError)
# A dead end travels if it is within this many of the population's temperatures of the best.
_WORTH_SENDING = 2.0
# Each find goes to so many processes, in turn, so that the traffic grows only as their number does.
_AUDIENCE = 3


class Processes:
    def __init__(self) -> None:
        self.finds: SimpleQueue[tuple[int, Found]] = SimpleQueue()
        """Each with the number of the process that sent it."""
        self.outboxes: list[SimpleQueue[Any]] = []
        self._turn = 0

    def spread(self, found: Found, source: int | None = None) -> None:
        for _ in range(min(_AUDIENCE, len(self.outboxes))):
            self._turn = (self._turn + 1) % len(self.outboxes)
            if self._turn != source:
                self.outboxes[self._turn].put(found)


def is_worth_sending(search: GroupSearch, found: Found) -> bool:
    population = search.evolution(found.group).population
    is_new = population.members[-1].trial is found.trial if population.members else False
    return found.cost <= population.fewest + is_new * _WORTH_SENDING * population.temperature


@contextmanager
def other_processes(search: GroupSearch, seed: int, jobs: int) -> Iterator[Processes]:
    """A process for each job but the caller's, starting from the search's rules, until the block ends."""
    link, processes, memory = Processes(), [], Memory()
    if jobs > 1:
        memory.record(search)
    try:
        for index in range(jobs - 1):
            process = subprocess.Popen(
                [sys.executable, "-c", _COMMAND, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=one_thread_environment(),
                **shielded_from_ctrl_c(),
            )
            processes.append(process)
            link.outboxes.append(SimpleQueue())
            outbox = link.outboxes[-1]
            outbox.put((search.problem, seed, index + 1, memory))
            threading.Thread(target=_send, args=(outbox, process.stdin), daemon=True).start()
            threading.Thread(target=_receive, args=(process.stdout, index, link.finds), daemon=True).start()
        yield link
    finally:
        for outbox in link.outboxes:
            outbox.put(None)
        for process in processes:
            process.kill()
            process.wait()


def serve() -> None:
    """A process's life. It ends when standard input closes, which it does even if the caller is killed."""
    arrivals: SimpleQueue[tuple[int, Any]] = SimpleQueue()

    def listen() -> None:
        _receive(sys.stdin.buffer, 0, arrivals)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    problem, seed, process, memory = arrivals.get()[1]
    with suppress(BrokenPipeError), blas_threads(1):
        search = GroupSearch(problem, seed, process)
        memory.restore(search)
        while True:
            while not arrivals.empty():
                search.admit(arrivals.get()[1])
            for found in list(search.generation())[-1:]:
                if is_worth_sending(search, found):
                    pickle.dump(found, sys.stdout.buffer)
                    sys.stdout.buffer.flush()
    os._exit(0)


def _send(outbox: "SimpleQueue[Any]", pipe: IO[bytes]) -> None:
    with suppress(*_CLOSED), pipe:
        while (message := outbox.get()) is not None:
            pickle.dump(message, pipe)
            pipe.flush()


def _receive(pipe: IO[bytes], source: int, inbox: "SimpleQueue[tuple[int, Any]]") -> None:
    with suppress(*_CLOSED), pipe:
        while True:
            inbox.put((source, pickle.load(pipe)))
