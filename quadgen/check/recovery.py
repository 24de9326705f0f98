"""Recover the orbits of a rule that is given node by node."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.check.nodes import stored_nodes
from quadgen.check.tolerance import rounding_of
from quadgen.elements.grouping import Group, group_nodes, middle
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature import Rule

Values = NDArray[Any]  # of floats, or of Decimals


def with_orbits(rule: Rule) -> Rule:
    """The rule with its orbits, which are recovered from its nodes if it has none stored."""
    if rule.orbits is not None:
        return rule
    if (orbits := recover_orbits(rule)) is None:
        raise InputError(
            "this needs a fully symmetric rule, and this one is not: `quadgen verify` shows where"
        )
    # Stored digits have a row for each node, which no longer fits once there are orbits.
    return replace(rule, orbits=orbits, precise=None)


def recover_orbits(rule: Rule) -> Orbits | None:
    """The orbits of `points` and `weights`, or None if they do not fall into complete orbits.

    Where the nodes of an orbit disagree, as after a typing error, the majority decides.
    """
    element = element_named(rule.element)
    points, shares = stored_nodes(rule)
    groups, left = group_nodes(element, points, rounding_of(rule).coordinate_slack(element.dimension))
    return None if len(left) else as_orbits(element, groups, *orbit_values(groups, points, shares))


def orbit_values(groups: list[Group], points: Values, shares: Values) -> tuple[Values, Values]:
    """Each orbit's coordinates and total weight, in the arithmetic of the values given."""
    close_enough = 0 if points.dtype == object else 1e-15
    rows = []
    for group in groups:
        # The first coordinate is often derived from the others, and has all of their rounding.
        printed, labels = points[group.members, 1:], group.labels[:, 1:]
        row = np.array([middle(printed[labels == label]) for label in group.kind.labels])
        if group.kind.size == 1:
            row = (0 * row + 1) / len(row)
        total = row.sum()
        rows.append(row / total if total and abs(total - 1) > close_enough else row)
    return np.array(rows), np.array([middle(shares[g.members]) * g.kind.size for g in groups])


def as_orbits(element: Element, groups: list[Group], coordinates: Values, weights: Values) -> Orbits:
    types = np.array([element.full.orbit_types.index(group.kind) for group in groups])
    return Orbits(element.full, types, coordinates.astype(float), weights.astype(float))
