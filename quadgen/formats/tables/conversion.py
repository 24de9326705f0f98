"""From a table's printed numbers to a rule's values, in doubles and, if it has more digits, in Decimals."""

from dataclasses import replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from math import ceil, log10
from typing import Any

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.findings import Finding, Origin, and_others
from quadgen.check.tolerance import DOUBLE_DIGITS, NOISY_DIGITS
from quadgen.elements import frames
from quadgen.elements.affine import affine_map, is_affine
from quadgen.elements.grouping import group_nodes, partners
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import Group
from quadgen.formats.tables.facets import printed_extra_weights
from quadgen.formats.tables.readings import Reading
from quadgen.formats.tables.sheet import Sheet
from quadgen.quadrature.recovery import as_orbits, orbit_rows
from quadgen.quadrature.rule import Precise, Rule, stored_nodes, with_extra_weights
from quadgen.support.arrays import Numbers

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
        extra, snap, findings = printed_extra_weights(
            sheet, reading, precision.digits + 2 * _GUARD_DIGITS, origin
        )
        provenance: dict[str, Any] = {} if precision.beyond_double else rounding.as_provenance()
        rule = Rule(element.name, 1, points.astype(float), weights.astype(float), symmetry=group.name)
        rule = with_extra_weights(replace(rule, provenance=provenance), extra)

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
        nodes, rows = (
            Nodes(coordinates, shares, extra),
            Nodes(frames.to_coordinates(element, unit, "unit"), shares, extra),
        )
        if not len(left):
            per_orbit = orbit_rows(found, nodes)
            symmetric = replace(rule, orbits=as_orbits(group, found, per_orbit))
            # Exports are made from the orbits, so orbits that outvote a node would repair it unseen.
            if not check_agreement(symmetric, *stored_nodes(rule), rounding, origin):
                rule, rows = symmetric, per_orbit
        if precision.beyond_double:
            rule = replace(rule, precise=Precise(precision.digits, rows.converted(np.frompyfunc(str, 1, 1))))
            if rule.orbits is not None:
                # Symmetry in the digits that a double cannot hold.
                images = rule.orbits.expand(rows)
                images = images.taken(
                    partners(coordinates.astype(float), images.coordinates.astype(float), slack)
                )
                gaps = [own - images.columns[name] for name, own in nodes.columns.items()]
                slips = np.abs(np.column_stack(gaps)).max(axis=1)
                findings += _worst("digits", " differs from the rest of its orbit", slips, fine, origin)
    return rule, findings


def _times(values: Numbers, ratio: Fraction) -> Numbers:
    """With one rounding, if the ratio is a simple one."""
    if values.dtype == object or max(ratio.numerator, ratio.denominator) < 2**53:
        return np.asarray(values * ratio.numerator / ratio.denominator)
    return values * float(ratio)


def _worst(kind: str, fault: str, slips: Numbers, slack: float | Decimal, origin: Origin) -> list[Finding]:
    if not (count := int((slips > slack).sum())):
        return []
    node = int(slips.argmax())
    detail = f"{origin.place(node)}{fault} by {slips[node]:.1e}{and_others(count)}"
    return [Finding(kind, detail, max(-Decimal(slips[node]).adjusted() - 1, 0))]
