"""Numba compilation, with a disk cache that is never a reason to fail or to run stale code.

Numba has no public way to do that. Its `_cache`, `_cache_file`, `_load_overload` and `_nrt` are private,
so pyproject.toml bounds its version from above.
"""

import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from threading import get_ident
from typing import Any, NoReturn, ParamSpec, TypeVar, cast

import numba
from numba.core import caching, event, serialize

from quadgen.basis.blas import INTEGER
from quadgen.errors import QuadgenError

P = ParamSpec("P")
R = TypeVar("R")

# A kernel holds a copy of those that it calls, so a change in any of these folders makes every entry stale.
KERNEL_FOLDERS = ("basis", "generate/solver")
# Fused multiply-adds, but no reordering: recurrences must keep their rounding behaviour. Kernels allocate
# nothing, so they need no reference counts, which would double the time that they take to compile.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    if numba.config.DISABLE_JIT:
        return _needs_compiling
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    # Numba caches beside the source, else in the user's cache folder. With neither, each run compiles.
    with suppress(RuntimeError, OSError):
        kernel._cache = _Cache(function)
    return cast(Callable[P, R], kernel)


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that only other kernels call, and that is cached as part of them."""
    return cast(Callable[P, R], numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _needs_compiling(*_: object, **__: object) -> NoReturn:
    raise QuadgenError(
        "NUMBA_DISABLE_JIT is set, but quadgen's kernels use vector instructions and run only compiled: "
        "unset it to generate or refine a rule"
    )


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever this thread needs a kernel that is not in the cache, and will compile it."""
    thread = get_ident()

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if get_ident() == thread:
                announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), function)

    def load_overload(self, signature: object, context: object) -> object:
        """Numba's own first loads all that it could compile, which takes longer than most commands' work."""
        return self._load_overload(signature, context)

    def save_overload(self, signature: object, code: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


class _Entries:
    """Stands in for Numba's index and data files, which can disagree after a failed write.

    Each entry is one file. It opens with a digest of itself and of the source that it was compiled from,
    so one that is stale, damaged or half written is passed over, and replaced.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._folder = folder
        self._name = f"{source.stem}.{function.__name__}"
        self._sources = _kernel_sources() + source.read_bytes()

    def load(self, key: object) -> object:
        with suppress(OSError):
            entry = self._path(key).read_bytes()
            if entry[:32] == self._digest(entry[32:]):
                return pickle.loads(entry[32:])
        return None

    def save(self, key: object, code: object) -> None:
        path, payload = self._path(key), serialize.dumps(code)
        path.unlink(missing_ok=True)
        try:
            path.write_bytes(self._digest(payload) + payload)
        except OSError:
            # Half an entry would only use up what is left of a quota.
            path.unlink()

    def _path(self, key: object) -> Path:
        """The key holds the signature and the processor, since machines may share a folder."""
        variant = sha256(repr((key, sys.version, numba.__version__, INTEGER)).encode()).hexdigest()
        return self._folder / f"{self._name}.{variant[:16]}.nbc"

    def _digest(self, payload: bytes) -> bytes:
        return sha256(self._sources + payload).digest()


@cache
def _kernel_sources() -> bytes:
    package = Path(__file__).parents[1]
    files = sorted(file for folder in KERNEL_FOLDERS for file in (package / folder).rglob("[!.]*.py"))
    return sha256(b"".join(map(Path.read_bytes, files))).digest()
