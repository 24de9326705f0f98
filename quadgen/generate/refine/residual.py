"""A rule's errors on the PKD basis, to any precision.

One matrix product gives the sums of all monomials λ^α of the rule's degree, from one point per orbit.
Integer arithmetic then turns them into the sums of the PKD functions, one vertex at a time.
A table of either has one axis for each of λ₁…λ_d, and λ₀ takes the rest of the degree.
"""

from fractions import Fraction
from functools import lru_cache
from math import comb

import numpy as np
from flint import arb, arb_mat

from quadgen.arithmetic import Numbers, balls, working_precision
from quadgen.arrays import Floats, Ints


def pkd_errors(
    coordinates: Numbers, weights: Numbers, degree: int, *, symmetric: bool, bits: int
) -> tuple[Floats, int]:
    """A table e and a power p, such that the errors on the orthonormal basis are e·2ᵖ to within 2^-bits.

    Rows are barycentric points of Fractions. If `symmetric`, each stands for its orbit.
    """
    dimension = coordinates.shape[1] - 1
    indices = _indices(dimension, degree)
    # A PKD function's monomial coefficients sum to less than 2^(this many bits a degree).
    fixed_point = bits + (dimension + 2) * degree + 32
    with working_precision(bits + 2 * degree + 32):
        sums = _monomial_sums(np.sort(coordinates)[:, ::-1] if symmetric else coordinates, weights, degree)
        one = arb(2) ** fixed_point
        values = np.array([_nearest_below(value * one) for value in sums], dtype=object)
    table = np.zeros((degree + 1,) * dimension, dtype=object)
    table[tuple(indices.T)] = _symmetrised(values, dimension, degree) if symmetric else values
    for axis in range(dimension):
        _to_jacobi(np.moveaxis(table, axis, -1), axis + 1)
    errors = table[tuple(indices.T)]
    errors[0] -= 1 << fixed_point
    shift = int(np.abs(errors).max()).bit_length()
    levels = np.arange(1, dimension + 1)
    norms = np.sqrt((2 * indices.cumsum(axis=1) + levels) / levels).prod(axis=1)
    result = np.zeros(table.shape)
    result[tuple(indices.T)] = (errors / (1 << shift)).astype(float) * norms
    return result, shift - fixed_point


def _monomial_sums(coordinates: Numbers, weights: Numbers, degree: int) -> Numbers:
    """Σ w·λ^α = Σ w·λ₀^q · Π (λᵢ/λ₀)^αᵢ, for each α in the order of `_indices`."""
    points = balls(coordinates)
    # A λ₀ far below the working precision gives the same sums as zero does, and can be divided by.
    points[coordinates[:, 0] == 0, 0] = balls(np.array([Fraction(1, 3)]))[0].rad() ** 2
    first, *others = points.T
    powers = [np.cumprod([np.ones_like(first), *[other / first] * degree], axis=0) for other in others]
    products = (balls(weights) * first**degree)[None]
    for count, factor in enumerate(powers[:-1], 1):
        exponents = _indices(count, degree)[:, -1]
        products = products[np.cumsum(exponents == 0) - 1] * factor[exponents]
    # A row of high degree needs few powers of the last coordinate, so rows go in bands of like degree.
    room = degree - _indices(len(others) - 1, degree).sum(axis=1)
    sums = np.empty((len(products), degree + 1), dtype=object)
    width = degree // 4 + 1
    for top in range(degree, -1, -width):
        rows = np.flatnonzero((top - width < room) & (room <= top))
        band = arb_mat(products[rows].tolist()) * arb_mat(powers[-1][: top + 1].T.tolist())
        sums[rows, : top + 1] = band.tolist()
    return np.asarray(sums[np.arange(degree + 1) <= room[:, None]])


def _nearest_below(ball: arb) -> int:
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def _symmetrised(values: Numbers, dimension: int, degree: int) -> Numbers:
    """The mean over the permutations of a point is the mean over the permutations of α."""
    indices = _indices(dimension, degree)
    exponents = np.sort(np.column_stack([indices, degree - indices.sum(axis=1)]))
    keys = np.ravel_multi_index(tuple(exponents.T), (degree + 1,) * (dimension + 1))
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    totals = np.zeros(len(sizes), dtype=object)
    np.add.at(totals, group, values)
    return np.asarray((totals // sizes.astype(object))[group])


def _to_jacobi(table: Numbers, level: int) -> None:
    """Along the last axis, in place, replace the powers of λ_l by Jacobi polynomials.

    With r = λ₀+…+λ_(l−1) and s = r + λ_l, sⁿ·Pₙ^(a,0) = Σ C(n+a, j)·C(n, j)·λ_lʲ·(−r)^(n−j).
    Adding neighbours in a line of sums trades one of those n powers for a factor s.
    """
    degree = table.shape[-1] - 1
    binomials = _binomials(2 * degree + level)
    lines = _indices(table.ndim - 1, degree)
    lines = lines[np.argsort(lines.sum(axis=1), kind="stable")]
    room = degree - lines.sum(axis=1)
    a = 2 * lines[:, : level - 1].sum(axis=1) + level - 1
    sums = np.empty((0, degree + 2), dtype=object)
    for n in range(degree, -1, -1):
        sums = np.concatenate([sums[:, :-1] + sums[:, 1:], table[(*lines[room == n].T, slice(n + 1))]])
        signed = binomials[n, : n + 1] * (-1) ** (n - np.arange(n + 1))
        coefficients = binomials[n + a[: len(sums)], : n + 1] * signed
        table[(*lines[: len(sums)].T, n)] = (coefficients * sums).sum(axis=1)


@lru_cache(maxsize=8)
def _indices(count: int, degree: int) -> Ints:
    """All rows of `count` exponents whose sum is within the degree, in lexical order."""
    return np.argwhere(np.indices((degree + 1,) * count).sum(axis=0) <= degree)


@lru_cache(maxsize=4)
def _binomials(top: int) -> Numbers:
    return np.array([[comb(n, k) for k in range(top + 1)] for n in range(top + 1)], dtype=object)
