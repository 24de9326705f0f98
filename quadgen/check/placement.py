"""Positive weights, strictly interior nodes, and no node twice."""

import numpy as np
from numpy.typing import NDArray

from quadgen.check.findings import Finding, Origin, and_others
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.shapes import Element
from quadgen.quadrature.rounding import Rounding
from quadgen.support.arrays import Floats, Ints

_SAME_POINT = 1e-10
# The coordinate that is 1 minus the others carries this much rounding in doubles.
_ON_BOUNDARY = 1e-15


def check_weights(shares: Floats, origin: Origin) -> list[Finding]:
    count, worst = int((shares <= 0).sum()), int(shares.argmin())
    if not count:
        return []
    weight = shares[worst] * origin.weight_sum
    return [Finding("negative", f"{origin.place(worst)} has weight {weight:.3g}{and_others(count)}")]


def check_interior(points: Floats, rounding: Rounding, origin: Origin) -> list[Finding]:
    """A node is on the boundary if rounding alone could have moved it off."""
    element = origin.element
    blur = _blur(element, rounding)
    depths = points.min(axis=1)
    outside = (points < -2 * blur).any(axis=1)
    measure = "barycentric coordinate" if element.is_simplex else "relative depth"
    findings = []
    for kind, cases in ("outside", outside), ("boundary", ~outside & (points <= blur).any(axis=1)):
        if cases.any():
            worst = int(np.where(cases, depths, np.inf).argmin())
            detail = f"{origin.place(worst)} has {measure} {depths[worst]:.3g}"
            detail += f", and its digits tell no less than {blur.max():.0e} from 0" * (kind == "boundary")
            findings.append(Finding(kind, detail + and_others(int(cases.sum()))))
    return findings


def on_facets(element: Element, points: Floats, rounding: Rounding) -> NDArray[np.bool_]:
    """Nodes × facets: whether the node may be on the facet. Any coordinate may be 1 minus the others."""
    return np.asarray(np.abs(points) <= rounding.coordinate_slack(element.dimension))


def surely_on_facets(element: Element, points: Floats, rounding: Rounding) -> NDArray[np.bool_]:
    return np.asarray(np.abs(points) <= _blur(element, rounding))


def unit_steps(element: Element) -> Floats:
    """Row i is how the coordinates change along axis i of the unit frame."""
    corners = frames.to_coordinates(element, np.eye(element.dimension + 1, element.dimension), "unit")
    return np.asarray(corners[:-1] - corners[-1])


def _blur(element: Element, rounding: Rounding) -> Floats:
    """Half a unit for each printed number that a coordinate depends on."""
    return np.asarray(_ON_BOUNDARY + np.abs(unit_steps(element)).sum(axis=0) * rounding.coordinate * 0.501)


def first_occurrences(points: Floats) -> Ints:
    """For each node, the first node at the same point."""
    numbers = clusters(points, _SAME_POINT)
    return np.asarray(np.unique(numbers, return_index=True)[1][numbers])


def check_distinct(points: Floats, firsts: Ints, origin: Origin) -> list[Finding]:
    repeats = np.flatnonzero(firsts != np.arange(len(points)))
    if not len(repeats):
        return []
    node, first = repeats[0], firsts[repeats[0]]
    apart = np.abs(points[node] - points[first]).max()
    detail = f"{origin.place(node)} repeats the point of {origin.place(first)}, to within {apart:.1e}"
    return [Finding("duplicate", detail + and_others(len(repeats)))]
