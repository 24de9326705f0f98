"""Which orbit of a symmetric table holds a typo. Symmetry cannot tell when all of its rows have it."""

import numpy as np

from quadgen.check.moments import basis_values
from quadgen.check.nodes import unit_steps
from quadgen.elements.grouping import group_nodes
from quadgen.elements.orbits import arrangements, averaging
from quadgen.elements.shapes import Group
from quadgen.support.arrays import Floats, Ints

# Nobody types a longer table.
_MOST_NODES = 2000
_STEP = 1e-6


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
