"""A group's generators, as an export states them."""

import numpy as np

from quadgen.elements import frames
from quadgen.elements.shapes import Group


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
