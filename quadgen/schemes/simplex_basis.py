"""The Proriol–Koornwinder–Dubiner polynomials, in plain NumPy. Their mean squares over the simplex are 1.

Points are barycentric. There is a column for each polynomial, in order of degree.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from quadgen.support.arrays import Floats, Ints, Numbers, frozen

_COMPLEX_STEP = 1e-40


def basis_at(points: Numbers, degree: int) -> Numbers:
    """At real or complex points."""
    table = np.ones((1, len(points)), points.dtype)
    for axis in range(1, points.shape[1]):
        top, rest, (parents, below, own) = (
            points[:, axis],
            points[:, :axis].sum(axis=1),
            _levels(axis, degree),
        )
        lines = [_jacobi(top, rest, 2 * m + axis - 1, degree - m) for m in range(below.max() + 1)]
        norms = [np.sqrt((2 * np.arange(m, degree + 1) + axis) / axis) for m in range(len(lines))]
        factors = np.concatenate(lines) * np.concatenate(norms)[:, None]
        table = table[parents]
        table *= factors[np.cumsum([0, *map(len, lines)])[below] + own]
    return table.T


def basis_slopes(points: Floats, degree: int) -> Iterator[Floats]:
    """The derivatives along each axis of the unit frame."""
    corners = np.eye(points.shape[1])
    for step in 1j * _COMPLEX_STEP * (corners[1:] - corners[0]):
        yield basis_at(points + step, degree).imag / _COMPLEX_STEP


def basis_degrees(dimension: int, degree: int) -> Ints:
    """Of each column."""
    return np.asarray(_levels(dimension, degree)[1:].sum(axis=0)) if dimension else np.zeros(1, np.int64)


@cache
def _levels(dimension: int, degree: int) -> Ints:
    """Each polynomial is one of the dimension below, times one along the last axis.

    The rows are the number of the first, its degree, and the degree of the second.
    """
    below = basis_degrees(dimension - 1, degree).tolist()
    pairs = sorted((m + n, parent, m, n) for parent, m in enumerate(below) for n in range(degree - m + 1))
    return frozen(np.transpose(pairs)[1:], np.int64)


def _jacobi(top: Numbers, rest: Numbers, a: int, degree: int) -> Numbers:
    """sⁿ·Pₙ^(a, 0)(x/s) for each n up to the degree, with x = top − rest and s = top + rest."""
    x, s = top - rest, top + rest
    rows = [np.ones_like(x), (a + 1) * top - rest]
    for n in range(2, degree + 1):
        c = 2 * n + a
        newest = (c - 1) * (c * (c - 2) * x + a * a * s) * rows[-1]
        rows.append((newest - 2 * (n + a - 1) * (n - 1) * c * s * s * rows[-2]) / (2 * n * (n + a) * (c - 2)))
    return np.array(rows[: degree + 1])
