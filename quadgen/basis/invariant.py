"""An orthonormal basis of the polynomials that a group leaves alone, built one axis at a time.

Each level multiplies the functions of the level below by Jacobi polynomials along its axis. Those products
are orthonormal. Within each total degree, the level keeps the combinations that are invariant under the
symmetries that do not touch any later axis. At the last level that is the whole group.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.basis import jacobi, recurrences
from quadgen.basis.recurrences import Tables
from quadgen.elements import frames
from quadgen.elements.bounds import equations
from quadgen.elements.groups import Group, Permutation, generated
from quadgen.elements.shapes import Element

# On a shrinking axis the Jacobi factors grow as binomials do, and overflow single precision past degree 90.
_SINGLE_DEGREES = 80


@dataclass(frozen=True, eq=False)
class InvariantBasis:
    """`means` holds each function's mean over the element."""

    element: Element
    tables: Tables
    means: Floats

    @property
    def degrees(self) -> Ints:
        return np.repeat(np.arange(self.tables.counts.shape[1]), self.tables.counts[-1])

    @cached_property
    def rough_tables(self) -> Tables:
        """In single precision, if that can hold the values."""
        maps, recurrence, counts, widths, sources, blocks = self.tables
        if len(counts[0]) > _SINGLE_DEGREES and any(axis.shrinks for axis in self.element.axes):
            return self.tables
        return Tables(maps, recurrence.astype(np.float32), counts, widths, sources, blocks.astype(np.float32))

    def values(self, coordinates: Floats) -> Floats:
        """Functions × points, for coordinates with a row for each point."""
        ones = np.ones(len(coordinates))
        return self.derivatives(coordinates.T, np.zeros(coordinates.T.shape), 0 * ones, ones)

    def moments(self, coordinates: Floats, weights: Floats) -> Floats:
        """The values times the weights, but far quicker."""
        out = np.empty(len(self.means))
        recurrences.moments(self.tables, _owned(coordinates.T), _owned(weights), out)
        return out

    def derivatives(self, points: Floats, directions: Floats, w: Floats, dw: Floats) -> Floats:
        """The change of w·φ, as functions × points. `points` and `directions` have a column a point."""
        out = np.empty((len(self.means), len(w)))
        recurrences.derivatives(self.tables, _owned(points), _owned(directions), _owned(w), _owned(dw), out)
        return out

    def combined(self, table: Floats) -> Floats:
        """From a figure for each product [n₁, …, n_d] of Jacobi polynomials to one for each function."""
        _, _, counts, widths, sources, blocks = self.tables
        table, product, block = table[None], 0, 0
        for level_counts, level_widths in zip(counts[1:], widths, strict=True):
            parts = []
            for k, (kept, width) in enumerate(zip(level_counts, level_widths, strict=True)):
                rows, m = sources[product : product + width].T
                mix = blocks[block : block + kept * width].reshape(kept, width)
                parts.append(np.tensordot(mix, table[rows, k - m], axes=1))
                product, block = product + width, block + mix.size
            table = np.concatenate(parts)
        return table


@lru_cache(maxsize=16)
def invariant_basis(group: Group, degree: int, exponent: float = 0.0) -> InvariantBasis:
    """The basis up to `degree`, orthonormal for a measure of mass 1 that fades as distance^exponent."""
    element = group.element
    maps = np.zeros((element.dimension, 2, element.width))
    for level, (top, rest, _) in enumerate(element.axes):
        maps[level, :, top], maps[level, 0, list(rest)], maps[level, 1, list(rest)] = 1, -1, 1
    recurrence = np.array([jacobi.recurrence(axis.shrinks, degree, exponent) for axis in element.axes])
    none = np.empty((0, degree + 1), np.int64)
    tables = Tables(
        maps, recurrence, np.eye(1, degree + 1, dtype=np.int64), none, none.reshape(0, 2), np.empty(0)
    )
    basis, random = InvariantBasis(element, tables, np.ones(1)), np.random.default_rng(0)
    for symmetries in _new_symmetries(group, maps):
        basis = _with_level(basis, symmetries, random)
    if len(basis.means) != equations(group, degree):
        raise ArithmeticError("the invariant functions found do not number the group's equations")
    return basis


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
    maps, recurrence, counts, widths, sources, blocks = below.tables
    element, level, degrees = below.element, len(widths), below.degrees
    samples = _samples(element, level, 2 * len(degrees) + 30, random)
    images = np.concatenate([samples, *(samples[:, g] for g in symmetries)])
    if symmetries:
        factors = below.values(images) if level else np.ones((1, len(images)))
        along = jacobi.values(recurrence[level], *maps[level] @ images.T)
    axis_means = jacobi.plain_means(recurrence[level], element.axes[level].shrinks)
    mixes, used, means = [], [], []
    for k in range(len(counts[0])):
        m = degrees[degrees <= k]
        mix = np.eye(len(m))
        if symmetries and k:
            products = (factors[: len(m)] * along[m, k - m]).reshape(len(m), -1, len(samples))
            plain, *moved = products[:, :, : 2 * len(m) + 30].swapaxes(0, 1)
            mix = _null_space(np.hstack([(plain - each) / np.linalg.norm(plain, axis=0) for each in moved]))
        rows = np.flatnonzero(np.linalg.norm(mix, axis=0) > 1e-11)
        mixes.append(mix[:, rows])
        used.append(np.column_stack([rows, m[rows]]))
        means.append(mix @ (below.means[: len(m)] * axis_means[m, k - m]))
    tables = Tables(
        maps,
        recurrence,
        np.vstack([counts, list(map(len, mixes))]),
        np.vstack([widths, list(map(len, used))]),
        np.concatenate([sources, *used]),
        np.concatenate([blocks, *(mix.ravel() for mix in mixes)]),
    )
    return InvariantBasis(element, tables, np.concatenate(means))


def _samples(element: Element, level: int, count: int, random: np.random.Generator) -> Floats:
    """Points with nothing along the later axes, at the density at which polynomials are best told apart."""
    slacks = random.gamma(0.5, size=(count, element.width))
    slacks[:, [axis.top for axis in element.axes[level + 1 :]]] = 0
    for block in element.blocks:
        slacks[:, block] /= slacks[:, block].sum(axis=1, keepdims=True)
    return frames.from_slacks(element, slacks)


def _null_space(matrix: Floats) -> Floats:
    """Orthonormal rows that annihilate `matrix` from the left."""
    _, singular, rows = np.linalg.svd(np.linalg.qr(matrix.T, mode="r"))
    return np.asarray(rows[singular < 1e-8])


def _owned(array: Floats) -> Floats:
    """Numba would compile again for an array that is read-only or strided."""
    return np.array(array, np.float64, order="C")
