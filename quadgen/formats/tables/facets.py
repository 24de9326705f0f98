"""A table's facet weights: in columns of their own, or as one rule for every facet after the volume's."""

from decimal import Decimal

import numpy as np

from quadgen.check.exactness import digits_spared_by
from quadgen.check.findings import Finding, Origin
from quadgen.check.tolerance import NOISY_DIGITS
from quadgen.errors import InputError
from quadgen.formats.tables.choice import Overrides, choose
from quadgen.formats.tables.claims import claims_in
from quadgen.formats.tables.readings import Reading
from quadgen.formats.tables.sheet import Sheet
from quadgen.kinds.sbp import FACET_WEIGHTS
from quadgen.quadrature.rounding import DOUBLE_SLACK
from quadgen.support.arrays import Numbers


def printed_extra_weights(
    sheet: Sheet, reading: Reading, digits: int, origin: Origin
) -> tuple[dict[str, Numbers], float, list[Finding]]:
    """As Decimals, with how far the nodes of a separate facet rule are from the table's."""
    element, needed = origin.element, origin.element.width * reading.count
    if sheet.facet_rule:
        if not element.is_simplex or element.dimension == 1:
            raise InputError(f"a facet's rule cannot follow a {element.name} rule: use columns facet0, ...")
        facet = choose(sheet.facet_rule, claims_in(""), Overrides(element.facet_shape))
        places, weights = facet.nodes(facet.grid.printed, facet.reference.cell(digits))
        total = facet.fit.convention or facet.reference.conventions[0]
        points = reading.nodes(reading.grid.printed, reading.reference.cell(digits))[0]
        held = min(facet.precision.digits, reading.precision.digits)
        is_long = facet.precision.beyond_double and reading.precision.beyond_double
        slack = Decimal(1).scaleb(NOISY_DIGITS - held if is_long else 1 - min(held, 14))
        shares = weights * total.denominator / total.numerator
        spread, snap, findings = _spread_over_facets(places, shares, points, slack, origin)
        return {FACET_WEIGHTS: spread}, snap, findings
    if sheet.facets is not None and len(sheet.facets) != needed:
        raise InputError(f"it has {len(sheet.facets)} facet weights, and its nodes need {needed}")
    if not sheet.facets:
        return {}, 0.0, []
    return {FACET_WEIGHTS: np.array(sheet.facets).reshape(element.width, -1).T}, 0.0, []


def _spread_over_facets(
    places: Numbers, weights: Numbers, points: Numbers, slack: Decimal, origin: Origin
) -> tuple[Numbers, float, list[Finding]]:
    """Nodes × facets, from one rule for every facet of a simplex, all in Decimals.

    A weight goes to the nearest node. The number is the most that this moved a coordinate.
    """
    from scipy.spatial import KDTree

    spread, tree = np.full(points.shape, 0 * weights[0]), KDTree(points.astype(float))
    findings, snap = [], 0.0
    for facet in range(points.shape[1]):
        own = np.insert(places, facet, 0, axis=1)
        nodes = tree.query(own.astype(float), p=np.inf)[1]
        gaps = np.abs(own - points[nodes]).max(axis=1)
        snap = max(snap, float(gaps.max()))
        np.add.at(spread[:, facet], nodes, weights)
        if gaps.max() > slack:
            detail = f"row {gaps.argmax() + 1} of the facet's rule is no node of facet {facet}"
            nearest = f"the nearest, {origin.place(nodes[gaps.argmax()])}, is {float(gaps.max()):.1e} away"
            # A gap that doubles do not show leaves them standing.
            held = digits_spared_by(float(gaps.max())) if gaps.max() < DOUBLE_SLACK else None
            findings.append(Finding("facet" if held is None else "digits", f"{detail}: {nearest}", held))
    return spread, snap, findings[:1]
