"""A rule's errors on the element's orthonormal product basis, to any precision.

Integer arithmetic turns the sums of monomials into the sums of Jacobi polynomials, one axis at a time.
A table of either has an index for each axis.
"""

from functools import lru_cache
from math import comb

import numpy as np

from quadgen.elements.shapes import Group
from quadgen.generate.refine.monomials import exponents, is_centred, monomial_sums
from quadgen.support.arrays import Floats, Ints, Numbers


def basis_errors(
    group: Group, coordinates: Numbers, weights: Numbers, degree: int, bits: int
) -> tuple[Floats, int]:
    """A table e and a power p, such that the errors on the basis are e·2ᵖ to within 2^-bits.

    Each row of exact `coordinates` stands for its orbit, whose nodes share its weight.
    """
    element = group.element
    indices = exponents(element.dimension, degree)
    entries = tuple(indices.T)
    # A function's monomial coefficients sum to less than 2^(this many bits a degree).
    point = bits + (element.dimension + 2) * degree + 32
    table = np.zeros((degree + 1,) * element.dimension, dtype=object)
    # Its terms cancel up to log₂(1 + √2) bits a degree, which is what Legendre polynomials lose.
    working = bits + 4 * degree // 3 + 16
    table[entries] = monomial_sums(group, coordinates, weights, degree, bits=working, point=point)
    norms = np.ones(len(indices))
    for k, axis in enumerate(element.axes):
        view, lines = np.moveaxis(table, k, -1), exponents(element.dimension - 1, degree)
        # Symmetry leaves many lines with nothing but zeros.
        lines = lines[(view[tuple(lines.T)] != 0).any(axis=-1).ravel()]
        if is_centred(element, axis):
            _to_legendre(view, lines)
        else:
            _to_jacobi(view, lines, _jacobi_parameter(lines[:, :k], axis.shrinks))
        a = _jacobi_parameter(indices[:, :k], axis.shrinks)
        norms *= np.sqrt((2 * indices[:, k] + a + 1) / (axis.shrinks + 1))
    errors = table[entries]
    errors[0] -= 1 << point
    shift = int(np.abs(errors).max()).bit_length()
    result = np.zeros(table.shape)
    result[entries] = (errors / (1 << shift)).astype(float) * norms
    return result, shift - point


def _jacobi_parameter(earlier: Ints, shrinks: int) -> Ints:
    return np.asarray((2 * earlier.sum(axis=1) + shrinks) * bool(shrinks))


def _to_legendre(table: Numbers, lines: Ints) -> None:
    """Along the last index, in place: 2ⁿ·Pₙ(x) = Σ (−1)ʲ·C(n, j)·C(2n−2j, n)·x^(n−2j)."""
    degree = table.shape[-1] - 1
    binomials, room = _binomials(2 * degree), degree - lines.sum(axis=1)
    for n in range(degree, 0, -1):
        j, own = np.arange(n // 2 + 1), lines[room >= n].T
        coefficients = binomials[n, j] * binomials[2 * (n - j), n] * (-1) ** j
        table[(*own, n)] = table[(*own, slice(n, None, -2))] @ coefficients >> n


def _to_jacobi(table: Numbers, lines: Ints, a: Ints) -> None:
    """Along the last index, in place, replace the powers of the top coordinate λ by Jacobi polynomials.

    With r the sum of the rest and s = r + λ, sⁿ·Pₙ^(a,0) = Σ C(n+a, j)·C(n, j)·λʲ·(−r)^(n−j).
    Adding neighbours in a line of sums trades one of those n powers for a factor s.
    """
    degree = table.shape[-1] - 1
    order = np.argsort(lines.sum(axis=1), kind="stable")
    lines, a = lines[order], a[order]
    binomials, room = _binomials(2 * degree + table.ndim), degree - lines.sum(axis=1)
    sums = np.empty((0, degree + 2), dtype=object)
    for n in range(degree, -1, -1):
        sums = np.concatenate([sums[:, :-1] + sums[:, 1:], table[(*lines[room == n].T, slice(n + 1))]])
        distinct, which = np.unique(a[: len(sums)], return_inverse=True)
        signed = binomials[n, : n + 1] * (-1) ** (n - np.arange(n + 1))
        coefficients = (binomials[n + distinct, : n + 1] * signed)[which]
        table[(*lines[: len(sums)].T, n)] = (coefficients * sums).sum(axis=1)


@lru_cache(maxsize=4)
def _binomials(top: int) -> Numbers:
    return np.array([[comb(n, k) for k in range(top + 1)] for n in range(top + 1)], dtype=object)
