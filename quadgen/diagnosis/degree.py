"""The degree that a table was meant to have, which a mistyped digit must not hide."""

import numpy as np

from quadgen.check.coarse import degree_within_rounding
from quadgen.check.exactness import last_passing
from quadgen.check.findings import Origin
from quadgen.check.moments import moment_errors
from quadgen.check.tolerance import allowance
from quadgen.diagnosis.slips import MOST_NODES, find_slip
from quadgen.elements.shapes import Element
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import Rule, stored_nodes
from quadgen.support.arrays import Floats

_FIRST_REACH = 6


def intended_degree(rule: Rule, origin: Origin) -> int:
    """The degree of its nodes, or the one that they have once one wrong number is mended."""
    element, rounding = origin.element, rounding_of(rule)
    points, shares = stored_nodes(rule)
    if slip := find_slip(points, shares, rounding, origin):
        return max(slip.degree, _degree(element, slip.points, slip.shares, rounding))
    return max(_degree(element, points, shares, rounding), 1)


def _degree(element: Element, points: Floats, shares: Floats, rounding: Rounding) -> int:
    """Wrong late digits spoil every degree from the lowest on, but the errors leap past the true one."""
    total, reach = shares.sum() or 1, _FIRST_REACH
    while True:
        errors = moment_errors(element, points, shares / total, reach)
        # A composite rule's errors creep up over a hundred degrees, and never leap.
        creeps = len(points) > MOST_NODES and errors.max() > 30 * errors[errors > 1e-12].min(initial=1)
        if errors.max() > 0.2 or reach > element.max_degree or creeps:
            break
        reach = min(reach + reach // 2, element.max_degree + 1)
    allowed = allowance(element, points, shares / total, rounding, reach, reach).limits(reach)
    exact = min(last_passing(errors, allowed), element.max_degree)
    exact = degree_within_rounding(element, points, shares / total, rounding, exact)
    # A good rule's errors leap too, so a table that would pass is held to more only after a far greater leap.
    least_leap = 10_000 if exact >= 1 and abs(total - 1) <= allowed[0] else 5
    so_far = np.maximum.accumulate(errors) + 1e-300
    leaps = {
        degree: errors[degree + 1] / so_far[degree]
        for degree in range(max(exact, 2), reach)
        if so_far[degree] < 0.2 and errors[degree + 1] > max(0.01, least_leap * so_far[degree])
    }
    return max(leaps, key=leaps.__getitem__, default=exact)
