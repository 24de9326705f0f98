"""What tells two valid rules of one degree apart."""

from dataclasses import replace
from functools import cached_property, lru_cache
from math import log

import numpy as np

from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, request_of, table_of

# Twice the distance from the boundary is worth 1.4% of the wave error, and ten times is worth 4.7%.
DISTANCE_WEIGHT = 0.02
# Below this, neither an error nor a slack can be told from zero.
_TINY = 1e-17


class Quality:
    """The figures that every kind of rule has. None depends on a frame: the weight is a share of the volume.

    A node's distance from a facet counts unless it has a weight on that facet, or its kind puts it there.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule, nodes = rule, measured_nodes(rule)
        self.nodes = rule.nodes
        self.smallest_weight = float(nodes.weights.min())
        slacks = frames.to_slacks(element_named(rule.element), nodes.coordinates)
        is_free = np.equal(sum(map(np.abs, nodes.extra.values())), 0) & ((slacks != 0) | (rule.kind is None))
        self.smallest_coordinate = float(slacks.min(initial=1, where=is_free))

    @cached_property
    def wave_error(self) -> float:
        from quadgen.quadrature.waves import wave_error

        return wave_error(self._rule)


@lru_cache(maxsize=16)
def measured_nodes(rule: Rule) -> Nodes:
    """What a kind measures. Without weights on the facets, only `snapped` nodes tell which lie on one."""
    if rule.kind is None:
        return table_of(rule)
    slack = rounding_of(rule).coordinate_slack(rule.dimension)
    return table_of(rule).snapped(element_named(rule.element).blocks, slack)


def with_choices(rule: Rule) -> Rule:
    """An exact rule, with the choices that its kind makes for these nodes. InputError says why none do."""
    if rule.kind is None:
        return rule
    return replace(rule, kind=request_of(rule).chosen_for(measured_nodes(rule)).stored_kind)


def work(rule: Rule) -> float:
    """What a solver pays for it, as its kind counts that."""
    return request_of(rule).cost(measured_nodes(rule))


def flaw_of(rule: Rule) -> str | None:
    return request_of(rule).flaw(measured_nodes(rule))


def well_inside_from(degree: int) -> float:
    return 0.01 / max(degree, 1) ** 2


def is_well_inside(smallest_slack: float, degree: int) -> bool:
    return smallest_slack > well_inside_from(degree)


def merit(wave_error: float, smallest_slack: float) -> float:
    """Lower is better: the smaller error, or between errors within a few percent, the greater distance."""
    return log(max(wave_error, _TINY)) - DISTANCE_WEIGHT * log(max(smallest_slack, _TINY))


def rank(rule: Rule) -> tuple[bool, float]:
    """Between rules of equal work, lower is better: well inside the element, then the lowest merit."""
    figures = Quality(rule)
    slack = figures.smallest_coordinate
    # Rounded, so that one rule does not beat itself when its nodes are listed in another order.
    return not is_well_inside(slack, rule.degree), round(merit(figures.wave_error, slack), 3)
