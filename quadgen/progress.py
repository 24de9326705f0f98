"""How long work reports to its caller."""

from collections.abc import Callable
from dataclasses import dataclass

from quadgen.quadrature.rule import Rule


@dataclass(frozen=True)
class Progress:
    """One report. `improved` is set when the work has a valid rule better than any it reported before."""

    activity: str
    residual: float | None = None
    nodes: int | None = None
    improved: Rule | None = None


ProgressCallback = Callable[[Progress], None]


def ignore_progress(report: Progress) -> None:
    """The default callback."""
