"""How much error a correct rule can show, from being stored in doubles or printed with few digits."""

from dataclasses import replace
from math import comb
from numbers import Real
from typing import NamedTuple

import numpy as np

from quadgen.check.moments import basis_sizes
from quadgen.check.product_moments import product_degrees
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.support.arrays import Floats

# Any decimal number of this many digits survives a trip through a double.
DOUBLE_DIGITS = 15
# The last digits of a long table show the working precision of the program that made it.
NOISY_DIGITS = 3
# A rule's first inexact degree can have an error as small as this.
LOOSEST = 0.02
# Negative weights magnify rounding by the sum of the weights' sizes, which counts up to this.
_MOST_CANCELLATION = 1000.0
# A node far outside magnifies it too, which counts up to this.
_MOST_MAGNIFICATION = 1e30


_DOUBLES = Rounding(16, 2e-16, 1.0, 2e-16)


def double_tolerance(dimension: int, degree: int) -> float:
    """1e-13 up to degree 100 in 2-D and 50 in 3-D. Then it grows as degree², as a polynomial's slope can."""
    return 1e-13 * max(1.0, degree * (dimension - 1) / 100) ** 2


def check_tolerance(tolerance: object) -> None:
    if tolerance is not None and not (
        isinstance(tolerance, Real) and 1e-16 <= float(tolerance) <= LOOSEST / 2
    ):
        raise InputError(f"the tolerance must be a number from 1e-16 to {LOOSEST / 2}, not {tolerance!r}")


def blurred(rounding: Rounding, tolerance: float | None) -> Rounding:
    """For symmetry: a rule that need only be so accurate may differ from its images by as much."""
    if tolerance is None:
        return rounding
    coordinate, weight = max(rounding.coordinate, tolerance), max(rounding.weight, tolerance)
    return replace(rounding, coordinate=coordinate, weight=weight, relative=1.0)


class Allowance(NamedTuple):
    """Errors within each degree 0…degree that a correct rule can show.

    Arithmetic in `doubles` causes some. If every printed number were off by a unit in its last place, the
    errors would `scatter` about so far, and a table that was cut off rather than rounded has a `bias` too.
    """

    doubles: Floats
    scatter: Floats
    bias: Floats

    @property
    def printed(self) -> Floats:
        return self.scatter + self.bias

    def for_product_space(self, element: Element) -> "Allowance":
        """A product degree has more functions than a total one, and a slope in each factor."""
        counts = np.bincount(product_degrees(element, len(self.scatter) - 1))
        more = np.sqrt(counts * len(element.factors)) / _typical_sizes(element.dimension, len(counts) - 1)
        more[0] = 1
        return self._replace(scatter=self.scatter * more, bias=self.bias * more)

    def limits(self, claimed: int = -1) -> Floats:
        """The largest errors that pass. Few digits excuse a gross one only up to a `claimed` degree."""
        likely = np.where(np.arange(len(self.scatter)) <= claimed, self.scatter / 2, 0)
        return np.minimum(self.doubles + self.printed, np.maximum(likely, LOOSEST))


def allowance(
    element: Element, points: Floats, shares: Floats, rounding: Rounding, claimed: int, degree: int
) -> Allowance:
    scatter, bias = typical_rounding(element.dimension, shares, rounding, degree)
    scatter += magnified_rounding(element, points, shares, rounding, degree)
    cancellation = min(1 - 2 * float(shares[shares < 0].sum()), _MOST_CANCELLATION)
    doubles = magnified_outside(element, points, shares, _DOUBLES, degree)
    return Allowance(cancellation * double_tolerance(element.dimension, claimed) + doubles, scatter, bias)


def typical_rounding(
    dimension: int, shares: Floats, rounding: Rounding, degree: int
) -> tuple[Floats, Floats]:
    """The scatter and the bias, where the basis has mean square 1 and a slope of (d+2)·√(k(k+d)).

    Nodes of equal weight, as in an orbit, round alike. Between such sets the errors add in squares.
    """
    k = np.arange(degree + 1)
    slope = (dimension + 2) * np.sqrt(k * (k + dimension))
    distinct, repeats = np.unique(shares, return_counts=True)
    units = repeats * rounding.of_weights(distinct)
    moved = rounding.coordinate * min(float(np.linalg.norm(repeats * distinct)), _MOST_CANCELLATION)
    scatter = _typical_sizes(dimension, degree) * (np.linalg.norm(units) + slope * moved)
    return scatter, (k + 1) ** 0.5 * units.sum() + slope * rounding.coordinate


def magnified_outside(
    element: Element, points: Floats, shares: Floats, rounding: Rounding, degree: int
) -> Floats:
    outside = points.min(axis=1) < -DOUBLE_SLACK
    return magnified_rounding(element, points[outside], shares[outside], rounding, degree)


def magnified_rounding(
    element: Element, points: Floats, shares: Floats, rounding: Rounding, degree: int
) -> Floats:
    """What the nodes add where the basis is far above its typical size: outside, or close to a vertex."""
    if not len(shares) or not (rounding.coordinate or rounding.weight):
        return np.zeros(degree + 1)
    k = np.arange(degree + 1)[:, None]
    excess = basis_sizes(element, points, degree) - 2 * _typical_sizes(element.dimension, degree)[:, None]
    # Markov's inequality bounds the slope.
    units = rounding.of_weights(shares) + np.abs(shares) * rounding.coordinate * k * (k + element.dimension)
    order = np.argsort(shares)
    starts = np.unique(shares[order], return_index=True)[1]
    sets = np.add.reduceat((np.clip(excess, 0, _MOST_MAGNIFICATION) * units)[:, order], starts, axis=1)
    return np.asarray(np.linalg.norm(sets, axis=1))


def _typical_sizes(dimension: int, degree: int) -> Floats:
    return np.sqrt([comb(n + dimension - 1, n) for n in range(degree + 1)])
