"""What tells two valid rules of one degree apart."""

from functools import cached_property, lru_cache
from math import inf, log

from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Rule, stored_nodes
from quadgen.quadrature.simplex_operator import SimplexRule, derivatives, is_blind
from quadgen.quadrature.spectral_radius import spectral_radius
from quadgen.quadrature.waves import wave_error
from quadgen.support.threads import blas_threads

# Twice the distance from the boundary is worth 1.4% of the wave error, and ten times is worth 4.7%.
DISTANCE_WEIGHT = 0.02
# Below this, neither an error nor a slack can be told from zero.
_TINY = 1e-17


class Quality:
    """The weight is a share of the volume and the coordinate a slack, so no figure depends on a frame.

    A node's distance from a facet counts unless it belongs to that facet's rule. The dearer figures are
    computed when they are first read.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule, self._element = rule, element_named(rule.element)
        self._points, self._shares = stored_nodes(rule)
        self.nodes = rule.nodes
        self.smallest_weight = float(self._shares.min())
        slacks = frames.to_slacks(self._element, self._points)
        if rule.facet_weights is not None:
            slacks = slacks[rule.facet_weights.T == 0]
        self.smallest_coordinate = float(slacks.min(initial=1))

    @cached_property
    def wave_error(self) -> float:
        return wave_error(self._rule)

    @property
    def spectral_radius(self) -> float | None:
        """Of a summation-by-parts rule on a triangle or a tetrahedron."""
        rule = self._rule
        return (
            _spectral_radius(rule)
            if rule.facet_weights is not None and rule.element in ("tri", "tet")
            else None
        )


def work(rule: Rule) -> float:
    """What a solver pays: for each node, and with an explicit operator for each time step too."""
    return rule.nodes if rule.facet_weights is None else rule.nodes * (quality(rule).spectral_radius or 1)


@lru_cache(maxsize=128)
def _spectral_radius(rule: Rule) -> float:
    """Infinite if the rule has no sound operator, so that any other is better."""
    assert rule.facet_weights is not None
    own, order = SimplexRule(*stored_nodes(rule), rule.facet_weights), (rule.degree + 1) // 2
    with blas_threads(1):
        matrices = derivatives(own, order)
        return inf if is_blind(own, matrices, order) else spectral_radius(own, matrices)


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
    """Lower is better: fewest nodes, then well inside the element, then the lowest merit.

    Between summation-by-parts rules only the work counts.
    """
    figures = quality(rule)
    if figures.spectral_radius:
        return 0, False, round(log(work(rule)), 4)
    slack = figures.smallest_coordinate
    # Rounded, so that one rule does not beat itself when its nodes are listed in another order.
    return figures.nodes, not is_well_inside(slack, rule.degree), round(merit(figures.wave_error, slack), 3)
