"""The Proriol–Koornwinder–Dubiner polynomials, in plain NumPy. Their mean squares over the simplex are 1.

Points are barycentric. There is a column for each polynomial, in order of degree.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.support.arrays import Floats, Ints, frozen

_COMPLEX_STEP = 1e-40


def values(points: NDArray[Any], degree: int) -> NDArray[Any]:
    """At real or complex points."""
    indices = _indices(points.shape[1] - 1, degree)
    table, below = np.ones((len(indices), len(points)), points.dtype), np.zeros(len(indices), np.int64)
    for axis, own in enumerate(indices.T, 1):
        top, rest = points[:, axis], points[:, :axis].sum(axis=1)
        for m in np.unique(below).tolist():
            table[below == m] *= _jacobi(top, rest, 2 * m + axis - 1, degree - m)[own[below == m]]
        below += own
        table *= np.sqrt((2 * below + axis) / axis)[:, None]
    return table.T


def slopes(points: Floats, degree: int) -> Floats:
    """d × points × polynomials: the derivatives along each axis of the unit frame."""
    corners = np.eye(points.shape[1])
    steps = 1j * _COMPLEX_STEP * (corners[1:] - corners[0])
    return np.array([values(points + step, degree).imag / _COMPLEX_STEP for step in steps])


def degrees(dimension: int, degree: int) -> Ints:
    """Of each column."""
    return np.asarray(_indices(dimension, degree).sum(axis=1))


@cache
def _indices(dimension: int, degree: int) -> Ints:
    """Each polynomial's degree along each axis."""
    box = np.indices([degree + 1] * dimension).reshape(dimension, -1).T
    inside = box[box.sum(axis=1) <= degree]
    return frozen(inside[np.argsort(inside.sum(axis=1), kind="stable")], np.int64)


def _jacobi(top: NDArray[Any], rest: NDArray[Any], a: int, degree: int) -> NDArray[Any]:
    """sⁿ·Pₙ^(a, 0)(x/s) for each n up to the degree, with x = top − rest and s = top + rest."""
    x, s = top - rest, top + rest
    rows = [np.ones_like(x), (a + 1) * top - rest]
    for n in range(2, degree + 1):
        c = 2 * n + a
        newest = (c - 1) * (c * (c - 2) * x + a * a * s) * rows[-1]
        rows.append((newest - 2 * (n + a - 1) * (n - 1) * c * s * s * rows[-2]) / (2 * n * (n + a) * (c - 2)))
    return np.array(rows[: degree + 1])
