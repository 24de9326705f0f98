"""Which of a Dask cluster's workers can be relied on, judged by the scheduler's reports of them."""

from collections.abc import Mapping
from time import monotonic
from typing import Any, NamedTuple

# A worker's heart beats every few seconds, even while it computes. Dask itself waits five minutes.
_SILENT_SECONDS = 30


class _Worker(NamedTuple):
    beat: float
    """Its last heartbeat, by the scheduler's clock."""
    heard: float
    """When it last showed that it can work, by ours."""
    is_paused: bool
    is_suspect: bool


class Roster:
    def __init__(self) -> None:
        self._workers: dict[str, _Worker] = {}

    def update(self, reports: Mapping[str, Mapping[str, Any]]) -> None:
        self._workers = {name: _judged(report, self._workers.get(name)) for name, report in reports.items()}

    def available(self) -> list[str]:
        """Those that may be given a task."""
        return [
            name
            for name, worker in self._workers.items()
            if not (worker.is_paused or worker.is_suspect or self.fault(name))
        ]

    def fault(self, name: str) -> str | None:
        """Why this worker will not finish its task, if it will not."""
        if (worker := self._workers.get(name)) is None:
            return "was lost"
        if monotonic() - worker.heard > _SILENT_SECONDS:
            return f"has been {'paused' if worker.is_paused else 'silent'} for {_SILENT_SECONDS} seconds"
        return None

    def suspect(self, name: str) -> None:
        """Pass over a worker whose task was given up, until it reports that it has let go of it."""
        if name in self._workers:
            self._workers[name] = self._workers[name]._replace(is_suspect=True)


def _judged(report: Mapping[str, Any], before: _Worker | None) -> _Worker:
    beat, is_paused = report["last_seen"], report["status"] != "running"
    if before is None:
        return _Worker(beat, monotonic(), is_paused, False)
    counts = report["metrics"].get("task_counts", {})
    # A cancelled task keeps its thread until it returns.
    is_busy, is_new = counts.get("executing") or counts.get("cancelled"), beat != before.beat
    # Short of memory, a worker pauses: it starts no task, but finishes the one that it has.
    heard = monotonic() if is_new and (is_busy or not is_paused) else before.heard
    return _Worker(beat, heard, is_paused, before.is_suspect and bool(is_busy or not is_new))
