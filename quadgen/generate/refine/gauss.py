"""Products of Gauss rules, whose digits come from the roots of their polynomials.

Newton's method would find another rule nearby, which is no product and loses the larger space that a product
integrates. On a cone it would find none: those equations are too nearly dependent for doubles.
"""

import numpy as np

from quadgen.check.moments import moment_errors
from quadgen.check.tolerance import allowance
from quadgen.elements import frames
from quadgen.elements.orbits import Orbits
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.quadrature.gauss import gauss_jacobi
from quadgen.quadrature.rounding import Rounding
from quadgen.support.arithmetic import Numbers

# Libraries' Gauss rules in doubles can be this far from the correctly rounded ones.
COMPUTED = 1e-13


def gauss_product(orbits: Orbits, degree: int, rounding: Rounding, places: int) -> Numbers | None:
    """The orbits' values to `places` decimals, if they are a Gauss product's as far as their digits tell."""
    element = orbits.element
    count = round(orbits.nodes ** (1 / element.dimension))
    if set(element.factors) != {2} or count**element.dimension != orbits.nodes:
        return None
    if not degree < 2 * count <= element.max_degree + 2:
        return None
    given = frames.to_slacks(element, orbits.coordinates)
    slacks, weights = np.empty(given.shape, object), orbits.sizes.astype(object)
    for top, (other,), shrinks in element.axes:
        both, shares = map(rationals, gauss_jacobi(count, shrinks, places)[:2])
        nodes = both[:, 1]
        nearest = np.abs(given[:, top, None] - doubles(nodes)).argmin(axis=1)
        slacks[:, top], slacks[:, other] = nodes[nearest], 1 - nodes[nearest]
        weights = weights * shares[nearest]
    coordinates = frames.from_slacks(element, slacks)
    points, _ = orbits.expand(rough := doubles(coordinates), orbits.weights)
    weight_errors = np.abs(doubles(weights) - orbits.weights) / orbits.sizes
    weights_match = (weight_errors <= COMPUTED + rounding.weight_slack(orbits.weights / orbits.sizes)).all()
    matches = (
        np.abs(rough - orbits.coordinates).max() <= COMPUTED + rounding.coordinate_slack(element.dimension)
        and len(np.unique(points, axis=0)) == orbits.nodes
        and (weights_match or not _is_exact(orbits, degree, rounding))
    )
    return np.column_stack([coordinates, weights]) if matches else None


def _is_exact(orbits: Orbits, degree: int, rounding: Rounding) -> bool:
    """Other weights at Gauss's nodes are meant only if they are exact. One mistyped factor spoils many."""
    points, shares = orbits.expand(orbits.coordinates, orbits.weights)
    limits = allowance(orbits.element, points, shares, rounding, degree, degree).limits(degree)
    return bool((moment_errors(orbits.element, points, shares, degree) <= limits).all())
