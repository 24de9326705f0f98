"""Recover the orbits of a rule that is given node by node."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.grouping import Orbit, group_nodes, middle
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, Group
from quadgen.errors import InputError
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, stored_nodes

Values = NDArray[Any]  # of floats, or of Decimals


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
    points, shares = stored_nodes(rule)
    found, left = group_nodes(group_of(rule), points, rounding_of(rule).coordinate_slack(rule.dimension))
    facets = None if rule.facet_weights is None else rule.facet_weights.T
    return (
        None if len(left) else as_orbits(group_of(rule), found, *orbit_values(found, points, shares, facets))
    )


def orbit_values(
    found: list[Orbit], points: Values, shares: Values, facets: Values | None = None
) -> tuple[Values, Values, Values | None]:
    """Each orbit's coordinates, total weight and facet weights, in the arithmetic of the values given."""
    rows = np.array([_coordinates(orbit, points[orbit.members]) for orbit in found])
    weights = np.array([middle(shares[orbit.members]) * orbit.kind.size for orbit in found])
    if facets is None:
        return rows, weights, None
    facets = np.array(
        [[middle(facets[one.members][one.labels == label]) for label in one.kind.labels] for one in found]
    )
    return onto_facets(found[0].group.element, rows, facets), weights, facets


def onto_facets(element: Element, rows: Values, facet_weights: Values) -> Values:
    """A point that has a weight on a facet lies exactly on it, whatever rounding made of it."""
    moved = np.where(facet_weights != 0, 0 * abs(rows), rows)
    for block in element.blocks:
        changed = (moved != rows)[:, block].any(axis=1) & (moved[:, block] != 0).any(axis=1)
        own = np.ix_(changed, block)
        moved[own] /= moved[own].sum(axis=1, keepdims=True)
    return moved


def as_orbits(
    group: Group, found: list[Orbit], coordinates: Values, weights: Values, facets: Values | None = None
) -> Orbits:
    types = np.array([group.orbit_types.index(orbit.kind) for orbit in found])
    return Orbits(group, types, coordinates.astype(float), weights.astype(float), facets)


def _coordinates(orbit: Orbit, points: Values) -> Values:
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
