"""From a table's printed numbers to a rule's values, in doubles and, if it has more digits, in Decimals."""

from dataclasses import replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from math import ceil, log10
from typing import Any

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.facets import spread_over_facets
from quadgen.check.nodes import Finding, Origin, and_others
from quadgen.check.tolerance import DOUBLE_DIGITS, NOISY_DIGITS
from quadgen.elements import frames
from quadgen.elements.affine import affine_map, is_affine
from quadgen.elements.grouping import group_nodes, partners
from quadgen.elements.shapes import Group
from quadgen.errors import InputError
from quadgen.formats.tables.choice import Request, choose
from quadgen.formats.tables.claims import claims_in
from quadgen.formats.tables.precision import Precision
from quadgen.formats.tables.readings import Reading
from quadgen.formats.tables.sheet import Sheet
from quadgen.quadrature.recovery import Values, as_orbits, orbit_values
from quadgen.quadrature.rule import Precise, Rule, stored_nodes

_GUARD_DIGITS = 10


def convert(
    sheet: Sheet, reading: Reading, group: Group, weight_sum: Fraction, origin: Origin
) -> tuple[Rule, list[Finding]]:
    """The biunit rule, with its points and weights as printed and its degree still to be set.

    The findings are the faults that those doubles do not show.
    """
    element, printed, is_cell = origin.element, reading.grid.printed, is_affine(reading.reference.frame)
    precision = reading.precision
    rounding = precision.rounding(reading.reference, weight_sum)
    cell = reading.reference.cell(precision.digits + 2 * _GUARD_DIGITS)
    # The leading digits of a far cell's numbers cancel, so it is left in Decimals.
    cancelled = ceil(log10(affine_map(cell).condition)) if is_cell else 0
    working = max(precision.digits, DOUBLE_DIGITS) + _GUARD_DIGITS + cancelled
    with localcontext(Context(prec=working, traps=[])):
        numbers = printed if precision.beyond_double or is_cell else reading.grid.values
        coordinates, weights = reading.nodes(numbers, cell)
        if not precision.beyond_double:
            coordinates, weights = coordinates.astype(float), weights.astype(float)
        points = frames.from_coordinates(element, coordinates, "biunit")
        if reading.expansion is None and reading.reference.is_called("biunit"):
            points = numbers[:, reading.coordinates]
        shares = _times(weights, 1 / weight_sum)
        weights = _times(weights, frames.volume(element, "biunit") / weight_sum)
        facets, snap, findings = _facet_weights(sheet, reading, precision, cell, origin)
        provenance: dict[str, Any] = {} if precision.beyond_double else rounding.as_provenance()
        rule = Rule(element.name, 1, points.astype(float), weights.astype(float), symmetry=group.name)
        rule = replace(rule, provenance=provenance, facet_weights=None if facets is None else facets.T)

        slack = rounding.coordinate_slack(element.dimension)
        fine = Decimal(1).scaleb(NOISY_DIGITS - precision.digits) if precision.beyond_double else slack
        if reading.reference.frame == "barycentric":
            # The rule drops the first column, so a slip in it would otherwise go unseen.
            excess, fault = np.abs(coordinates.sum(axis=1) - 1), ": the coordinates miss a sum of 1"
            findings += _worst("coordinates", fault, excess, fine, origin)
            snap = max(snap, float(excess.max()))
        if snap:
            rule = replace(rule, provenance=provenance | {"table_snap": snap})
        found, left = group_nodes(group, frames.to_coordinates(element, rule.points, "biunit"), slack)
        unit = frames.from_coordinates(element, coordinates, "unit")
        rows = frames.to_coordinates(element, unit, "unit"), shares, facets
        if not len(left):
            per_orbit = orbit_values(found, coordinates, shares, facets)
            symmetric = replace(rule, orbits=as_orbits(group, found, *per_orbit))
            # Exports are made from the orbits, so orbits that outvote a node would repair it unseen.
            if not check_agreement(symmetric, *stored_nodes(rule), rounding, origin):
                rule, rows = symmetric, per_orbit
        if precision.beyond_double:
            rule = replace(rule, precise=Precise(precision.digits, *map(_texts, rows)))
            if rule.orbits is not None:
                # Symmetry in the digits that a double cannot hold.
                places, weights = rule.orbits.expand(*rows[:2])
                order = partners(coordinates.astype(float), places.astype(float), slack)
                gaps = [coordinates - places[order], shares - weights[order]]
                gaps += [] if rows[2] is None else [facets - rule.orbits.expand(rows[2], rows[1])[0][order]]
                slips = np.abs(np.column_stack(gaps)).max(axis=1)
                findings += _worst("digits", " differs from the rest of its orbit", slips, fine, origin)
    return rule, findings


def _facet_weights(
    sheet: Sheet, reading: Reading, precision: Precision, cell: str, origin: Origin
) -> tuple[Values | None, float, list[Finding]]:
    """Nodes × facets, as Decimals, and how far the nodes of a separate facet rule are from the table's."""
    element, needed = origin.element, origin.element.width * reading.count
    if sheet.facet_rule:
        if not element.is_simplex or element.dimension == 1:
            raise InputError(f"a facet's rule cannot follow a {element.name} rule: use columns facet0, ...")
        facet = choose(sheet.facet_rule, claims_in(""), Request(element.facet_shape))
        places, weights = facet.nodes(
            facet.grid.printed, facet.reference.cell(precision.digits + 2 * _GUARD_DIGITS)
        )
        total = facet.fit.convention or facet.reference.conventions[0]
        points = reading.nodes(reading.grid.printed, cell)[0]
        digits = min(facet.precision.digits, precision.digits)
        is_long = facet.precision.beyond_double and precision.beyond_double
        slack = Decimal(1).scaleb(NOISY_DIGITS - digits if is_long else 1 - min(digits, 14))
        return spread_over_facets(places, _times(weights, 1 / total), points, slack, origin)
    if sheet.facets is not None and len(sheet.facets) < needed:
        raise InputError(f"it has {len(sheet.facets)} facet weights, and its nodes need {needed}")
    return np.array(sheet.facets[:needed]).reshape(element.width, -1).T if sheet.facets else None, 0.0, []


def _texts(values: Any) -> Any:
    return tuple(map(_texts, values)) if np.ndim(values) else None if values is None else str(values)


def _times(values: Values, ratio: Fraction) -> Values:
    """With one rounding, if the ratio is a simple one."""
    if values.dtype == object or max(ratio.numerator, ratio.denominator) < 2**53:
        return np.asarray(values * ratio.numerator / ratio.denominator)
    return values * float(ratio)


def _worst(kind: str, fault: str, slips: Values, slack: float | Decimal, origin: Origin) -> list[Finding]:
    if not (count := int((slips > slack).sum())):
        return []
    node = int(slips.argmax())
    detail = f"{origin.place(node)}{fault} by {slips[node]:.1e}{and_others(count)}"
    return [Finding(kind, detail, max(-Decimal(slips[node]).adjusted() - 1, 0))]
