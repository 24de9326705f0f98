"""An orthonormal basis of the polynomials that a group leaves alone, built one axis at a time.

Each level multiplies the functions of the level below by Jacobi polynomials along its axis. Those products
are orthonormal. Within each total degree, the level keeps the combinations that are invariant under the
symmetries that do not touch any later axis. At the last level that is the whole group.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import qr

from quadgen.arrays import Floats, Ints
from quadgen.basis import jacobi, recurrences
from quadgen.basis.lanes import BYTES
from quadgen.basis.recurrences import PANEL, Tables
from quadgen.elements import frames
from quadgen.elements.bounds import equations
from quadgen.elements.groups import Group, Permutation, generated
from quadgen.elements.shapes import Element
from quadgen.threads import blas_threads, in_threads

# On a shrinking axis the Jacobi factors grow as binomials do, and the functions below fall to match.
# Moving this factor from one to the other keeps both within single precision up to that degree.
_SHIFT, _SINGLE_DEGREES = 2.0**45, 112
_ROUNDING = 4e-15


class _Block(NamedTuple):
    """A level's functions of degree k: `mix` times the first functions below, each times its pₖ₋ₘ."""

    m: Ints
    mix: Floats


@dataclass(frozen=True, eq=False)
class InvariantBasis:
    """`blocks` has a list for each level, with a block for each degree. `means` are over the element."""

    element: Element
    recurrence: Floats
    blocks: list[list[_Block]]
    means: Floats

    @property
    def degrees(self) -> Ints:
        return np.repeat(np.arange(len(self._counts[0])), self._counts[-1])

    @cached_property
    def tables(self) -> Tables:
        """The blocks without their zeros, which are most of them on a product of lines."""
        counts, top = self._counts, len(self._counts[0])
        levels, panels, terms, mixes, done = [0], [], [], [], 0
        for below, above, blocks in zip(counts, counts[1:], self.blocks, strict=False):
            sources, products = _starts(below), _starts(below * (top - np.arange(top)))
            for k, ((m, mix), first) in enumerate(zip(blocks, _starts(above), strict=True)):
                numbers = products[m] + (k - m) * below[m] + np.arange(len(m)) - sources[m]
                padded = np.concatenate([mix, np.zeros((-len(mix) % PANEL, len(m)))])
                for row in range(0, len(mix), PANEL):
                    used = np.flatnonzero(padded[row : row + PANEL].any(axis=0))
                    panels.append((first + row, done, done := done + len(used)))
                    terms.append(numbers[used])
                    mixes.append(padded[row : row + PANEL, used].T)
            levels.append(len(panels))
        return Tables(
            _maps(self.element)[: len(self.blocks)],
            self.recurrence,
            counts,
            np.array(levels),
            np.array(panels),
            np.concatenate(terms),
            np.ascontiguousarray(np.concatenate(mixes)),
        )

    @cached_property
    def rough_tables(self) -> Tables:
        """In single precision, if that can hold the values."""
        tables = self.tables
        recurrence, mixes = tables.recurrence.copy(), tables.mixes.copy()
        if self.element.axes[-1].shrinks:
            if len(tables.counts[0]) > _SINGLE_DEGREES:
                return tables
            recurrence[-1, :, 0, 0] /= _SHIFT
            mixes[slice(*tables.panels[tables.levels[-3:-1], 1])] *= _SHIFT
        return tables._replace(recurrence=recurrence.astype(np.float32), mixes=mixes.astype(np.float32))

    @cached_property
    def _counts(self) -> Ints:
        constant = np.eye(1, self.recurrence.shape[1], dtype=np.int64)[0]
        return np.array([constant, *([len(block.mix) for block in level] for level in self.blocks)])

    @cached_property
    def _most_products(self) -> int:
        return int((self._counts[:-1] @ np.arange(len(self._counts[0]), 0, -1)).max())

    def workspace(self, real: DTypeLike = np.float64) -> Floats:
        """For one call of a kernel: five tables with a vector for each product."""
        return np.empty((5, self._most_products + PANEL, BYTES // np.dtype(real).itemsize), real)

    def values(self, coordinates: Floats) -> Floats:
        """Functions × points, for coordinates with a row for each point."""
        ones = np.ones(len(coordinates))
        return self.derivatives(coordinates.T, np.zeros(coordinates.T.shape), 0 * ones, ones)

    def moments(self, coordinates: Floats, weights: Floats) -> Floats:
        """The values times the weights, but far quicker."""
        out = np.empty(len(self.means))
        recurrences.moments(self.tables, _owned(coordinates), _owned(weights), self.workspace(), out)
        return out

    def derivatives(self, points: Floats, directions: Floats, w: Floats, dw: Floats) -> Floats:
        """The change of w·φ, as functions × points. `points` and `directions` have a column a point."""
        points, directions, w, dw = map(_owned, (points.T, directions.T, w, dw))
        return self.padded_derivatives(points, directions, w, dw, rough=False)[:, : len(w)]

    def padded_derivatives(
        self, points: Floats, directions: Floats, w: Floats, dw: Floats, rough: bool, threads: int = 1
    ) -> Floats:
        """For points in rows. Columns of zeros fill the last vector."""
        tables = self.rough_tables if rough else self.tables
        lanes = BYTES // tables.mixes.itemsize
        out = np.empty((len(self.means) + PANEL, len(w) + -len(w) % lanes), tables.mixes.dtype)

        def fill(part: int) -> None:
            work = self.workspace(out.dtype)
            recurrences.derivatives(tables, points, directions, w, dw, work, out, part, threads)

        in_threads(fill, threads)
        return out[:-PANEL]

    def combined(self, table: Floats) -> Floats:
        """From a figure for each product [n₁, …, n_d] of Jacobi polynomials to one for each function."""
        table = table[None]
        for blocks in self.blocks:
            table = np.concatenate(
                [
                    np.tensordot(mix, table[np.arange(len(m)), k - m], axes=1)
                    for k, (m, mix) in enumerate(blocks)
                ]
            )
        return table


@lru_cache(maxsize=16)
def invariant_basis(group: Group, degree: int, exponent: float = 0.0) -> InvariantBasis:
    """The basis up to `degree`, orthonormal for a measure of mass 1 that fades as distance^exponent."""
    element = group.element
    recurrence = np.array([jacobi.recurrence(axis.shrinks, degree, exponent) for axis in element.axes])
    basis, random = InvariantBasis(element, recurrence, [], np.ones(1)), np.random.default_rng(0)
    # The matrices are small: more threads would only wait for each other.
    with blas_threads(1):
        for symmetries in _new_symmetries(group, _maps(element)):
            basis = _with_level(basis, symmetries, random)
    if len(basis.means) != equations(group, degree):
        raise ArithmeticError("the invariant functions found do not number the group's equations")
    return basis


def _maps(element: Element) -> Floats:
    maps = np.zeros((element.dimension, 2, element.width))
    for level, (top, rest, _) in enumerate(element.axes):
        maps[level, :, top], maps[level, 0, list(rest)], maps[level, 1, list(rest)] = 1, -1, 1
    return maps


def _new_symmetries(group: Group, maps: Floats) -> list[list[Permutation]]:
    """For each level, what to add to the generators so far. The functions below have the rest already."""
    generators: list[Permutation] = []
    levels = []
    for later in range(1, len(maps) + 1):
        known, start = generated(group.element.width, generators), len(generators)
        for g in group.permutations:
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
        jacobi.values(recurrence, *_maps(element)[level] @ images.T),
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
        blocks.append(_Block(m, mix))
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
    rotation, triangular, _ = qr(
        np.transpose(np.linalg.qr(matrix.T, mode="r")), pivoting=True, check_finite=False
    )
    null = rotation.T[np.abs(np.diagonal(triangular)) < 1e-8]
    # Pivoting separates the functions that share no product, and leaves only rounding between them.
    triangular, order = qr(null, mode="r", pivoting=True, check_finite=False) if len(null) else (null, [])
    null[:, order] = triangular[:, : len(order)]
    return np.where(np.abs(null) > _ROUNDING, null, 0.0)


def _starts(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes


def _owned(array: Floats) -> Floats:
    """Numba would compile again for an array that is read-only or strided."""
    return np.array(array, np.float64, order="C")
