"""Where the nodes of a curved cell lie on the unit element, as Gmsh and VTK number them."""

from functools import cache
from math import comb

import numpy as np

from quadgen.elements.affine import unit_vertices
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats, Ints

# Gmsh's highest. Evenly spaced nodes lose ever more digits past it.
HIGHEST_ORDER = 10

# The edges, faces and interior, by their vertices, in the order of their nodes. Gmsh's first, then VTK's.
_ENTITIES = {
    "line": ["01"],
    "tri": ["01 12 20 012"],
    "tet": ["01 12 20 30 32 31 021 013 032 312 0123", "01 12 20 03 13 23 013 231 032 021 0123"],
    "quad": ["01 12 23 30 0123"],
    "hex": [
        "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
        "01 12 23 30 45 56 67 74 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
        # The Lagrange hexahedron before VTK 9.
        "01 12 23 30 45 56 67 74 04 15 37 26 0347 1256 0145 2367 0123 4567 01234567",
    ],
    "prism": ["01 02 03 12 14 25 34 35 45 0134 0235 1245", "01 12 20 34 45 53 03 14 25 0134 1245 0235"],
    "pyramid": ["01 03 04 12 14 23 24 34 0123", "01 12 23 30 04 14 24 34 0123"],
}


@cache
def orders_by_count(element: Element) -> dict[int, int]:
    """The order of the cell with each number of nodes."""
    corners = len(unit_vertices(element))
    if element.name not in _ENTITIES:
        return {corners: 1}
    if element.is_simplex:
        return {comb(order + element.dimension, order): order for order in range(1, HIGHEST_ORDER + 1)}
    entities = entities_of(element)
    return {corners: 1, corners + sum(len(each) == 2 for each in entities): 2, corners + len(entities): 2}


def entities_of(element: Element, numbering: int = 0) -> list[list[int]]:
    return [list(map(int, word)) for word in _ENTITIES[element.name][numbering].split()]


def numberings(element: Element, order: int) -> range:
    return range(1 if order == 1 else len(_ENTITIES[element.name]))


def node_positions(element: Element, order: int, numbering: int) -> Floats:
    """Of the complete cell. A serendipity cell has the first of them."""
    corners = unit_vertices(element)
    if order == 1:
        return corners.astype(float)
    if element.is_simplex:
        return np.asarray(_lattice(element, order, numbering) @ corners / order)
    return np.array([*corners, *(corners[each].mean(axis=0) for each in entities_of(element, numbering))])


def _lattice(simplex: Element, order: int, numbering: int) -> Ints:
    """Barycentric coordinates times the order. The nodes inside a face are those of a smaller simplex."""
    corners = np.eye(simplex.width, dtype=np.int64)
    if order <= 0:
        return 0 * corners[: int(order == 0)]
    rows = [order * corners]
    for entity in entities_of(simplex, numbering):
        if len(entity) == 2:
            steps = np.arange(1, order)
            inner = np.column_stack([order - steps, steps])
        elif len(entity) == simplex.width:
            inner = 1 + _lattice(simplex, order - len(entity), numbering)
        else:
            inner = 1 + _lattice(simplex.facet_shape, order - len(entity), 0)
        rows.append(inner @ corners[entity])
    return np.concatenate(rows)
