"""Which value or orbit of a table holds a typo. Symmetry cannot tell when many of its rows have it."""

from dataclasses import replace

import numpy as np

from quadgen.check.findings import Finding, Origin
from quadgen.check.moments import basis_values
from quadgen.check.placement import unit_steps
from quadgen.check.symmetry import Symmetry, is_repair
from quadgen.diagnosis.slips import find_slip
from quadgen.elements.grouping import group_nodes
from quadgen.elements.orbits import arrangements, averaging
from quadgen.elements.shapes import Group
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, request_of, stored_nodes
from quadgen.quadrature.symmetry import is_symmetric
from quadgen.support.arrays import Floats, Ints

# Nobody types a longer table.
_MOST_NODES = 2000
_STEP = 1e-6


def with_culprit(
    rule: Rule, origin: Origin, inexact: list[Finding], symmetry: Symmetry
) -> tuple[list[Finding], Symmetry]:
    """The findings of an inexact table, with what its moments say of the cause. They overrule a vote."""
    (points, shares), rounding, group = stored_nodes(rule), rounding_of(rule), group_of(rule)
    slip = find_slip(points, shares, rounding, origin)
    if slip and is_repair(origin, (points, shares), (slip.points, slip.shares), 0):
        if len(slip.nodes) == 1 and symmetry.outvoted == (slip.nodes[0],):
            return inexact, symmetry
        shown, gap = min(rounding.digits, 14), slip.size
        what = "coordinate" if np.array_equal(shares, slip.shares) else "weight"
        culprit = (
            f"{origin.places(slip.nodes)}: the {what} {slip.has:.{shown + 1}g} "
            f"should be {slip.needs if abs(slip.needs) > 1e-14 else 0:.{shown}g} (off by {gap:.1e})"
        )
        # The mended value is only as good as the moments that gave it.
        loose = replace(
            rounding, coordinate=gap / 100 + rounding.coordinate, weight=gap + rounding.weight, relative=1
        )
        if symmetry.findings and is_symmetric(group, slip.points, slip.shares, loose):
            symmetry = replace(symmetry, findings=(Finding("asymmetric", culprit),))
    elif symmetry.findings or request_of(rule).volume.in_each_factor:
        return inexact, symmetry
    else:
        nodes = mistyped_orbit(group, points, shares, rule.degree, rounding.coordinate_slack(rule.dimension))
        if nodes is None:
            return inexact, symmetry
        culprit = f"a wrong value in the orbit of {origin.places(nodes)} would explain it"
    if all(found.detail != culprit for found in symmetry.findings):
        inexact = [*inexact[:-1], replace(inexact[-1], detail=f"{inexact[-1].detail}; {culprit}")]
    return inexact, symmetry


def mistyped_orbit(group: Group, points: Floats, shares: Floats, degree: int, slack: float) -> Ints | None:
    """The nodes of the one orbit whose point and weight can account for the moment errors, if any."""
    element = group.element
    if len(points) > _MOST_NODES or np.abs(points).max() > 10:
        return None
    found, left = group_nodes(group, points, slack)
    if len(left) or len(found) < 2:
        return None
    # These degrees hold enough equations to tell the orbits apart.
    degree = min(degree, 36 // element.dimension)
    errors = basis_values(element, points, degree) @ shares
    errors[0] -= 1
    if not errors.any():
        return None

    places = np.concatenate(
        [orbit.values[list(orbit.kind.labels)][arrangements(orbit.kind)] for orbit in found]
    )
    starts = np.cumsum([0, *(orbit.kind.size for orbit in found[:-1])])

    def sums(nodes: Floats) -> Floats:
        return np.add.reduceat(basis_values(element, nodes, degree), starts, axis=1).T

    # How the moments change with each orbit's weight, and with each way that it can move.
    effects = [sums(places)]
    for step in _STEP * unit_steps(element):
        moves = np.concatenate([(step @ averaging(orbit.kind))[arrangements(orbit.kind)] for orbit in found])
        effects.append((sums(places + moves) - sums(places - moves)) / _STEP)
    misfits = [
        np.linalg.norm(errors - own @ np.linalg.lstsq(own, errors, rcond=1e-8)[0])
        for own in np.stack(effects, axis=2)
    ]
    best, second = np.sort(misfits)[:2] / np.linalg.norm(errors)
    # Any orbit explains the errors where there are no more equations than it has unknowns.
    is_clear = best < 0.05 and second > 10 * best + 1e-3
    return found[int(np.argmin(misfits))].members if is_clear else None
