"""The end of a search's time, for work far below it that can make do with fewer tries."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

# Work that is over within so many seconds is never cut short.
_BRIEF = 0.2

_end = ContextVar("end", default=inf)


@contextmanager
def ending_at(moment: float) -> Iterator[None]:
    """By `monotonic`."""
    token = _end.set(moment)
    try:
        yield
    finally:
        _end.reset(token)


def end_of_time() -> float:
    return _end.get()


def while_time_lasts(tries: Iterable[T], has_result: Callable[[], bool]) -> Iterator[T]:
    """All of them, unless the time runs out and there is a result to make do with."""
    end = max(end_of_time(), monotonic() + _BRIEF)
    for each in tries:
        if monotonic() > end and has_result():
            return
        yield each
