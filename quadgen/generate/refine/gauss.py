"""Products of Gauss rules, whose digits come from the roots of their polynomials.

Newton's method would find another rule nearby, which is no product and loses the larger space that a product
integrates. On a cone it would find none: those equations are too nearly dependent for doubles.
"""

from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
from flint import arb, fmpq, fmpz_poly

from quadgen.arithmetic import Numbers, bits_for, working_precision
from quadgen.check.tolerance import Rounding
from quadgen.elements import frames
from quadgen.elements.orbits import Orbits
from quadgen.generate.refine.rationals import doubles

# Libraries' Gauss rules in doubles can be this far from the correctly rounded ones.
_COMPUTED = 1e-13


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
        nodes, shares = _gauss_jacobi(count, shrinks, bits_for(places))
        nearest = np.abs(given[:, top, None] - doubles(nodes)).argmin(axis=1)
        slacks[:, top], slacks[:, other] = nodes[nearest], 1 - nodes[nearest]
        weights = weights * shares[nearest]
    coordinates = frames.from_slacks(element, slacks)
    points, _ = orbits.expand(rough := doubles(coordinates), orbits.weights)
    weight_errors = np.abs(doubles(weights) - orbits.weights) / orbits.sizes
    matches = (
        np.abs(rough - orbits.coordinates).max() <= _COMPUTED + rounding.coordinate_slack(element.dimension)
        and (weight_errors <= _COMPUTED + rounding.weight_slack(orbits.weights / orbits.sizes)).all()
        and len(np.unique(points, axis=0)) == orbits.nodes
    )
    return np.column_stack([coordinates, weights]) if matches else None


@lru_cache(maxsize=4)
def _gauss_jacobi(n: int, a: int, bits: int) -> tuple[Numbers, Numbers]:
    """The nodes on [0, 1] and the weights, which sum to 1, for the density (1 − t)^a."""
    jacobi = fmpz_poly([(-1) ** k * comb(n, k) * comb(n + a + k, k) for k in range(n + 1)])
    # The slope's terms cancel up to log₂(3 + √8) bits a degree.
    with working_precision(bits + 3 * n + 32):
        roots: list[Any] = jacobi.complex_roots()
        nodes = [root.real for root, _ in roots]
        weights = [(a + 1) / (t * (1 - t) * jacobi.derivative()(t) ** 2) for t in nodes]
        return _middles(nodes), _middles(weights)


def _middles(balls: list[arb]) -> Numbers:
    pairs = (ball.mid().man_exp() for ball in balls)
    return np.array([mantissa * fmpq(2) ** int(exponent) for mantissa, exponent in pairs])
