"""Ways to cut an element into smaller ones.

A part is an affine map into its parent's unit frame, as a matrix: the origin, then the image of each axis.
"""

from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from quadgen.elements import frames
from quadgen.elements.affine import unit_vertices
from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.support.arrays import Floats


def composed(parts: Floats, parents: Floats) -> Floats:
    """Each part of each parent, parent by parent."""
    maps = parts @ parents[:, None, 1:]
    maps[:, :, 0] += parents[:, None, 0]
    return maps.reshape(-1, *parents.shape[1:])


@cache
def halves(element: Element) -> dict[Element, Floats]:
    """The parts with edges half as long, by their element."""
    if element.cone:
        return _pyramid_halves(element)
    maps = np.zeros((2**element.dimension, element.dimension + 1, element.dimension))
    for matrix, choice in zip(maps, product(*(_simplex_halves(n - 1) for n in element.factors)), strict=True):
        for factor, (block, part) in enumerate(zip(element.blocks, choice, strict=True)):
            axes = slice(block.start - factor, block.stop - factor - 1)
            matrix[0, axes], matrix[1:][axes, axes] = part[0], part[1:]
    return {element: maps}


def _simplex_halves(dimension: int) -> list[Floats]:
    """Freudenthal's: the paths through a grid of cubes. However often they are cut, they get no flatter."""
    parts = []
    for corner, steps in product(product((0, 1), repeat=dimension), permutations(np.eye(dimension))):
        vertices = -np.diff(np.cumsum([corner, *steps], axis=0), axis=1, append=0) / 2
        if vertices.min() >= 0:
            parts.append(_spanned(vertices))
    return parts


def _pyramid_halves(pyramid: Element) -> dict[Element, Floats]:
    origins = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1)]
    upright = [np.vstack([origin, np.eye(3)]) for origin in origins]
    hanging = _spanned(np.array([(0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 0)]))
    gaps = "110 100 001 101", "110 120 011 111", "110 010 001 011", "110 210 101 111"
    tets = [_spanned(np.array([list(map(int, vertex)) for vertex in gap.split()])) for gap in gaps]
    return {pyramid: np.array([*upright, hanging]) / 2, element_named("tet"): np.array(tets) / 2}


def _spanned(vertices: Floats) -> Floats:
    return np.vstack([vertices[0], vertices[1:] - vertices[0]])


@cache
def cones_from(element: Element, vertex: int) -> dict[Element | None, Floats]:
    """The cones from a vertex over the facets that lack it, by the facet's element. A point is None.

    In a cone's frame the apex is the origin, and the point y of the facet is (1, y).
    """
    corners = unit_vertices(element)
    found: dict[Element | None, list[Floats]] = {}
    for is_on in frames.to_coordinates(element, corners, "unit").T == 0:
        if is_on[vertex] or is_on.sum() < element.dimension:
            continue
        first, *others = corners[is_on]
        edges = [other - first for other in others]
        if len(edges) == element.dimension:
            # A parallelogram: leave out the diagonal.
            edges = next([a, b] for a, b in combinations(edges, 2) if any((a + b == c).all() for c in edges))
        facet = _element_with(element.dimension - 1, is_on.sum())
        found.setdefault(facet, []).append(
            np.array([corners[vertex], first - corners[vertex], *edges], float)
        )
    return {facet: np.array(maps) for facet, maps in found.items()}


@cache
def cone_fan(facet: Element) -> Floats:
    """The cones over the halves of a cone's facet."""
    parts = halves(facet)[facet]
    maps = np.zeros((len(parts), facet.dimension + 2, facet.dimension + 1))
    maps[:, 1, 0], maps[:, 1:, 1:] = 1, parts
    return maps


@cache
def cone_halves(facet: Element | None) -> dict[Element, Floats]:
    """The halves of a cone, which is a simplex or a pyramid."""
    dimension, count = (0, 1) if facet is None else (facet.dimension, len(unit_vertices(facet)))
    base = np.column_stack([np.ones(dimension + 1), np.eye(dimension + 1, dimension, -1)])
    whole = _spanned(np.vstack([base, np.zeros(dimension + 1)]))[None]
    element = _element_with(dimension + 1, count + 1)
    return {shape: composed(parts, whole) for shape, parts in halves(element).items()}


def _element_with(dimension: int, vertices: int) -> Element | None:
    shapes = (
        each for each in ELEMENTS if (each.dimension, len(each.vertices.split())) == (dimension, vertices)
    )
    return next(shapes, None)
