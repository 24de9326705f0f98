"""From a table's printed numbers to a rule's values, in doubles and, if it has more digits, in Decimals."""

from dataclasses import replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.exactness import digits_of
from quadgen.check.nodes import Finding, Origin, and_others, stored_nodes
from quadgen.check.recovery import Values, as_orbits, orbit_values
from quadgen.check.tolerance import Rounding
from quadgen.elements import frames
from quadgen.elements.grouping import Group, group_nodes
from quadgen.formats.tables.layout import Layout
from quadgen.formats.tables.precision import Precision
from quadgen.quadrature import Precise, Rule

_GUARD_DIGITS = 10
# The last digits of a long table show the working precision of the program that made it.
NOISY_DIGITS = 3


def rounding_from(precision: Precision, layout: Layout, weight_sum: Fraction) -> Rounding:
    if precision.beyond_double:
        return Rounding()
    return Rounding(
        digits=min(precision.digits, 16),
        coordinate=10.0**-precision.coordinate_places / (2 if layout.frame == "biunit" else 1),
        weight=min(10.0**-precision.weight_places / weight_sum, 1.0),
        relative=10.0 ** min(1 - precision.weight_digits, 0),
    )


def convert(
    values: Values, layout: Layout, weight_sum: Fraction, precision: Precision, origin: Origin
) -> tuple[Rule, list[Finding]]:
    """The biunit rule, with its points and weights as printed and its degree still to be set.

    The findings are the faults that those doubles do not show.
    """
    element, rounding = layout.element, rounding_from(precision, layout, weight_sum)
    with localcontext(Context(prec=precision.digits + _GUARD_DIGITS, traps=[])):
        printed = values[:, layout.coordinates]
        barycentric = frames.to_coordinates(element, printed, layout.frame)
        points = (
            printed if layout.frame == "biunit" else frames.from_coordinates(element, barycentric, "biunit")
        )
        ratio = frames.volume(element, "biunit") / weight_sum
        weights = values[:, layout.weight] * ratio.numerator / ratio.denominator
        shares = values[:, layout.weight] * weight_sum.denominator / weight_sum.numerator
        provenance = {} if precision.beyond_double else rounding.as_provenance()
        rule = Rule(element.name, 1, points.astype(float), weights.astype(float), provenance=provenance)

        slack = rounding.coordinate_slack(element.dimension)
        fine = Decimal(1).scaleb(NOISY_DIGITS - precision.digits)
        findings = []
        if layout.frame == "barycentric":
            findings += _check_sums(barycentric, fine if precision.beyond_double else slack, origin)
        groups, left = group_nodes(element, frames.to_coordinates(element, rule.points, "biunit"), slack)
        rows = frames.to_coordinates(element, barycentric[:, 1:], "unit"), shares
        if not len(left):
            per_orbit = orbit_values(groups, barycentric, shares)
            symmetric = replace(rule, orbits=as_orbits(element, groups, *per_orbit))
            # Exports are made from the orbits, so orbits that outvote a node would repair it unseen.
            if not check_agreement(symmetric, *stored_nodes(rule), rounding, origin):
                rule, rows = symmetric, per_orbit
        if precision.beyond_double:
            coordinates = tuple(tuple(map(str, row)) for row in rows[0])
            rule = replace(rule, precise=Precise(precision.digits, coordinates, tuple(map(str, rows[1]))))
            if rule.orbits is not None:
                findings += _check_late_digits(groups, barycentric, shares, rows, fine, origin)
    return rule, findings


def _check_sums(barycentric: Values, slack: float | Decimal, origin: Origin) -> list[Finding]:
    """The rule drops a barycentric table's first column, so a slip in it would otherwise go unseen."""
    excess = np.abs(barycentric.sum(axis=1) - 1)
    if not (count := int((excess > slack).sum())):
        return []
    node = int(excess.argmax())
    detail = f"{origin.place(node)}: the barycentric coordinates miss a sum of 1 by {excess[node]:.1e}"
    return [Finding("coordinates", detail + and_others(count), _digits_left(excess[node]))]


def _check_late_digits(
    groups: list[Group],
    barycentric: Values,
    shares: Values,
    orbits: tuple[Values, Values],
    slack: Decimal,
    origin: Origin,
) -> list[Finding]:
    """Symmetry in the digits that a double cannot hold."""
    slips = np.zeros(len(shares), dtype=object)
    for group, row, weight in zip(groups, *orbits, strict=True):
        places = row[np.cumsum(group.kind.partition) - 1][group.labels]
        moved = np.abs(barycentric[group.members] - places).max(axis=1)
        slips[group.members] = np.maximum(moved, np.abs(shares[group.members] - weight / group.kind.size))
    if not (count := int((slips > slack).sum())):
        return []
    node = int(slips.argmax())
    detail = f"{origin.place(node)} differs from the rest of its orbit by {slips[node]:.1e}"
    return [Finding("digits", detail + and_others(count), _digits_left(slips[node]))]


def _digits_left(slip: float | Decimal) -> int:
    return max(-slip.adjusted() - 1, 0) if isinstance(slip, Decimal) else digits_of(slip)
