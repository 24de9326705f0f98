"""From a table's printed numbers to a rule's values, in doubles and, if it has more digits, in Decimals."""

from dataclasses import replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.exactness import digits_of
from quadgen.check.nodes import Finding, Origin, and_others
from quadgen.elements import frames
from quadgen.elements.grouping import Orbit, group_nodes
from quadgen.elements.shapes import Group
from quadgen.formats.tables.precision import Precision
from quadgen.formats.tables.readings import Reading
from quadgen.quadrature.recovery import Values, as_orbits, orbit_values
from quadgen.quadrature.rule import Precise, Rule, stored_nodes

_GUARD_DIGITS = 10
# The last digits of a long table show the working precision of the program that made it.
NOISY_DIGITS = 3


def convert(
    reading: Reading, group: Group, weight_sum: Fraction, precision: Precision, origin: Origin
) -> tuple[Rule, list[Finding]]:
    """The biunit rule, with its points and weights as printed and its degree still to be set.

    The findings are the faults that those doubles do not show.
    """
    element, rounding = group.element, precision.rounding(reading.reference, weight_sum)
    cell = reading.reference.cell(precision.digits + 2 * _GUARD_DIGITS)
    with localcontext(Context(prec=precision.digits + _GUARD_DIGITS, traps=[])):
        numbers = reading.grid.printed if precision.beyond_double else reading.grid.values
        coordinates, weights = reading.nodes(numbers, cell)
        points = frames.from_coordinates(element, coordinates, "biunit")
        if reading.expansion is None and reading.reference.is_called("biunit"):
            points = numbers[:, reading.coordinates]
        shares = _times(weights, 1 / weight_sum)
        weights = _times(weights, frames.volume(element, "biunit") / weight_sum)
        provenance = {} if precision.beyond_double else rounding.as_provenance()
        rule = Rule(
            element.name,
            1,
            points.astype(float),
            weights.astype(float),
            provenance=provenance,
            symmetry=group.name,
        )

        slack = rounding.coordinate_slack(element.dimension)
        fine = Decimal(1).scaleb(NOISY_DIGITS - precision.digits)
        findings = []
        if reading.reference.frame == "barycentric":
            findings += _check_sums(coordinates, fine if precision.beyond_double else slack, origin)
        found, left = group_nodes(group, frames.to_coordinates(element, rule.points, "biunit"), slack)
        rows = (
            frames.to_coordinates(element, frames.from_coordinates(element, coordinates, "unit"), "unit"),
            shares,
        )
        if not len(left):
            per_orbit = orbit_values(found, coordinates, shares)
            symmetric = replace(rule, orbits=as_orbits(group, found, *per_orbit))
            # Exports are made from the orbits, so orbits that outvote a node would repair it unseen.
            if not check_agreement(symmetric, *stored_nodes(rule), rounding, origin):
                rule, rows = symmetric, per_orbit
        if precision.beyond_double:
            digits = tuple(tuple(map(str, row)) for row in rows[0])
            rule = replace(rule, precise=Precise(precision.digits, digits, tuple(map(str, rows[1]))))
            if rule.orbits is not None:
                findings += _check_late_digits(found, coordinates, shares, rows, fine, origin)
    return rule, findings


def _times(values: Values, ratio: Fraction) -> Values:
    """With one rounding, if the ratio is a simple one."""
    if values.dtype == object or max(ratio.numerator, ratio.denominator) < 2**53:
        return np.asarray(values * ratio.numerator / ratio.denominator)
    return values * float(ratio)


def _check_sums(barycentric: Values, slack: float | Decimal, origin: Origin) -> list[Finding]:
    """The rule drops a barycentric table's first column, so a slip in it would otherwise go unseen."""
    excess = np.abs(barycentric.sum(axis=1) - 1)
    if not (count := int((excess > slack).sum())):
        return []
    node = int(excess.argmax())
    detail = f"{origin.place(node)}: the barycentric coordinates miss a sum of 1 by {excess[node]:.1e}"
    return [Finding("coordinates", detail + and_others(count), _digits_left(excess[node]))]


def _check_late_digits(
    found: list[Orbit],
    coordinates: Values,
    shares: Values,
    orbits: tuple[Values, Values],
    slack: Decimal,
    origin: Origin,
) -> list[Finding]:
    """Symmetry in the digits that a double cannot hold."""
    slips = np.zeros(len(shares), dtype=object)
    for orbit, row, weight in zip(found, *orbits, strict=True):
        places = row[sorted(set(orbit.kind.firsts))][orbit.labels]
        moved = np.abs(coordinates[orbit.members] - places).max(axis=1)
        slips[orbit.members] = np.maximum(moved, np.abs(shares[orbit.members] - weight / orbit.kind.size))
    if not (count := int((slips > slack).sum())):
        return []
    node = int(slips.argmax())
    detail = f"{origin.place(node)} differs from the rest of its orbit by {slips[node]:.1e}"
    return [Finding("digits", detail + and_others(count), _digits_left(slips[node]))]


def _digits_left(slip: float | Decimal) -> int:
    return max(-slip.adjusted() - 1, 0) if isinstance(slip, Decimal) else digits_of(slip)
