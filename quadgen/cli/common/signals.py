"""Ctrl-C and SIGTERM both unwind the stack as KeyboardInterrupt, so that commands can save their work."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from types import FrameType

from quadgen.errors import QuadgenError

# `timeout` and job schedulers signal a process and then its group. The repeat must not cut the saving short.
_GRACE_SECONDS = 5

_received: list[tuple[int, float]] = []
_saving = threading.Event()


class _Stop(KeyboardInterrupt):
    """Its argument is the signal's number."""


@contextmanager
def stopping() -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, _on_signal) for number in numbers}
    try:
        yield
    except QuadgenError:
        raise
    except Exception:
        # Compiled code can turn the interrupt into an error of its own.
        raise_if_stopped()
        raise
    finally:
        _received.clear()
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def postponed() -> Iterator[None]:
    """Let this block finish before a first signal takes effect."""
    _saving.set()
    try:
        yield
    finally:
        _saving.clear()
    raise_if_stopped()


def raise_if_stopped() -> None:
    """Python drops an exception that a signal raises inside a finaliser or a callback, so loops ask again."""
    if _received:
        raise _Stop(_received[0][0])


def exit_code(stop: KeyboardInterrupt) -> int:
    """The shell's convention: 130 for Ctrl-C and 143 for SIGTERM."""
    return 128 + int(stop.args[0] if isinstance(stop, _Stop) else signal.SIGINT)


def _on_signal(number: int, frame: FrameType | None) -> None:
    if not _received or monotonic() - _received[-1][1] > _GRACE_SECONDS:
        _received.append((number, monotonic()))
        if len(_received) > 1 or not _saving.is_set():
            raise _Stop(number)
