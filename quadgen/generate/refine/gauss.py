"""Products of Gauss rules, whose digits come from the roots of their polynomials.

Newton's method would find another rule nearby, which is no product and loses the larger space that a product
integrates. On a cone it would find none: those equations are too nearly dependent for doubles.
"""

from dataclasses import replace

import numpy as np

from quadgen.check.moments import moment_errors
from quadgen.check.tolerance import allowance
from quadgen.elements import frames
from quadgen.elements.gauss import gauss_jacobi
from quadgen.elements.orbits import Orbits
from quadgen.elements.products import Factor, joined
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.generate.refine.system import packed
from quadgen.quadrature.rounding import Rounding
from quadgen.quadrature.rule import fractions
from quadgen.support.arrays import Numbers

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
    given, factors = frames.to_slacks(element, orbits.coordinates), []
    for top, _, shrinks in element.axes:
        line = gauss_jacobi(count, shrinks, places).converted(fractions)
        factors.append(
            Factor(line, np.abs(given[:, top, None] - line.coordinates[:, 1].astype(float)).argmin(axis=1))
        )
    values = product_values(orbits, factors)
    rough, weights = doubles(values[:, :-1]), values[:, -1]
    points = orbits.images(rough)
    weight_errors = np.abs(doubles(weights) - orbits.weights) / orbits.sizes
    weights_match = (weight_errors <= COMPUTED + rounding.weight_slack(orbits.weights / orbits.sizes)).all()
    matches = (
        np.abs(rough - orbits.coordinates).max() <= COMPUTED + rounding.coordinate_slack(element.dimension)
        and len(np.unique(points, axis=0)) == orbits.nodes
        and (weights_match or not _is_exact(orbits, degree, rounding))
    )
    return values if matches else None


def product_values(orbits: Orbits, factors: list[Factor]) -> Numbers:
    """From each orbit's stored point, as a node of each factor."""
    rows = joined(orbits.element, factors)
    return rationals(packed(replace(rows, weights=rows.weights * orbits.sizes.astype(object))))


def _is_exact(orbits: Orbits, degree: int, rounding: Rounding) -> bool:
    """Other weights at Gauss's nodes are meant only if they are exact. One mistyped factor spoils many."""
    points, shares = (nodes := orbits.expand()).coordinates, nodes.weights
    limits = allowance(orbits.element, points, shares, rounding, degree, degree).limits(degree)
    return bool((moment_errors(orbits.element, points, shares, degree) <= limits).all())
