"""Whether rounding to 3 or 4 digits can be the cause of a table's moment errors.

Their size no longer tells: it is near that of a degree too high. Their direction does, since the numbers of a
rule cannot move its moments just anywhere.
"""

from math import comb

import numpy as np

from quadgen.check.moments import basis_values
from quadgen.check.placement import unit_steps
from quadgen.elements.shapes import Element
from quadgen.quadrature.rounding import Rounding
from quadgen.support.arrays import Floats

_COARSE = 4
_MOST_MOMENTS, _MOST_ENTRIES = 1500, 4_000_000


def degree_within_rounding(
    element: Element, points: Floats, shares: Floats, rounding: Rounding, degree: int
) -> int:
    """The highest degree, up to this one, at which a unit in each last place could make it exact."""
    dimension, unknowns = element.dimension, (element.dimension + 1) * len(shares)
    size = comb(max(degree, 0) + dimension, dimension)
    if rounding.digits > _COARSE or degree < 2 or size > min(_MOST_MOMENTS, _MOST_ENTRIES / unknowns):
        return degree
    basis = basis_values(element, points, degree)
    errors, units = basis @ shares - np.eye(1, size)[0], rounding.of_weights(shares)
    slopes, bends = [basis * units], np.zeros(size)
    for step in rounding.coordinate * unit_steps(element):
        ahead, behind = (basis_values(element, points + sign * step, degree) for sign in (1, -1))
        slopes.append((ahead - behind) / 2 * shares)
        bends += np.abs(ahead + behind - 2 * basis) @ np.abs(shares) / 2 + np.abs(ahead - behind) @ units / 2
    jacobian = np.hstack(slopes)
    # The errors lie in this ellipsoid if the changes' mean square is below 1/2, but for second-order terms.
    reach = jacobian @ jacobian.T * unknowns / 2
    for k in range(degree, 1, -1):
        own = slice(comb(k + dimension, k))
        blur = (bends[own] ** 2).sum() / 4 + 1e-12 * reach[own, own].trace()
        if errors[own] @ np.linalg.solve(reach[own, own] + blur * np.eye(own.stop), errors[own]) <= 1:
            return k
    return 1
