"""The degree that a table was meant to have, which a mistyped digit must not hide."""

from math import comb

import numpy as np

from quadgen.check.exactness import last_passing
from quadgen.check.moments import moment_errors
from quadgen.check.tolerance import allowance
from quadgen.elements.bounds import equations
from quadgen.elements.shapes import Element, element_named
from quadgen.quadrature.recovery import recover_orbits
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import Rule, stored_nodes
from quadgen.support.arrays import Floats

MEASURED = "from its moments"
GUESSED = "a guess from its number of unknowns: state it with --degree"
HIDDEN = "its moments show no more, which a gross slip can cause: state it with --degree"
_FIRST_REACH = 6


def intended_degree(rule: Rule) -> tuple[int, str]:
    """The degree, and what it rests on."""
    element, rounding = element_named(rule.element), rounding_of(rule)
    points, shares = stored_nodes(rule)
    exact, intended = _degrees(element, points, shares, rounding)
    if exact >= 2:
        return intended, MEASURED

    # Mend what can be mended: a repeated row, and a node that the rest of its orbit outvotes.
    rows = np.unique(np.column_stack([points, shares]), axis=0)
    points, shares = rows[:, :-1], rows[:, -1]
    if (orbits := rule.orbits or recover_orbits(rule)) is not None:
        points, shares = orbits.expand(orbits.coordinates, orbits.weights)
    if orbits is not rule.orbits or len(rows) < rule.nodes:
        intended = max(intended, _degrees(element, points, shares, rounding)[1])
    # Any symmetric set of nodes is exact to degree 1, so a gross slip in an orbit would pass as that.
    # Equal weights mark a composite rule, which does have many nodes for a low degree.
    if intended < 2 and orbits is not None and np.ptp(shares) > 1e-3 * np.abs(shares).max():
        unknowns = sum(orbits.group.orbit_types[kind].unknowns for kind in orbits.types)
        degrees = range(4, element.max_degree + 1)
        if affordable := [degree for degree in degrees if equations(orbits.group, degree) <= unknowns]:
            return affordable[-1], GUESSED
    return max(intended, 1), MEASURED if intended >= 2 or rule.nodes == 1 else HIDDEN


def _degrees(element: Element, points: Floats, shares: Floats, rounding: Rounding) -> tuple[int, int]:
    """The degree to which the nodes are exact, whatever the weights' scale, and the one they nearly are.

    A slip spoils every degree from the lowest on, but only a little: the errors still leap past the true one.
    """
    errors, allowed = _errors_until_large(element, points, shares / (shares.sum() or 1), rounding)
    exact = min(last_passing(errors[: len(allowed)], allowed), element.max_degree)
    # Errors that start abruptly mark the true degree, unless they stay tiny up to a far greater leap.
    abrupt = 2 <= exact < len(errors) - 1 and errors[exact + 1] > 100 * allowed[exact + 1]
    least_leap = 10_000 if abrupt else 5
    so_far = np.maximum.accumulate(errors) + 1e-300
    leaps = {
        degree: errors[degree + 1] / so_far[degree]
        for degree in range(max(exact, 2), len(errors) - 1)
        if so_far[degree] < 0.2 and errors[degree + 1] > max(0.01, least_leap * so_far[degree])
    }
    return exact, max(leaps, key=leaps.__getitem__, default=exact)


def _errors_until_large(
    element: Element, points: Floats, shares: Floats, rounding: Rounding
) -> tuple[Floats, Floats]:
    dimension, ceiling = element.dimension, element.max_degree + 1
    # An efficient rule has about as many unknowns as there are polynomials.
    likely = next(
        (q for q in range(ceiling) if comb(q + dimension, q) > (dimension + 1) * len(points)), ceiling
    )
    reach = _FIRST_REACH
    while True:
        errors = moment_errors(element, points, shares, reach)
        if errors.max() > 0.2 or reach == ceiling:
            # The limits cost more than the errors, and none is needed past the first that is missed.
            low = allowance(element, points, shares, rounding, reach, _FIRST_REACH).limits()
            if (errors[: len(low)] > low).any():
                return errors, low
            return errors, allowance(element, points, shares, rounding, reach, reach).limits()
        reach = min(max(likely + 1, reach + reach // 2), ceiling)
