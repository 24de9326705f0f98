"""The facet weights that a table carries: one for each facet and node, or one facet's rule."""

import numpy as np

from quadgen.check.facets import spread_over_facets
from quadgen.check.nodes import Finding, Origin
from quadgen.errors import InputError
from quadgen.formats.tables.choice import Request, choose
from quadgen.formats.tables.claims import claims_in
from quadgen.formats.tables.readings import Reading
from quadgen.formats.tables.sheet import Sheet
from quadgen.quadrature.recovery import Values


def facet_weights(sheet: Sheet, reading: Reading, origin: Origin) -> tuple[Values | None, list[Finding]]:
    """Nodes × facets, as Decimals."""
    element, needed = origin.element, origin.element.width * reading.count
    if sheet.facet_rule and element.is_simplex and element.dimension > 1:
        facet = choose(sheet.facet_rule, claims_in(""), Request(element.facet_shape))
        places, weights = facet.nodes(facet.grid.printed, facet.reference.cell())
        total = facet.fit.convention or facet.reference.conventions[0]
        points = reading.nodes(reading.grid.values, origin.frame)[0]
        slack = 10.0 ** (1 - min(facet.precision.digits, reading.precision.digits, 14))
        return spread_over_facets(
            places, weights * total.denominator / total.numerator, points, slack, origin
        )
    if sheet.facets is not None and len(sheet.facets) < needed:
        raise InputError(f"it has {len(sheet.facets)} facet weights, and its nodes need {needed}")
    return np.array(sheet.facets[:needed]).reshape(element.width, -1).T if sheet.facets else None, []
