"""What tells two valid rules of one degree apart."""

from functools import cached_property
from math import log

from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Rule, stored_nodes
from quadgen.quadrature.waves import wave_error

# Twice the distance from the boundary is worth 1.4% of the wave error, and ten times is worth 4.7%.
DISTANCE_WEIGHT = 0.02
# Below this, neither an error nor a slack can be told from zero.
_TINY = 1e-17


class Quality:
    """The weight is a share of the volume and the coordinate a slack, so no figure depends on a frame.

    The error is computed when it is first read.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule, self._element = rule, element_named(rule.element)
        self._points, self._shares = stored_nodes(rule)
        self.nodes = rule.nodes
        self.smallest_weight = float(self._shares.min())
        self.smallest_coordinate = float(frames.to_slacks(self._element, self._points).min())

    @cached_property
    def wave_error(self) -> float:
        return wave_error(self._rule)


def quality(rule: Rule) -> Quality:
    return Quality(rule)


def well_inside_from(degree: int) -> float:
    return 0.01 / max(degree, 1) ** 2


def is_well_inside(smallest_slack: float, degree: int) -> bool:
    return smallest_slack > well_inside_from(degree)


def merit(wave_error: float, smallest_slack: float) -> float:
    """Lower is better: the smaller error, or between errors within a few percent, the greater distance."""
    return log(max(wave_error, _TINY)) - DISTANCE_WEIGHT * log(max(smallest_slack, _TINY))


def rank(rule: Rule) -> tuple[int, bool, float]:
    """Lower is better: fewest nodes, then well inside the element, then the lowest merit."""
    figures = quality(rule)
    slack = figures.smallest_coordinate
    # Rounded, so that one rule does not beat itself when its nodes are listed in another order.
    return figures.nodes, not is_well_inside(slack, rule.degree), round(merit(figures.wave_error, slack), 3)
