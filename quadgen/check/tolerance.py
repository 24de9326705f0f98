"""How much error a correct rule can show, from being stored in doubles or printed with few digits."""

from dataclasses import asdict, dataclass, fields
from math import comb

import numpy as np

from quadgen.arrays import Floats
from quadgen.quadrature import Rule

# Two doubles that stand for one barycentric coordinate differ by less, after a solver's own rounding too.
DOUBLE_SLACK = 1e-14
# An error above this is never put down to rounding: a rule's first inexact degree can be as good.
LOOSEST = 0.02
# Negative weights magnify rounding by the sum of the weights' sizes, which counts up to this.
_MOST_CANCELLATION = 1000.0


@dataclass(frozen=True)
class Rounding:
    """One unit in the last place of a printed table. The default is a rule that was never printed.

    `coordinate` is barycentric. A weight's unit, as a share of the volume, is the smaller of
    `weight` and `relative` times the weight, which covers fixed and scientific notation.
    """

    digits: int = 16
    coordinate: float = 0.0
    weight: float = 0.0
    relative: float = 0.0

    def of_weights(self, shares: Floats) -> Floats:
        return np.minimum(self.weight, self.relative * np.abs(shares))

    def coordinate_slack(self, dimension: int) -> float:
        """How far two printings of one coordinate may differ. One of them may be 1 minus all the others."""
        return DOUBLE_SLACK + (dimension + 1) * self.coordinate

    def weight_slack(self, shares: Floats) -> Floats:
        return 1e-16 + DOUBLE_SLACK * np.abs(shares) + 1.5 * self.of_weights(shares)

    def as_provenance(self) -> dict[str, dict[str, float]]:
        return {"rounding": asdict(self)}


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
    """1e-13 up to tri 100, tet 50 and pent 33. Then it grows as degree², as a polynomial's slope can."""
    return 1e-13 * max(1.0, degree * (dimension - 1) / 100) ** 2


def rounding_errors(rounding: Rounding, shares: Floats, dimension: int, degree: int) -> Floats:
    """The error within each degree 0…degree if every printed number were off by a unit in its last place.

    The basis functions of degree k have mean square 1, and a typical slope of (d+2)·√(k(k+d)).
    Nodes of equal weight, as in an orbit, round alike. Between such sets the errors add in squares,
    except for the bias of a table that was cut off rather than rounded.
    """
    k = np.arange(degree + 1)
    functions = np.array([comb(n + dimension - 1, n) for n in range(degree + 1)])
    slope = (dimension + 2) * np.sqrt(k * (k + dimension))
    distinct, repeats = np.unique(shares, return_counts=True)
    units = repeats * rounding.of_weights(distinct)
    moved = rounding.coordinate * min(float(np.linalg.norm(repeats * distinct)), _MOST_CANCELLATION)
    bias = (k + 1) ** 0.5 * units.sum() + slope * rounding.coordinate
    return np.asarray(np.sqrt(functions) * (np.linalg.norm(units) + slope * moved) + bias)


def tolerances(rounding: Rounding, shares: Floats, dimension: int, claimed: int, degree: int) -> Floats:
    """The largest error that passes within each degree 0…degree, for a rule that claims degree `claimed`."""
    printed = rounding_errors(rounding, shares, dimension, degree)
    cancellation = min(1 - 2 * float(shares[shares < 0].sum()), _MOST_CANCELLATION)
    return np.minimum(cancellation * double_tolerance(dimension, claimed) + printed, LOOSEST)
