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
        parents, below, own = _levels(axis, degree)
        lines = _jacobi(points[:, axis], points[:, :axis].sum(axis=1), axis, degree)
        table = table[parents]
        table *= lines[own, below]
    return table.T


def basis_slope(points: Floats, degree: int, axis: int) -> Floats:
    """The derivatives along one axis of the unit frame, counted from 1."""
    corners = np.eye(points.shape[1])
    moved = points + 1j * _COMPLEX_STEP * (corners[axis] - corners[0])
    return np.asarray(basis_at(moved, degree).imag / _COMPLEX_STEP)


def basis_slopes(points: Floats, degree: int) -> Iterator[Floats]:
    """Along each axis."""
    return (basis_slope(points, degree, axis) for axis in range(1, points.shape[1]))


def basis_degrees(dimension: int, degree: int) -> Ints:
    """Of each column."""
    return np.asarray(_levels(dimension, degree)[1:].sum(axis=0)) if dimension else np.zeros(1, np.int64)


def basis_indices(dimension: int, degree: int) -> Ints:
    """Polynomials × axes: the degree of each one's Jacobi factors."""
    if not dimension:
        return np.zeros((1, 0), np.int64)
    parents, _, own = _levels(dimension, degree)
    return np.column_stack([basis_indices(dimension - 1, degree)[parents], own])


@cache
def _levels(dimension: int, degree: int) -> Ints:
    """Each polynomial is one of the dimension below, times one along the last axis.

    The rows are the number of the first, its degree, and the degree of the second.
    """
    below = basis_degrees(dimension - 1, degree).tolist()
    pairs = sorted((m + n, parent, m, n) for parent, m in enumerate(below) for n in range(degree - m + 1))
    return frozen(np.transpose(pairs)[1:], np.int64)


def _jacobi(top: Numbers, rest: Numbers, axis: int, degree: int) -> Numbers:
    """n × m × points: sⁿ·Pₙ^(a, 0)(x/s), normed, with x = top − rest, s = top + rest and a = 2m + axis − 1.

    Only those with n + m up to the degree are filled in.
    """
    first, steps = _recurrence(axis, degree)
    powers, square = np.array([top, rest]), (top + rest) ** 2
    rows = np.zeros((degree + 2, len(first), len(top)), top.dtype)
    rows[0] = first
    for n, (linear, back) in enumerate(steps):
        rows[n + 1, : len(back)] = (
            linear @ powers * rows[n, : len(back)] - back * square * rows[n - 1, : len(back)]
        )
    return rows


@cache
def _recurrence(axis: int, degree: int) -> tuple[Floats, list[tuple[Floats, Floats]]]:
    """The first row, and for each next the factors of top and rest on the last, and of s² before it."""
    lower, steps = np.arange(degree + 1.0 if axis > 1 else 1.0)[:, None], []
    for n in range(1, degree + 1):
        a = 2 * lower[: degree - n + 1] + axis - 1
        c = 2 * n + a
        if n == 1:
            linear, back = np.hstack([a + 1, -np.ones_like(a)]), 0 * a
        else:
            scale = 2 * n * (n + a) * (c - 2)
            linear = (c - 1) * (c * (c - 2) * [1, -1] + a * a) / scale
            back = 2 * (n + a - 1) * (n - 1) * c / scale * np.sqrt((c + 1) / (c - 3))
        steps.append((linear * np.sqrt((c + 1) / (c - 1)), back))
    return np.sqrt((2 * lower + axis) / axis), steps
