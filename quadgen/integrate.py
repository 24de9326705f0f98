"""Integration over a mesh of simplices, a chunk at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.arrays import Floats
from quadgen.errors import InputError

Integrand = Callable[[Floats], ArrayLike]

# Enough to hide Python's overhead, and few enough for the integrand's temporaries to stay in cache.
CHUNK_POINTS = 2**15


def integrate(points: Floats, weights: Floats, f: Integrand, vertices: ArrayLike, per_simplex: bool) -> Any:
    """`Rule.integrate`, for a rule's points and weights on the unit simplex."""
    if not callable(f):
        raise InputError(f"the integrand must be a function, not {type(f).__name__}")
    mesh = _mesh(vertices, points.shape[1])
    cells = mesh.shape[:-2]
    simplices = mesh if cells else mesh[np.newaxis]
    step = max(1, CHUNK_POINTS // len(weights))
    # An empty mesh still makes one call, which gives its zero the integrand's shape.
    starts = range(0, max(1, len(simplices)), step)

    def chunk(start: int) -> NDArray[Any]:
        return _integrals(points, weights, f, simplices[start : start + step])

    if per_simplex and cells:
        return np.concatenate(list(map(chunk, starts)))
    return _pairwise_sum(chunk, starts)


def _pairwise_sum(chunk: Callable[[int], NDArray[Any]], starts: range) -> Any:
    """A running total would lose more digits the larger the mesh."""
    if len(starts) == 1:
        # NumPy sums pairwise only along a contiguous axis.
        return np.ascontiguousarray(np.moveaxis(chunk(starts[0]), 0, -1)).sum(axis=-1)
    half = len(starts) // 2
    return _pairwise_sum(chunk, starts[:half]) + _pairwise_sum(chunk, starts[half:])


def _mesh(vertices: ArrayLike, dimension: int) -> NDArray[Any]:
    """The vertices in their own dtype: converting a whole mesh would copy it."""
    try:
        mesh = np.asarray(vertices)
    except ValueError:
        raise InputError("the vertices must be a rectangular array") from None
    if mesh.ndim not in (2, 3) or mesh.shape[-2] != dimension + 1 or mesh.shape[-1] < dimension:
        raise InputError(
            f"the vertices have shape {mesh.shape}, but this rule needs ({dimension + 1}, D) or "
            f"(simplices, {dimension + 1}, D): a vertex a row, with D >= {dimension} coordinates"
        )
    if mesh.dtype.kind not in "iuf":
        raise InputError(f"the vertices must be integers or floats, not {mesh.dtype}")
    return mesh


def _integrals(points: Floats, weights: Floats, f: Integrand, simplices: NDArray[Any]) -> NDArray[Any]:
    simplices = simplices.astype(np.float64)
    if not np.isfinite(simplices).all():
        raise InputError("the vertices hold a NaN or an infinity")
    edges = simplices[:, 1:] - simplices[:, :1]
    mapped = points @ edges + simplices[:, :1]
    values = _values(f, mapped.reshape(-1, mapped.shape[-1]))
    by_simplex = values.reshape(len(simplices), len(weights), *values.shape[1:])
    sums = np.tensordot(by_simplex, weights, axes=(1, 0))
    return np.asarray((sums.T * _jacobians(edges)).T)


def _jacobians(edges: Floats) -> Floats:
    if edges.shape[1] == edges.shape[2]:
        return np.asarray(np.abs(np.linalg.det(edges)))
    # The Gram determinant would lose half the digits of a sliver's area.
    triangular = np.linalg.qr(edges.mT, mode="r")
    return np.asarray(np.abs(np.diagonal(triangular, axis1=1, axis2=2).prod(axis=1)))


def _values(f: Integrand, x: Floats) -> NDArray[Any]:
    result = f(x)
    try:
        values = np.asarray(result)
    except ValueError:
        raise InputError("the integrand's values must form a rectangular array, a row a point") from None
    if values.dtype.kind not in "biufc":
        raise InputError(f"the integrand must return real or complex numbers, not {values.dtype}")
    # One number is a constant, unless it changes with the points, as norm(x) without an axis does.
    if values.ndim == 0 and np.array_equal(f(x[:1]), values, equal_nan=True):
        return np.full(len(x), values)
    # Where the count of points equals that of coordinates or components, a row could pass for a column.
    if len(x) in (x.shape[1], *values.shape[1:]):
        longer = np.concatenate([x, x[:1]])
        _check_rows(np.asarray(f(longer)), longer)
    _check_rows(values, x)
    return values


def _check_rows(values: NDArray[Any], x: Floats) -> None:
    if values.shape[:1] != (len(x),):
        raise InputError(
            f"the integrand returned shape {values.shape} for points of shape {x.shape}: it must return a "
            "row for each point (coordinates are x[:, 0], x[:, 1], ...; stack components with axis=-1)"
        )
