"""What an export may say about a rule's symmetry."""

import numpy as np

from quadgen.check.nodes import stored_nodes
from quadgen.check.symmetry import is_symmetric
from quadgen.check.tolerance import rounding_of
from quadgen.elements import frames
from quadgen.elements.shapes import Group
from quadgen.quadrature import Rule, group_of


def group_held(rule: Rule) -> Group:
    """The stated group if the rule has it, else none: a table that states nothing is taken to claim all."""
    if rule.orbits is not None:
        return rule.orbits.group
    group = group_of(rule)
    return (
        group if is_symmetric(group, *stored_nodes(rule), rounding_of(rule)) else group.element.group("none")
    )


def generators(group: Group, frame: str, names: list[str]) -> list[str]:
    """Each as the image of the point whose columns have these names, such as `(-y, x)`."""
    element = group.element
    corners = frames.to_coordinates(element, np.eye(len(names) + 1, len(names)), frame)
    maps = []
    for g in group.generators:
        *images, origin = frames.from_coordinates(element, corners[:, g], frame)
        rows = np.column_stack([origin, (images - origin).T])
        maps.append("(" + ", ".join(_affine(row.tolist(), ["", *names]) for row in rows) + ")")
    return maps


def _affine(factors: list[float], names: list[str]) -> str:
    terms = (
        f"{factor:+g}".removesuffix("1" if name else "") + name
        for factor, name in zip(factors, names, strict=True)
        if factor
    )
    return "".join(terms).removeprefix("+")
