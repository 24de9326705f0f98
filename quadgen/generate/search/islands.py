"""Searches in other processes, each with a population of its own.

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
from typing import NamedTuple

import numpy as np

from quadgen.elements.shapes import element_named
from quadgen.generate.search.evolution import evolve
from quadgen.generate.solver.finishing import one_blas_thread, working_system
from quadgen.generate.solver.system import Trial

_COMMAND = (
    "import sys; sys.path[:] = sys.argv[1:]; from quadgen.generate.search.islands import serve; serve()"
)


class Voyage(NamedTuple):
    element: str
    degree: int
    margin: float
    aim: tuple[int, ...] | None
    start: Trial | None
    seed: int


@contextmanager
def islands(voyage: Voyage, count: int) -> Iterator["SimpleQueue[Trial]"]:
    """A queue on which each island's best rules arrive, until the block ends."""
    finds: SimpleQueue[Trial] = SimpleQueue()
    processes = []
    try:
        for index in range(1, count + 1):
            # Its own session keeps Ctrl-C from it: the caller decides when it stops.
            process = subprocess.Popen(
                [sys.executable, "-c", _COMMAND, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
            processes.append(process)
            threading.Thread(target=_converse, args=(process, (voyage, index), finds), daemon=True).start()
        yield finds
    finally:
        for process in processes:
            process.kill()
            process.wait()


def serve() -> None:
    """An island's life. It ends when standard input closes, which it does even if the caller is killed."""
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), one_blas_thread():
        voyage, index = pickle.load(sys.stdin.buffer)
        threading.Thread(target=lambda: os.read(0, 1) or os._exit(0), daemon=True).start()
        system = working_system(element_named(voyage.element), voyage.degree, voyage.margin)
        fewest = sys.maxsize
        for trial in evolve(system, voyage.start, voyage.aim, np.random.default_rng([voyage.seed, index])):
            if system.nodes(trial) <= fewest:
                fewest = system.nodes(trial)
                pickle.dump(trial, sys.stdout.buffer)
                sys.stdout.buffer.flush()


def _converse(
    process: "subprocess.Popen[bytes]", orders: tuple[Voyage, int], finds: "SimpleQueue[Trial]"
) -> None:
    assert process.stdin is not None and process.stdout is not None
    with suppress(EOFError, pickle.UnpicklingError, OSError), process.stdin, process.stdout:
        pickle.dump(orders, process.stdin)
        process.stdin.flush()
        while True:
            finds.put(pickle.load(process.stdout))
