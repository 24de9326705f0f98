"""Integration over a mesh of cells, a chunk at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.elements import frames
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.quadrature import cells
from quadgen.support.arrays import Floats

Integrand = Callable[[Floats], ArrayLike]

# Enough to hide Python's overhead, and few enough for the integrand's temporaries to stay in cache.
CHUNK_POINTS = 2**15


def integrate(
    element: Element, points: Floats, weights: Floats, f: Integrand, vertices: ArrayLike, per_cell: bool
) -> Any:
    """`Rule.integrate`, for a rule's points and weights in the unit frame."""
    if not callable(f):
        raise InputError(f"the integrand must be a function, not {type(f).__name__}")
    given = _mesh(vertices, element)
    mesh = given if given.ndim == 3 else given[np.newaxis]
    if element.is_simplex:
        step = CHUNK_POINTS // len(weights)
    else:
        functions = cells.shape_functions(element, frames.to_coordinates(element, points, "unit"))
        # The test for a twist has points of its own.
        step = CHUNK_POINTS // max(len(weights), 3**element.dimension)
    # An empty mesh still makes one call, which gives its zero the integrand's shape.
    starts = range(0, max(1, len(mesh)), max(1, step))

    def chunk(start: int) -> NDArray[Any]:
        corners = mesh[start : start + starts.step].astype(np.float64)
        if not np.isfinite(corners).all():
            raise InputError("the vertices hold a NaN or an infinity")
        origins = corners[:, :1]
        if element.is_simplex:
            edges = corners[:, 1:] - origins
            sums = np.tensordot(_by_cell(f, points @ edges + origins), weights, axes=(1, 0))
            return np.asarray((sums.T * _jacobians(edges)).T)
        offsets = corners - origins
        twisted = cells.first_twisted(element, offsets, _noise(corners, mesh.dtype))
        if twisted is not None:
            raise _twisted(element, f"cell {start + twisted}" if given.ndim == 3 else "the cell")
        values = _by_cell(f, functions.values @ offsets + origins)
        terms = np.moveaxis(values, (0, 1), (-2, -1)) * cells.jacobians(functions, offsets)
        return np.moveaxis(np.asarray(terms @ weights), -1, 0)

    if per_cell and given.ndim == 3:
        return np.concatenate(list(map(chunk, starts)))
    return _pairwise_sum(chunk, starts)


def _pairwise_sum(chunk: Callable[[int], NDArray[Any]], starts: range) -> Any:
    """A running total would lose more digits the larger the mesh."""
    if len(starts) == 1:
        # NumPy sums pairwise only along a contiguous axis.
        return np.ascontiguousarray(np.moveaxis(chunk(starts[0]), 0, -1)).sum(axis=-1)
    half = len(starts) // 2
    return _pairwise_sum(chunk, starts[:half]) + _pairwise_sum(chunk, starts[half:])


def _mesh(vertices: ArrayLike, element: Element) -> NDArray[Any]:
    """The vertices in their own dtype: converting a whole mesh would copy it."""
    if np.ma.is_masked(vertices):
        raise InputError("some of the vertices are masked: leave their cells out")
    try:
        mesh = np.asarray(vertices)
    except ValueError:
        raise InputError("the vertices must be a rectangular array") from None
    count, dimension = len(element.vertices.split()), element.dimension
    if mesh.ndim not in (2, 3) or mesh.shape[-2] != count or mesh.shape[-1] < dimension:
        raise InputError(
            f"the vertices have shape {mesh.shape}, but a {element.name} rule needs ({count}, D) or "
            f"(cells, {count}, D): a vertex a row, with D >= {dimension} coordinates"
        )
    if mesh.dtype.kind not in "iuf":
        raise InputError(f"the vertices must be integers or floats, not {mesh.dtype}")
    return mesh


def _noise(corners: Floats, dtype: np.dtype[Any]) -> Floats:
    """How far rounding may have moved each cell's vertices."""
    coarsest = dtype if dtype.kind == "f" and dtype.itemsize < 8 else np.dtype(np.float64)
    return np.asarray(np.abs(corners).max(axis=(1, 2)) * float(np.finfo(coarsest).eps))


def _twisted(element: Element, cell: str) -> InputError:
    order = " ".join(f"({','.join(vertex)})" for vertex in element.vertices.split())
    return InputError(
        f"{cell} is twisted or not convex, so its map folds over: "
        f"a {element.long_name}'s vertices go in Gmsh's order, as in {order}"
    )


def _jacobians(edges: Floats) -> Floats:
    if edges.shape[1] == edges.shape[2]:
        return np.asarray(np.abs(np.linalg.det(edges)))
    # The Gram determinant would lose half the digits of a sliver's area.
    triangular = np.linalg.qr(edges.mT, mode="r")
    return np.asarray(np.abs(np.diagonal(triangular, axis1=1, axis2=2).prod(axis=1)))


def _by_cell(f: Integrand, x: Floats) -> NDArray[Any]:
    """The values at points of shape (cells, nodes, D), with the same first two axes."""
    values = _values(f, x.reshape(-1, x.shape[-1]))
    return values.reshape(*x.shape[:2], *values.shape[1:])


def _values(f: Integrand, x: Floats) -> NDArray[Any]:
    result = f(x)
    try:
        values = np.asarray(result)
    except ValueError:
        raise InputError("the integrand's values must form a rectangular array, a row a point") from None
    if np.ma.is_masked(result):
        raise InputError(
            "the integrand returned masked values, which have no integral: say what they count as, "
            "as in values.filled(0)"
        )
    if values.dtype.kind not in "biufc":
        raise InputError(f"the integrand must return real or complex numbers, not {values.dtype}")
    if values.ndim == 0 and _is_constant(f, x, values):
        return np.full(len(x), values)
    # Where the count of points equals that of coordinates or components, a row could pass for a column.
    if len(x) in (x.shape[1], *values.shape[1:]):
        longer = np.concatenate([x, x[:1]])
        _check_rows(np.asarray(f(longer)), longer)
    _check_rows(values, x)
    return values


def _is_constant(f: Integrand, x: Floats, value: NDArray[Any]) -> bool:
    """One number for many points may be norm(x) without an axis, or be read from one row, as x[0, 0] is.

    A constant is the same for fewer points, and even for none, where a function that reads a row fails.
    """
    try:
        return all(np.array_equal(f(some), value, equal_nan=True) for some in (x[:1], x[:0]))
    except (IndexError, ValueError):
        return False


def _check_rows(values: NDArray[Any], x: Floats) -> None:
    if values.shape[:1] != (len(x),):
        raise InputError(
            f"the integrand returned shape {values.shape} for points of shape {x.shape}: it must return a "
            "row for each point (coordinates are x[:, 0], x[:, 1], ...; stack components with axis=-1)"
        )
