"""Tasks on a Dask cluster. Dask itself reruns the task of a worker that dies."""

import logging
import re
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from quadgen.batch.task import Task, run_task
from quadgen.errors import InputError

_CONNECT_SECONDS = 10


class DaskWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install quadgen with its extra, [cluster]") from None
        if not address.strip():
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address = address
        # Dask logs tracebacks for failures that it also raises, and gives its client a level of its own.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        connect: Any = distributed.Client
        with self._explained("cannot reach"):
            self._client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        self._executor = self._client.get_executor(pure=False)

    def count(self) -> int:
        # One task a worker process: threads would only share its interpreter.
        with self._explained("lost"):
            return len(self._client.nthreads())

    def submit(self, task: Task) -> Future[bytes | None]:
        with self._explained("lost"):
            future: Future[bytes | None] = self._executor.submit(run_task, task)
        return future

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _explained(self, what: str) -> Iterator[None]:
        try:
            yield
        # Dask has no base class for its connection failures.
        except Exception as error:
            cause = re.sub(r"^in <.*?>: ", "", str(error.__cause__ or error)) or "no answer"
            raise InputError(f"{what} the Dask scheduler at {self._address}: {cause}") from error
