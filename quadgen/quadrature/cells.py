"""The multilinear map onto a cell that is no simplex: its points, its Jacobian, and whether it is twisted.

Cells are given as `offsets` of shape (cells, vertices, D): each vertex, in Gmsh's order, less the first.
"""

from functools import cache, reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from quadgen.elements import frames
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats, Ints

# A Jacobian below this share of the cell's largest counts as zero, as at a straight angle in a mesh file.
_NEGLIGIBLE = 1e-6
# A quadratic's Bernstein coefficients, from its values at 0, 1/2 and 1.
_BERNSTEIN = np.array([[1, 0, 0], [-0.5, 2, -0.5], [0, 0, 1]])
# Off centre, or the pinch in the middle of a cell whose top is turned by half would hide in the cut.
_CUT = 0.47
_MOST_CUTS = 7
_BOXES_AT_ONCE = 256


class ShapeFunctions(NamedTuple):
    """`values` has shape (points, vertices), and `gradients` (d, vertices, points)."""

    values: Floats
    gradients: Floats


def shape_functions(element: Element, coordinates: Floats) -> ShapeFunctions:
    """A vertex's function is the product, over the factors, of the share that its own coordinate has.

    On a cone these are the rational functions. Their gradients along the height are taken towards the apex,
    a shear that leaves the Jacobian as it is.
    """
    corners = frames.to_coordinates(element, frames.vertices(element, "unit"), "unit")
    factors = []
    for block in element.blocks:
        own, corner = coordinates[:, block], corners[:, block]
        total = own.sum(axis=1, keepdims=True)
        shares = np.divide(own, total, out=np.full(own.shape, 1 / len(block)), where=total != 0)
        # An apex has no place in the base, and its function does not depend on it.
        factors.append(np.where(corner.any(axis=1), shares @ corner.T, 1))
    gradients = []
    for index, (block, scale) in enumerate(zip(element.blocks, element.scales, strict=True)):
        # In the unit frame a cone's cross-section shrinks just as the cell's does, so the height drops out.
        others = np.prod(np.delete(factors, [index] if scale is None else [index, -1], axis=0), axis=0)
        gradients += [(others * (corners[:, top] - corners[:, block[0]])).T for top in block[1:]]
    return ShapeFunctions(np.prod(factors, axis=0), np.array(gradients))


def jacobians(functions: ShapeFunctions, offsets: Floats) -> Floats:
    """The factor by which the map stretches volume, for each cell and point."""
    minors = _minors(_tangents(functions.gradients, offsets))
    return np.asarray(np.abs(minors[0]) if len(minors) == 1 else np.linalg.norm(minors, axis=0))


def first_twisted(element: Element, offsets: Floats, noise: Floats) -> int | None:
    """The first cell whose map folds over anywhere. `noise` is the rounding in each cell's coordinates."""
    tangents, corners = _tangents(_on_grid(element), offsets), _corners(element.dimension)
    minors = _minors(tangents)
    sizes = np.linalg.norm(minors, axis=0)
    zero = _NEGLIGIBLE * sizes.max(axis=1) + _rounding(tangents[..., corners], noise)
    if len(minors) == 1:
        upright = minors[0] * np.where(minors[0].sum(axis=1) < 0, -1, 1)[:, None]
        coefficients = upright @ _bernstein(element.dimension).T + zero[:, None]
        return _first_negative(coefficients, np.arange(len(offsets)), element.dimension, _MOST_CUTS)
    # In a larger space a cell may be warped, so it has no sign. The skew quadrilateral on a regular
    # tetrahedron, which no order of its vertices makes flatter, has normals 109° apart. Allow 120°.
    normals = (minors / np.where(sizes > zero[:, None], sizes, np.inf))[..., corners].transpose(1, 2, 0)
    twisted = np.flatnonzero((normals @ normals.mT).min(axis=(1, 2)) < -0.5)
    return int(twisted[0]) if twisted.size else None


def _first_negative(boxes: Floats, cells: Ints, dimension: int, cuts: int) -> int | None:
    """The first cell with a box on which the polynomial cannot be shown to be positive.

    A polynomial lies above its least Bernstein coefficient, and cutting the box tightens that bound.
    """
    doubtful = np.flatnonzero(boxes.min(axis=1) < 0)
    if doubtful.size and not cuts:
        return int(cells[doubtful[0]])
    for start in range(0, len(doubtful), _BOXES_AT_ONCE):
        some = doubtful[start : start + _BOXES_AT_ONCE]
        parts = (boxes[some] @ _cutting(dimension).T).reshape(-1, boxes.shape[1])
        found = _first_negative(parts, cells[some].repeat(2**dimension), dimension, cuts - 1)
        if found is not None:
            return found
    return None


def _rounding(edges: Floats, noise: Floats) -> Floats:
    """What rounding can do to a Jacobian: it moves each face by the noise, and it enters each product."""
    faces = sum(np.abs(_minors(np.delete(edges, k, axis=0))).max(axis=(0, 2)) for k in range(len(edges)))
    products = np.abs(edges).max(axis=(1, 3)).prod(axis=0)
    return np.asarray(16 * (noise * faces + np.finfo(float).eps * products))


def _tangents(gradients: Floats, offsets: Floats) -> Floats:
    """The Jacobian matrices, as (d, D, cells, points)."""
    if offsets.shape[2] > offsets.shape[1]:
        # In the cell's own axes, or the minors would grow in number with the space.
        offsets = np.asarray(np.linalg.qr(offsets.mT, mode="r")).mT
    return np.ascontiguousarray(offsets.transpose(2, 0, 1)) @ gradients[:, None]


def _minors(tangents: Floats) -> Floats:
    """The d × d minors, as (minors, cells, points): the determinant, or a face's normal."""
    dimension, space = tangents.shape[:2]
    return np.array([_minor(tangents, rows) for rows in combinations(range(space), dimension)])


def _minor(tangents: Floats, rows: tuple[int, ...]) -> Floats:
    """By cofactors, since LAPACK is slow on a stack of small matrices."""
    if len(rows) == 1:
        return np.asarray(tangents[0, rows[0]])
    terms = [tangents[0, row] * _minor(tangents[1:], rows[:k] + rows[k + 1 :]) for k, row in enumerate(rows)]
    return reduce(lambda rest, term: term - rest, reversed(terms))


@cache
def _on_grid(element: Element) -> Floats:
    """Gradients on a 3 × 3 × … grid, collapsed into each factor. On it a Jacobian is at most quadratic."""
    grid = np.array(list(product([0, 0.5, 1], repeat=element.dimension)))
    slacks = np.ones((len(grid), element.width))
    for share, (top, rest, _) in zip(grid.T, element.axes, strict=True):
        slacks[:, top] = share
        slacks[:, rest] *= 1 - share[:, None]
    return shape_functions(element, slacks).gradients


@cache
def _corners(dimension: int) -> list[int]:
    return [index for index, place in enumerate(product(range(3), repeat=dimension)) if 1 not in place]


@cache
def _bernstein(dimension: int) -> Floats:
    return reduce(np.kron, [_BERNSTEIN] * dimension)


@cache
def _cutting(dimension: int) -> Floats:
    """De Casteljau's algorithm: from a box's coefficients to those of its 2^d parts, one after another."""
    a, b = 1 - _CUT, _CUT
    halves = np.array(
        [[[1, 0, 0], [a, b, 0], [a * a, 2 * a * b, b * b]], [[a * a, 2 * a * b, b * b], [0, a, b], [0, 0, 1]]]
    )
    return np.concatenate([reduce(np.kron, parts) for parts in product(halves, repeat=dimension)])
