"""Sharing the machine: cores, child processes, and BLAS threads, which are one setting for the process."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock, Thread, get_ident
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")
R = TypeVar("R")

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "MKL", "BLIS", "OMP")}
# threadpoolctl cannot limit Apple's Accelerate.
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"


def cores(most: int = sys.maxsize) -> int:
    """Those that the affinity and a container's quota allow, up to `most`. Small work skips the import."""
    if most <= 1:
        return 1
    from loky import cpu_count

    return min(int(cpu_count()), most)


def in_threads(work: Callable[[T], R], items: Iterable[T], count: int) -> list[R]:
    """`map`, on so many threads. If they are several, BLAS starts no more for any of them.

    The caller is one, and the others are kept, since a solver's jobs take only a millisecond.
    """
    if count <= 1:
        return list(map(work, items))
    waiting, results = deque(enumerate(items)), {}

    def share() -> None:
        # With MKL or OpenMP, a limit binds only the thread that sets it.
        with blas_threads(1):
            while True:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                results[number] = work(item)

    others = [_pool(count - 1, os.getpid()).submit(share) for _ in range(count - 1)]
    try:
        share()
    finally:
        waiting.clear()
        for other in others:
            if not other.cancel():
                other.result()
    return [results[number] for number in sorted(results)]


@cache
def _pool(count: int, process: int) -> "ThreadPoolExecutor":
    """A fork has none of its parent's threads, so it needs its own."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(count)


def one_thread_environment() -> dict[str, str]:
    """The whole environment for a child process whose BLAS, of whatever make, is to have one thread."""
    return os.environ | _ONE_THREAD


@contextmanager
def one_thread_children() -> Iterator[None]:
    """The same for the children that start in this block, since `multiprocessing` takes no environment."""
    before = {name: os.environ[name] for name in _ONE_THREAD if name in os.environ}
    os.environ.update(_ONE_THREAD)
    try:
        yield
    finally:
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)


def shielded_from_ctrl_c() -> dict[str, Any]:
    """Keywords for `subprocess.Popen` that leave it to the parent when a child stops."""
    if sys.platform == "win32":
        from subprocess import CREATE_NEW_PROCESS_GROUP

        return {"creationflags": CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The newest request of any thread holds, and the caller's own setting returns when the last one ends.

    It reaches the libraries that are loaded when some request starts or ends, so import SciPy first.
    threadpoolctl's own limits, if two threads overlap them, lift too early and leave the setting changed.
    """
    request = object()
    try:
        with _LOCK:
            _requests[request] = get_ident(), count
            _apply_requests()
        yield
    finally:
        with _LOCK:
            _requests.pop(request, None)
            _apply_requests()


class _Library:
    def __init__(self, controller: Any) -> None:
        self._get = controller.get_num_threads
        # threadpoolctl 3.8's public setter heeds only one thread, but any may be the last to leave.
        self._set = getattr(controller, "_real_set_num_threads", controller.set_num_threads)
        is_pooled = getattr(controller, "threading_layer", None) in ("pthreads", "disabled")
        self._is_shared = is_pooled or self._follows_other_threads()
        self._callers_counts: dict[int | None, int] = {}

    def follow(self, requests: list[tuple[int, int]]) -> None:
        scope = None if self._is_shared else get_ident()
        counts = [count for thread, count in requests if scope in (None, thread)]
        current = self._get()
        if counts:
            self._callers_counts.setdefault(scope, current)
        wanted = counts[-1] if counts else self._callers_counts.pop(scope, current)
        if wanted != current:
            self._set(wanted)

    def _follows_other_threads(self) -> bool:
        """MKL and OpenMP builds may have a setting for each thread, depending on threadpoolctl's version."""
        before = self._get()
        other = Thread(target=self._set, args=[1 if before != 1 else 2])
        other.start()
        other.join()
        follows = bool(self._get() != before)
        self._set(before)
        return follows


_LOCK = RLock()
_requests: dict[object, tuple[int, int]] = {}  # thread and count, oldest first
_libraries: dict[str, _Library] = {}
_modules_at_last_scan = 0


def _apply_requests() -> None:
    global _modules_at_last_scan
    # A scan takes milliseconds, and a new library comes with an import.
    if len(sys.modules) != _modules_at_last_scan:
        from threadpoolctl import ThreadpoolController

        _modules_at_last_scan = len(sys.modules)
        for controller in ThreadpoolController().select(user_api="blas").lib_controllers:
            if controller.filepath not in _libraries:
                _libraries[controller.filepath] = _Library(controller)
    for library in _libraries.values():
        library.follow(list(_requests.values()))
