"""Moment errors in the full Proriol–Koornwinder–Dubiner (PKD) basis, orthonormal for the measure of mass 1.

With s_l = λ₀+…+λ_l, a basis function is a product of one factor for each level l = 1…d,

    √((2n+2m+l)/l) · s_lⁿ · P_n^(2m+l−1, 0)((λ_l − s_{l−1})/s_l),

where m is the degree of the factors before it. The last factor depends on those only through m,
so the sum over the nodes is one matrix product for each m.
"""

from functools import cache, lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from quadgen.arrays import Floats

_VALUES_PER_CHUNK = 2_000_000


def moment_errors(barycentric: Floats, weights: Floats, degree: int) -> Floats:
    """The 2-norm of the error within each degree 0…degree, for weights that should sum to 1."""
    chunk = _chunk_size(barycentric.shape[1] - 1, degree)
    totals = [np.zeros((1, degree + 1 - m)) for m in range(degree + 1)]
    # Nodes far outside the element overflow, which counts as an infinite error.
    with np.errstate(all="ignore"), _blas().limit(limits=1):
        for start in range(0, len(weights), chunk):
            part = _moments(barycentric[start : start + chunk], weights[start : start + chunk], degree)
            totals = [total + block for total, block in zip(totals, part, strict=True)]
        totals[0][0, 0] -= 1
        squares = np.zeros(degree + 1)
        for m, block in enumerate(totals):
            squares[m:] += np.square(block).sum(axis=0)
    return np.where(np.isnan(squares), np.inf, np.sqrt(squares))


@cache
def _blas() -> ThreadpoolController:
    """The products are small: more threads would only wait for each other."""
    return ThreadpoolController()


def _chunk_size(dimension: int, degree: int) -> int:
    return max(32, _VALUES_PER_CHUNK // (degree + 1) ** max(2, dimension - 1))


def _moments(barycentric: Floats, weights: Floats, degree: int) -> list[Floats]:
    """Block m has a row for each product of degree m of the earlier factors, and a column for each last n."""
    dimension = barycentric.shape[1] - 1
    first = _jacobi(barycentric, 1, degree)[:, 0] * _norms(1, 0, degree)[:, None] * weights
    products = list(first[:, None, :])
    for level in range(2, dimension):
        factors = _jacobi(barycentric, level, degree)
        products = [
            np.concatenate([products[m] * factors[total - m, m] for m in range(total + 1)])
            * np.sqrt((2 * total + level) / level)
            for total in range(degree + 1)
        ]
    last = _jacobi(barycentric, dimension, degree)
    return [
        (block @ last[: degree + 1 - m, m].T) * _norms(dimension, m, degree)
        for m, block in enumerate(products)
    ]


def _norms(level: int, m: int, degree: int) -> Floats:
    return np.sqrt((2 * np.arange(m, degree + 1) + level) / level)


def _jacobi(barycentric: Floats, level: int, degree: int) -> Floats:
    """Entry [n, m, node], set for n + m ≤ degree. The recurrence is homogeneous, so it never divides by s."""
    below = barycentric[:, :level].sum(axis=1)
    top = barycentric[:, level]
    pair, s_squared = np.stack([top, below]), (top + below) ** 2
    values = np.empty((degree + 1, 1 if level == 1 else degree + 1, len(top)))
    values[0] = 1
    for n, (linear, back) in enumerate(_recurrence(level, degree), start=1):
        count = len(linear)
        row = np.matmul(linear, pair, out=values[n, :count])
        if n > 1:
            row *= values[n - 1, :count]
            older = values[n - 2, :count] * s_squared
            older *= back
            row -= older
    return values


@lru_cache(maxsize=32)
def _recurrence(level: int, degree: int) -> list[tuple[Floats, Floats]]:
    """For n = 1…degree and each m: P_n = (linear · (λ_l, s_{l−1})) P_{n−1} − back · s_l² P_{n−2}."""
    steps = []
    for n in range(1, degree + 1):
        a = 2.0 * np.arange(1 if level == 1 else degree + 1 - n) + level - 1
        if n == 1:
            steps.append((np.column_stack([a + 1, -np.ones_like(a)]), np.zeros((len(a), 1))))
            continue
        c = 2 * n + a
        divisor = (2 * n * (n + a) * (c - 2))[:, None]
        linear = (c - 1)[:, None] * np.column_stack([a * a + c * (c - 2), a * a - c * (c - 2)])
        steps.append((linear / divisor, (2 * (n + a - 1) * (n - 1) * c)[:, None] / divisor))
    return steps
