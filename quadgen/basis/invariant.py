"""An orthonormal basis of the polynomials that a group leaves alone, built one axis at a time.

Each level multiplies the functions of the level below by Jacobi polynomials along its axis. Those products
are orthonormal. Within each total degree, the level keeps the combinations that are invariant under the
symmetries that do not touch any later axis. At the last level that is the whole group.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import cho_solve, lapack, qr

from quadgen.basis import jacobi
from quadgen.basis.functions import Block, InvariantBasis, axis_maps
from quadgen.elements import frames
from quadgen.elements.bounds import equations
from quadgen.elements.permutations import Permutation, generated
from quadgen.elements.shapes import Element, Group
from quadgen.support.arrays import Floats
from quadgen.support.threads import blas_threads

_ROUNDING = 4e-15
# A row depends on others if less than this is left of its square.
_DEPENDENT = 1e-8


@lru_cache(maxsize=16)
def invariant_basis(group: Group, degree: int, exponent: float = 0.0) -> InvariantBasis:
    """The basis up to `degree`, orthonormal for a measure of mass 1 that fades as distance^exponent."""
    element = group.element
    recurrence = np.array([jacobi.recurrence(axis.shrinks, degree, exponent) for axis in element.axes])
    basis, random = InvariantBasis(element, recurrence, [], np.ones(1)), np.random.default_rng(0)
    # The matrices are small: more threads would only wait for each other.
    with blas_threads(1):
        for symmetries in _new_symmetries(group, axis_maps(element)):
            basis = _with_level(basis, symmetries, random)
    if len(basis.means) != equations(group, degree):
        raise ArithmeticError("the invariant functions found do not number the group's equations")
    return basis


def _new_symmetries(group: Group, maps: Floats) -> list[list[Permutation]]:
    """For each level, what to add to the generators so far. The functions below have the rest already."""
    generators: list[Permutation] = []
    levels = []
    # Each generator costs as much again, and those with the longest cycles leave the fewest to add.
    candidates = sorted(group.permutations, key=lambda g: -len(generated(len(g), [g])))
    for later in range(1, len(maps) + 1):
        known, start = generated(group.element.width, generators), len(generators)
        for g in candidates:
            if g not in known and np.array_equal(maps[later:, :, g], maps[later:]):
                generators.append(g)
                known = generated(len(g), generators)
        levels.append(generators[start:])
    return levels


def _with_level(
    below: InvariantBasis, symmetries: list[Permutation], random: np.random.Generator
) -> InvariantBasis:
    element, level, degrees = below.element, len(below.blocks), below.degrees
    recurrence = below.recurrence[level]
    samples = _samples(element, level, 2 * len(degrees) + 30, random)
    images = np.concatenate([samples, *(samples[:, g] for g in symmetries)])
    factors = below.values(images) if level else np.ones((1, len(images)))
    by_degree = zip(
        jacobi.values(recurrence, *axis_maps(element)[level] @ images.T),
        jacobi.plain_means(recurrence, element.axes[level].shrinks),
        strict=True,
    )
    blocks, means = [], []
    for k, (along, axis_means) in enumerate(by_degree):
        m = degrees[degrees <= k]
        mix = np.eye(len(m))
        if symmetries and k:
            products = (factors[: len(m)] * along[m]).reshape(len(m), -1, len(samples))
            plain, *moved = products[:, :, : 2 * len(m) + 30].swapaxes(0, 1)
            mix = _null_space(np.hstack([(plain - each) / np.linalg.norm(plain, axis=0) for each in moved]))
        blocks.append(Block(m, mix))
        means.append(mix @ (below.means[: len(m)] * axis_means[m]))
    return InvariantBasis(element, below.recurrence, [*below.blocks, blocks], np.concatenate(means))


def _samples(element: Element, level: int, count: int, random: np.random.Generator) -> Floats:
    """Points with nothing along the later axes, at the density at which polynomials are best told apart."""
    slacks = random.gamma(0.5, size=(count, element.width))
    slacks[:, [axis.top for axis in element.axes[level + 1 :]]] = 0
    for block in element.blocks:
        slacks[:, block] /= slacks[:, block].sum(axis=1, keepdims=True)
    return frames.from_slacks(element, slacks)


def _null_space(matrix: Floats) -> Floats:
    """Orthonormal rows that annihilate `matrix` from the left, with as many zeros as can be."""
    factor, order, rank, _ = lapack.dpstrf(matrix @ matrix.T, tol=_DEPENDENT)
    # LAPACK does not hold its first pivot to the tolerance.
    if rank and factor[0, 0] ** 2 < _DEPENDENT:
        rank = 0
    free, null = order[:rank] - 1, np.eye(len(matrix))[order[rank:] - 1]
    # The second pass wins back the digits that squaring the matrix lost.
    for _ in range(2 if rank and len(null) else 0):
        null[:, free] -= cho_solve((factor[:rank, :rank], False), matrix[free] @ (null @ matrix).T).T
    null = np.linalg.qr(null.T)[0].T
    # Pivoting separates the functions that share no product, and leaves only rounding between them.
    triangular, order = qr(null, mode="r", pivoting=True, check_finite=False) if len(null) else (null, [])
    null[:, order] = triangular[:, : len(order)]
    return np.where(np.abs(null) > _ROUNDING, null, 0.0)
