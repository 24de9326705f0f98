"""The rules of rising degree that a part of a cell climbs, and the null rules that judge their values."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from quadgen.catalogue.lookup import rule
from quadgen.elements import frames
from quadgen.elements.affine import unit_vertices
from quadgen.elements.shapes import Element
from quadgen.meshes.null_rules import NullRules, null_rules_of
from quadgen.support.arrays import Floats

_DEGREES = {
    "line": (13, 21, 33, 49, 75),
    "tri": (7, 12, 19, 29, 43, 63, 84),
    "quad": (9, 15, 23, 35, 53, 77, 99),
    "tet": (7, 11, 16, 22, 30, 40, 50),
    "hex": (7, 11, 17, 25, 35, 49),
    "prism": (7, 11, 16, 22, 30),
    "pyramid": (7, 11, 17, 25, 35),
    "pent": (7, 11, 16),
}
_RADIAL_NODES = 5, 8, 12, 17, 24
# Null rules cost the square of the nodes.
_MOST_FITTED = 300
# A probe lies this share of the way from a vertex to the centre.
PROBE_INSET = 1e-6


class Rung(NamedTuple):
    """`points` has the nodes, then any probes. On a cone, `values @ radial` is the radial rule's step."""

    points: Floats
    weights: Floats
    null_rules: NullRules | None = None
    radial: Floats | None = None


@dataclass(frozen=True)
class PlainLadder:
    element: Element

    @property
    def top(self) -> int:
        return len(_DEGREES[self.element.name]) - 1

    def rung(self, index: int) -> Rung:
        return _plain_rung(self.element, _DEGREES[self.element.name][index])

    def highest_probed(self, index: int) -> int:
        """Up to this rung. A region must start on such a one, since only a flight's last rung has probes."""
        return index if self.rung(index).null_rules else self.highest_probed(index - 1)


@dataclass(frozen=True)
class ConeLadder:
    """For an integrand that goes as this power of the distance from the apex."""

    facet: Element | None
    exponent: float
    top = len(_RADIAL_NODES) - 1

    @property
    def strength(self) -> float:
        """The power of the distance with which the integral around the apex shrinks."""
        return self.exponent + 1 + (self.facet.dimension if self.facet else 0)

    @property
    def grading(self) -> int:
        """The distance is s to this power, which smooths other powers, but crowds a strong one's nodes."""
        return 1 if self.strength < 0.5 else 2

    def rung(self, index: int) -> Rung:
        return _cone_rung(self, index)


Ladder = PlainLadder | ConeLadder


@lru_cache(maxsize=128)
def flight(ladder: Ladder, first: int, last: int) -> tuple[list[Rung], Floats]:
    """Some rungs, and their points end to end. Only the last has more than its nodes."""
    *lower, top = rungs = [ladder.rung(index) for index in range(first, last + 1)]
    points = np.concatenate([*(each.points[: len(each.weights)] for each in lower), top.points])
    return rungs, np.asfortranarray(points)


@cache
def _plain_rung(element: Element, degree: int) -> Rung:
    # A pyramid's map and its finite elements are rational, which only the conical product integrates well.
    unit = rule(element.name, degree, space="product" if element.cone else "total").to_frame("unit")
    if unit.nodes > _MOST_FITTED:
        return Rung(unit.points, unit.weights)
    corners = unit_vertices(element)
    points = np.vstack([unit.points, corners + PROBE_INSET * (corners.mean(axis=0) - corners)])
    slacks = frames.to_slacks(element, frames.to_coordinates(element, points, "unit"))
    variables = slacks[:, frames.columns(element, "unit")] - 0.5
    return Rung(points, unit.weights, null_rules_of(variables, unit.weights, degree))


@lru_cache(maxsize=64)
def _cone_rung(ladder: ConeLadder, index: int) -> Rung:
    """The facet's rule times the radial one, and then the radial rule of the rung below, along one ray."""
    base, weights = np.ones((1, 1)), np.ones(1)
    if ladder.facet is not None:
        own = PlainLadder(ladder.facet).rung(min(index, PlainLadder(ladder.facet).top))
        base, weights = np.insert(own.points[: len(own.weights)], 0, 1, axis=1), own.weights
    (radii, radial), (lower_radii, lower) = (
        _radial_rule(ladder, index),
        _radial_rule(ladder, max(0, index - 1)),
    )
    ray = np.arange(len(weights)) == weights.argmax()
    points = np.vstack(
        [(radii[:, None, None] * base).reshape(-1, base.shape[1]), lower_radii[:, None] * base[ray]]
    )
    step = weights.sum() * np.append(np.outer(radial, ray), -lower)
    return Rung(points, np.outer(radial, weights).ravel(), radial=step)


@lru_cache(maxsize=64)
def _radial_rule(ladder: ConeLadder, index: int) -> tuple[Floats, Floats]:
    """Gauss–Jacobi nodes in s (Golub and Welsch). The weights hold the cone's Jacobian, but not the power."""
    power, n = ladder.grading * ladder.strength - 1, np.arange(1, _RADIAL_NODES[index])
    centres = np.append(power / (power + 2), power**2 / (2 * n + power) / (2 * n + power + 2))
    couplings = 2 * n * (n + power) / (2 * n + power) / np.sqrt((2 * n + power) ** 2 - 1)
    roots, vectors = np.linalg.eigh(np.diag(centres) + np.diag(couplings, -1))
    radii = ((1 + roots) / 2) ** ladder.grading
    return radii, vectors[0] ** 2 / ladder.strength / radii**ladder.exponent
