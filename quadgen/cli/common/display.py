"""Progress on standard error: one live line on a terminal, and a plain log elsewhere."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import TYPE_CHECKING

from quadgen.cli.common import signals
from quadgen.cli.common.messages import note
from quadgen.kinds.request import Request

if TYPE_CHECKING:
    from quadgen.progress import Progress, ProgressCallback

_LOG_SECONDS = 5


@contextmanager
def show_progress(request: Request) -> Iterator[ProgressCallback]:
    """A callback to hand to a stage as `progress`."""
    bound = request.bound
    with status_line() as show:

        def on_progress(report: Progress) -> None:
            nodes = report.improved.nodes if report.improved else report.nodes
            details = [] if report.residual is None else [f"residual {report.residual:.1e}"]
            if nodes:
                details += [f"{nodes} nodes", *([f"efficiency {bound / nodes:.1%}"] if bound else [])]
            show(f"{request}: {report.activity}", ", ".join(details))

        yield on_progress


@contextmanager
def status_line() -> Iterator[Callable[[str, str], None]]:
    """A function of an activity and its details. It also lets a pending Ctrl-C or SIGTERM through."""
    with _live_line() if _is_terminal() else _plain_log() as show:

        def show_or_stop(activity: str, details: str) -> None:
            signals.raise_if_stopped()
            show(activity, details)

        yield show_or_stop


def _is_terminal() -> bool:
    if sys.stderr is None or not sys.stderr.isatty():
        return False
    from rich.console import Console

    return Console(stderr=True).is_interactive


@contextmanager
def _live_line() -> Iterator[Callable[[str, str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as live:
        task = live.add_task("starting", total=None)
        yield lambda activity, details: live.update(task, description=_joined(activity, details))


@contextmanager
def _plain_log() -> Iterator[Callable[[str, str], None]]:
    start, logged_at = monotonic(), -inf
    seen: set[str] = set()

    def show(activity: str, details: str) -> None:
        nonlocal logged_at
        if activity not in seen or monotonic() - logged_at >= _LOG_SECONDS:
            seen.add(activity)
            logged_at = monotonic()
            note(f"[{logged_at - start:6.1f} s] {_joined(activity, details)}")

    yield show


def _joined(activity: str, details: str) -> str:
    return f"{activity}, {details}" if details else activity
