"""Polynomials on a product of simplices, and nodes to interpolate them on. Points are in coordinates."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from math import comb, pi, prod

import numpy as np

from quadgen.elements.shapes import Element
from quadgen.schemes.simplex_basis import basis_at, basis_degrees
from quadgen.support.arrays import Floats, Ints, Numbers

_COMPLEX_STEP = 1e-40


def product_basis(element: Element, points: Numbers, degrees: Sequence[int]) -> Numbers:
    """A column for each product of a polynomial on each factor, up to that factor's degree."""
    factors = [basis_at(points[:, block], own) for block, own in zip(element.blocks, degrees, strict=True)]
    return reduce(
        lambda a, b: np.einsum("ij,ik->ijk", a, b).reshape(len(a), a.shape[1] * b.shape[1]), factors
    )


def product_slopes(element: Element, points: Floats, degrees: Sequence[int], gradients: Floats) -> Floats:
    """Axes × points × polynomials. `gradients` has that of each coordinate, as a row."""
    steps = _COMPLEX_STEP / np.abs(gradients).max(axis=0)
    moved = (points + 1j * step * along for step, along in zip(steps, gradients.T, strict=True))
    return np.array([product_basis(element, x, degrees).imag / h for x, h in zip(moved, steps, strict=True)])


def total_degrees(element: Element, degrees: Sequence[int]) -> Ints:
    """Of each column of `product_basis`."""
    factors = [basis_degrees(size - 1, own) for size, own in zip(element.factors, degrees, strict=True)]
    return np.asarray(reduce(np.add.outer, factors)).ravel()


def basis_size(element: Element, degree: int) -> int:
    """With that degree in each factor."""
    return prod(comb(degree + size - 1, degree) for size in element.factors)


def lagrange_nodes(element: Element, degree: int) -> Floats:
    """Symmetric, and on each face those of that face, so that neighbouring cells' interpolants meet.

    They are a lattice drawn towards the boundary as Chebyshev's points are, for a good condition.
    """
    spaced = np.sin(pi / 2 * np.arange(degree + 1) / degree) ** 2
    factors = []
    for size in element.factors:
        steps = np.array(list(_compositions(degree, size)))
        rough, used = spaced[steps], steps > 0
        factors.append(rough + used * ((1 - rough.sum(axis=1)) / used.sum(axis=1))[:, None])
    return np.array([np.concatenate(parts) for parts in product(*factors)])


def _compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    for first in product(range(total + 1), repeat=parts - 1):
        if sum(first) <= total:
            yield *first, total - sum(first)
