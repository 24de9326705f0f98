"""Whether a cell's map folds over. On the cube collapsed onto the element, its Jacobian is a polynomial."""

from functools import cache
from itertools import product
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.quadrature.cells import CellType, minors_of, tangents_of
from quadgen.support.arrays import Floats, Ints

# A Jacobian below this share of the cell's largest counts as zero, as at a straight angle in a mesh file.
_NEGLIGIBLE = 1e-6
# Off centre, or the pinch in the middle of a cell whose top is turned by half would hide in the cut.
_CUT = 0.47
_MOST_CUTS = 7
_BOXES_AT_ONCE = 256
_POINTS_AT_ONCE = 2**15
# Bernstein coefficients magnify rounding by 2 to the power of the degree, along each axis.
_MOST_LOST_BITS = 27


def first_tangled(cell_type: CellType, nodes: NDArray[Any]) -> int | None:
    """The first cell whose map folds over anywhere, for nodes of shape (cells, count, D)."""
    if cell_type.is_affine:
        return None
    step = max(1, _POINTS_AT_ONCE // _on_grid(cell_type).shape[-1])
    coarsest = nodes.dtype if nodes.dtype.kind == "f" and nodes.dtype.itemsize < 8 else np.dtype(np.float64)
    for start in range(0, len(nodes), step):
        some = nodes[start : start + step].astype(np.float64)
        noise = np.abs(some).max(axis=(1, 2)) * float(np.finfo(coarsest).eps)
        if (found := _first(cell_type, some - some[:, :1], noise)) is not None:
            return start + found
    return None


def _first(cell_type: CellType, offsets: Floats, noise: Floats) -> int | None:
    """`noise` is the rounding in each cell's coordinates."""
    dimension, degree = cell_type.element.dimension, _degree(cell_type)
    grid = (len(offsets), *[degree + 1] * dimension)
    tangents, corners = tangents_of(_on_grid(cell_type), offsets), _corners(dimension, degree)
    minors = minors_of(tangents)
    sizes = np.linalg.norm(minors, axis=0)
    zero = _NEGLIGIBLE * sizes.max(axis=1) + cell_type.order**2 * _rounding(tangents[..., corners], noise)
    if len(minors) == 1:
        upright = minors[0] * np.where(minors[0].sum(axis=1) < 0, -1, 1)[:, None]
        return _first_not_positive((upright + zero[:, None]).reshape(grid))
    # In a larger space a cell may be warped, so it has no sign. The skew quadrilateral on a regular
    # tetrahedron, which no order of its vertices makes flatter, has normals 109° apart. Allow 120°.
    normals = minors / np.where(sizes > zero[:, None], sizes, np.inf)
    if cell_type.order == 1:
        ends = normals[..., corners].transpose(1, 2, 0)
        turned = np.flatnonzero((ends @ ends.mT).min(axis=(1, 2)) < -0.5)
        return int(turned[0]) if turned.size else None
    # A curved one may turn further, but not from one point to the next.
    steps = (np.diff(normals.reshape(-1, *grid), axis=2 + k) for k in range(dimension))
    chords = [np.square(each).sum(axis=0).reshape(len(offsets), -1).max(axis=1) for each in steps]
    found = np.flatnonzero(np.max(chords, axis=0) > 3)[:1].tolist()
    # A flat one, as in a file of a plane mesh, has a sign after all. So has a straight line.
    largest = np.take_along_axis(normals, sizes.argmax(axis=1)[None, :, None], axis=2)
    upright = (minors * largest).sum(axis=0)
    is_flat = np.linalg.norm(minors - upright * largest, axis=0).max(axis=1) <= zero
    folded = _first_not_positive(np.where(is_flat[:, None], upright + zero[:, None], 1).reshape(grid))
    return min(found if folded is None else [*found, folded], default=None)


def _first_not_positive(values: Floats) -> int | None:
    """From each cell's polynomial on the grid. At a very high degree the grid is fine, and has to suffice."""
    cells, dimension, degree = np.arange(len(values)), values.ndim - 1, values.shape[1] - 1
    if degree * dimension > _MOST_LOST_BITS:
        return _first_negative(values, cells, 0)
    for _ in range(dimension):
        values = np.tensordot(values, _bernstein(degree), axes=(1, 1))
    return _first_negative(values, cells, _MOST_CUTS)


def _first_negative(boxes: Floats, cells: Ints, cuts: int) -> int | None:
    """The first cell with a box on which the polynomial cannot be shown to be positive.

    A polynomial lies above its least Bernstein coefficient, and cutting the box tightens that bound.
    """
    doubtful, dimension = np.flatnonzero(boxes.reshape(len(boxes), -1).min(axis=1) < 0), boxes.ndim - 1
    if doubtful.size and not cuts:
        return int(cells[doubtful[0]])
    for start in range(0, len(doubtful), _BOXES_AT_ONCE):
        some = doubtful[start : start + _BOXES_AT_ONCE]
        parts = boxes[some]
        for _ in range(dimension):
            halves = np.tensordot(parts, _cutting(boxes.shape[1] - 1), axes=(1, 2))
            parts = np.moveaxis(halves, -2, 1).reshape(-1, *boxes.shape[1:])
        if (found := _first_negative(parts, cells[some].repeat(2**dimension), cuts - 1)) is not None:
            return found
    return None


def _rounding(edges: Floats, noise: Floats) -> Floats:
    """What rounding can do to a Jacobian: it moves each face by the noise, and it enters each product."""
    others = (np.delete(edges, k, axis=0) for k in range(len(edges)))
    faces = sum(np.abs(minors_of(each)).max(axis=(0, 2)) if len(each) else 1 for each in others)
    products = np.abs(edges).max(axis=(1, 3)).prod(axis=0)
    return np.asarray(16 * (noise * faces + np.finfo(float).eps * products))


def _degree(cell_type: CellType) -> int:
    """At least that of the Jacobian along each axis of the cube."""
    dimension, order = cell_type.element.dimension, cell_type.order
    return max(2, dimension * (order - 1) if cell_type.element.is_simplex else dimension * order - 1)


def _abscissae(degree: int) -> Floats:
    return np.asarray((1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2)


@cache
def _on_grid(cell_type: CellType) -> Floats:
    element = cell_type.element
    grid = np.array(list(product(_abscissae(_degree(cell_type)), repeat=element.dimension)))
    if element.cone:
        # At the apex the Jacobian depends on the direction, which the apex itself does not have.
        grid[:, -1] *= 1 - 2.0**-30
    return cell_type.functions(frames.from_cube(element, grid, "unit")[0]).gradients


@cache
def _corners(dimension: int, degree: int) -> list[int]:
    places = product(range(degree + 1), repeat=dimension)
    return [index for index, place in enumerate(places) if {*place} <= {0, degree}]


def _bernstein_values(degree: int, t: Any) -> Floats:
    return np.array([comb(degree, k) * t**k * (1 - t) ** (degree - k) for k in range(degree + 1)]).T


@cache
def _bernstein(degree: int) -> Floats:
    """From a polynomial's values on the grid to its coefficients."""
    return np.asarray(np.linalg.inv(_bernstein_values(degree, _abscissae(degree))), dtype=float)


@cache
def _cutting(degree: int) -> Floats:
    """De Casteljau's algorithm: from an interval's coefficients to those of its two parts."""
    halves = np.zeros((2, degree + 1, degree + 1))
    for k in range(degree + 1):
        halves[0, k, : k + 1] = halves[1, degree - k, degree - k :] = _bernstein_values(k, _CUT)
    return halves
