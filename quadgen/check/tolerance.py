"""How much error a correct rule can show, from being stored in doubles or printed with few digits."""

from dataclasses import asdict, dataclass, fields
from math import comb
from typing import NamedTuple

import numpy as np

from quadgen.arrays import Floats
from quadgen.check.moments import basis_sizes
from quadgen.elements.shapes import Element
from quadgen.quadrature import Rule

# Two doubles that stand for one coordinate differ by less, after a solver's own rounding too.
DOUBLE_SLACK = 1e-14
# A rule's first inexact degree can have an error as small as this.
LOOSEST = 0.02
# Negative weights magnify rounding by the sum of the weights' sizes, which counts up to this.
_MOST_CANCELLATION = 1000.0
# A node far outside magnifies it too, which counts up to this.
_MOST_MAGNIFICATION = 1e30


@dataclass(frozen=True)
class Rounding:
    """One unit in the last place of a printed table. The default is a rule that was never printed.

    `coordinate` is in the unit frame. A weight's unit, as a share of the volume, is the smaller of
    `weight` and `relative` times the weight, which covers fixed and scientific notation.
    """

    digits: int = 16
    coordinate: float = 0.0
    weight: float = 0.0
    relative: float = 0.0

    def of_weights(self, shares: Floats) -> Floats:
        return np.minimum(self.weight, self.relative * np.where(shares, np.abs(shares), 1))

    def coordinate_slack(self, dimension: int) -> float:
        """How far two printings of one coordinate may differ. One of them may be 1 minus all the others."""
        return DOUBLE_SLACK + (dimension + 1) * self.coordinate

    def weight_slack(self, shares: Floats) -> Floats:
        return 1e-16 + DOUBLE_SLACK * np.abs(shares) + 1.5 * self.of_weights(shares)

    def as_provenance(self) -> dict[str, dict[str, float]]:
        return {"rounding": asdict(self)}


_DOUBLES = Rounding(16, 2e-16, 1.0, 2e-16)


def rounding_of(rule: Rule) -> Rounding:
    """What an imported rule recorded of its table. It lapses once the rule is solved or refined."""
    record = rule.provenance.get("rounding")
    if rule.stage != "imported" or rule.precise is not None or not isinstance(record, dict):
        return Rounding()
    digits, *units = (record.get(field.name) for field in fields(Rounding))
    numbers = [float(unit) for unit in units if isinstance(unit, int | float) and 0 <= unit <= 1]
    if not isinstance(digits, int) or digits < 1 or len(numbers) < len(units):
        return Rounding()
    # The verdict quotes `digits`, so the units may be no coarser than it says.
    coarsest = 10.0 ** (1 - min(digits, 16))
    return Rounding(digits, min(numbers[0], coarsest), min(numbers[1], 3 * coarsest), numbers[2])


def double_tolerance(dimension: int, degree: int) -> float:
    """1e-13 up to degree 100 in 2-D and 50 in 3-D. Then it grows as degree², as a polynomial's slope can."""
    return 1e-13 * max(1.0, degree * (dimension - 1) / 100) ** 2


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
