"""Tasks on a Dask cluster. Dask itself reruns the task of a worker that dies."""

import logging
import pickle
import re
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from quadgen.batch.task import Outcome, Task, run_task
from quadgen.errors import InputError
from quadgen.version import __version__

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2


class DaskWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install quadgen with its extra, [cluster]") from None
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address = address
        self._submitted: list[Future[Any]] = []
        connect: Any = distributed.Client
        with ExitStack() as stack:
            stack.enter_context(_quiet_dask())
            with self._explained("cannot reach"):
                self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            stack.callback(self._disconnect)
            self._executor = self._client.get_executor(pure=False)
            self._closing = stack.pop_all()

    def count(self) -> int:
        self._check_installation()
        # One task a worker process: threads would only share its interpreter.
        with self._explained("lost"):
            return len(self._client.nthreads(callback_timeout=_CONNECT_SECONDS))

    def submit(self, task: Task) -> Future[Outcome]:
        call = pickle.dumps(_RunWhenUnpickled(task))
        with self._explained("lost"):
            future: Future[Outcome] = self._executor.submit(pickle.loads, call)
        self._submitted.append(future)
        return future

    def close(self) -> None:
        self._closing.close()

    def _check_installation(self) -> None:
        """A worker that lacks quadgen fails at once, and so would use up the tries of every degree."""
        for future in [future for future in self._submitted if future.done()]:
            self._submitted.remove(future)
            if not future.cancelled() and isinstance(error := future.exception(), ImportError):
                raise InputError(
                    f"a Dask worker cannot run quadgen ({error}): install quadgen {__version__} for each"
                )

    def _disconnect(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CLOSE_SECONDS)

    @contextmanager
    def _explained(self, what: str) -> Iterator[None]:
        try:
            yield
        # Dask has no base class for its connection failures.
        except Exception as error:
            cause = re.sub(r"^in <.*?>: ", "", str(error.__cause__ or error)) or "no answer"
            raise InputError(f"{what} the Dask scheduler at {self._address}: {cause}") from error


@dataclass(frozen=True)
class _RunWhenUnpickled:
    """Dask unpickles a task on the scheduler too. Sent as bytes, it needs quadgen only on the worker."""

    task: Task

    def __reduce__(self) -> tuple[Any, ...]:
        return run_task, (self.task,)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for failures that it also raises, and gives its client a level of its own."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
