"""The degree that a table was meant to have, which a mistyped digit must not hide."""

import re
from math import comb

import numpy as np

from quadgen.arrays import Floats
from quadgen.check.exactness import last_passing
from quadgen.check.moments import moment_errors
from quadgen.check.tolerance import Rounding, tolerances
from quadgen.simplex.bounds import equations
from quadgen.simplex.elements import Element
from quadgen.simplex.orbits import Orbits

_STATED = re.compile(
    r"(?:\bdegree\b[ \t]*[:=]?|^[ \t]*order[ \t]*:)[ \t]*(\d{1,9})(?!\d|\.\d|[ \t]*(?:-|to|and)[ \t]*\d)",
    re.IGNORECASE | re.MULTILINE,
)


def stated_degree(text: str) -> int | None:
    """The degree that the file's own words claim, if they name just one."""
    found = set(map(int, _STATED.findall(text)))
    return (found.pop() or None) if len(found) == 1 else None


def intended_degree(
    element: Element, points: Floats, shares: Floats, orbits: Orbits | None, rounding: Rounding
) -> tuple[int, str]:
    """The degree, and what it rests on.

    A slip spoils every degree from the lowest on, but only a little: the errors still leap past the true one.
    """
    if orbits is not None:
        points, shares = orbits.expand(orbits.coordinates, orbits.weights)
    else:
        rows = np.unique(np.column_stack([points, shares]), axis=0)
        points, shares = rows[:, :-1], rows[:, -1]
    errors, allowed = _errors_until_large(element, points, shares / (shares.sum() or 1), rounding)
    exact = last_passing(errors, allowed)
    if exact >= element.max_degree or (exact >= 2 and errors[exact + 1] > 100 * allowed[exact + 1]):
        return min(exact, element.max_degree), "from its moments"

    so_far = np.maximum.accumulate(errors) + 1e-300
    leaps = {
        degree: errors[degree + 1] / so_far[degree]
        for degree in range(max(exact, 2), len(errors) - 1)
        if so_far[degree] < 0.2 and errors[degree + 1] > max(0.01, 5 * so_far[degree])
    }
    if leaps:
        return max(leaps, key=leaps.__getitem__), "from its moments"
    # Equal weights mark a composite rule, which does have many nodes for a low degree.
    if exact < 2 and orbits is not None and np.ptp(shares) > 1e-3 * np.abs(shares).max():
        unknowns = sum(element.orbit_types[kind].unknowns for kind in orbits.types)
        degrees = range(4, element.max_degree + 1)
        if affordable := [degree for degree in degrees if equations(element, degree) <= unknowns]:
            return affordable[-1], "a guess from its number of unknowns: state it with --degree"
    return max(exact, 1), "from its moments"


def _errors_until_large(
    element: Element, points: Floats, shares: Floats, rounding: Rounding
) -> tuple[Floats, Floats]:
    dimension, ceiling = element.dimension, element.max_degree + 1
    # An efficient rule has about as many unknowns as there are polynomials.
    likely = next(
        (q for q in range(ceiling) if comb(q + dimension, q) > (dimension + 1) * len(points)), ceiling
    )
    reach = 6
    while True:
        errors = moment_errors(points, shares, reach)
        if errors.max() > 0.2 or reach == ceiling:
            return errors, tolerances(rounding, shares, dimension, reach, reach)
        reach = min(max(likely + 1, reach + reach // 2), ceiling)
