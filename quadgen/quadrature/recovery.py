"""Recover the orbits of a rule that is given node by node."""

from dataclasses import replace

import numpy as np

from quadgen.elements.grouping import Orbit, group_nodes, middle
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, Group
from quadgen.errors import InputError
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, table_of
from quadgen.support.arrays import Numbers


def with_orbits(rule: Rule) -> Rule:
    """The rule with the orbits of its stated symmetry, recovered from its nodes if it has none stored."""
    if rule.orbits is not None:
        return rule
    if (orbits := recover_orbits(rule)) is None:
        fault = (
            "this needs a fully symmetric rule, and this one is not"
            if group_of(rule).is_full
            else f"the rule lacks the symmetry that it states, {rule.symmetry}"
        )
        raise InputError(f"{fault}: `quadgen verify` shows where")
    # Stored digits have a row for each node, which no longer fits once there are orbits.
    return replace(rule, orbits=orbits, precise=None)


def recover_orbits(rule: Rule) -> Orbits | None:
    """The orbits of `points` and `weights` under the stated symmetry, or None if some are incomplete.

    Where the nodes of an orbit disagree, as after a typing error, the majority decides.
    """
    group, nodes = group_of(rule), table_of(rule)
    found, left = group_nodes(group, nodes.coordinates, rounding_of(rule).coordinate_slack(rule.dimension))
    return None if len(left) else as_orbits(group, found, orbit_rows(found, nodes))


def orbit_rows(found: list[Orbit], nodes: Nodes) -> Nodes:
    """As `Orbits` has them, in the arithmetic of the nodes given."""
    coordinates = np.array([_coordinates(orbit, nodes.coordinates[orbit.members]) for orbit in found])
    weights = np.array([middle(nodes.weights[orbit.members]) * orbit.kind.size for orbit in found])
    extra = {
        name: np.array(
            [[middle(own[one.members][one.labels == k]) for k in one.kind.labels] for one in found]
        )
        for name, own in nodes.extra.items()
    }
    return onto_facets(found[0].group.element, Nodes(coordinates, weights, extra))


def onto_facets(element: Element, nodes: Nodes) -> Nodes:
    """A point that has a weight on a facet lies exactly on it, whatever rounding made of it."""
    given = moved = nodes.coordinates
    for weights in nodes.extra.values():
        moved = np.where(weights != 0, 0 * abs(given), moved)
    for block in element.blocks:
        changed = (moved != given)[:, block].any(axis=1) & (moved[:, block] != 0).any(axis=1)
        if changed.any():
            own = np.ix_(changed, block)
            moved[own] /= moved[own].sum(axis=1, keepdims=True)
    return replace(nodes, coordinates=moved)


def as_orbits(group: Group, found: list[Orbit], rows: Nodes) -> Orbits:
    return Orbits(group, np.array([group.orbit_types.index(orbit.kind) for orbit in found]), rows)


def _coordinates(orbit: Orbit, points: Numbers) -> Numbers:
    element, labels = orbit.group.element, orbit.kind.labels
    # A factor's first coordinate is often derived from the others, and has all of their rounding.
    # It votes only where the others are too few to outvote a typo.
    printed = np.zeros(element.width, dtype=bool)
    printed[[axis.top for axis in element.axes]] = True
    values = []
    for label in range(len(orbit.values)):
        own = orbit.labels == label
        values.append(middle(points[own & printed if own[:, printed].sum() > 2 else own]))
    row = np.array(values)[list(labels)]

    close_enough = 0 if points.dtype == object else 1e-15
    # A cone's last factor comes first, since it scales the others.
    for block, scale in reversed(list(zip(element.blocks, element.scales, strict=True))):
        total, wanted = row[block].sum(), 0 * row[0] + 1 if scale is None else row[scale]
        if len({labels[k] for k in block}) == 1:
            row[block] = wanted / len(block)
        elif total and abs(total - wanted) > close_enough:
            row[block] = row[block] / total * wanted
    return row
