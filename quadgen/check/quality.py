"""What tells two valid rules of one degree apart."""

from dataclasses import dataclass

from quadgen.check.moments import moment_errors
from quadgen.check.nodes import stored_nodes
from quadgen.elements.shapes import element_named
from quadgen.quadrature import Rule


@dataclass(frozen=True)
class Quality:
    """The weight is a share of the volume and the coordinate barycentric, so no figure depends on a frame."""

    nodes: int
    smallest_weight: float
    smallest_coordinate: float
    next_degree_error: float


def quality(rule: Rule) -> Quality:
    points, shares = stored_nodes(rule)
    error = moment_errors(element_named(rule.element), points, shares, rule.degree + 1)[-1]
    return Quality(rule.nodes, float(shares.min()), float(points.min()), float(error))


def is_well_inside(smallest_coordinate: float, degree: int) -> bool:
    return smallest_coordinate > 0.01 / max(degree, 1) ** 2


def rank(rule: Rule) -> tuple[int, bool, float]:
    """Lower is better: fewest nodes, then well inside the element, then least error at the next degree."""
    figures = quality(rule)
    well_inside = is_well_inside(figures.smallest_coordinate, rule.degree)
    # Rounded, so that one rule does not beat itself when its nodes are listed in another order.
    return figures.nodes, not well_inside, round(figures.next_degree_error, 10)
