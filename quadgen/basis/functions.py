"""An invariant basis once it is built: its tables for the kernels, and its values."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from quadgen.basis import recurrences
from quadgen.basis.lanes import BYTES
from quadgen.basis.recurrences import PANEL, Tables
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats, Ints
from quadgen.support.threads import in_threads

# On a shrinking axis the Jacobi factors grow as binomials do, and the functions below fall to match.
# Moving this factor from one to the other keeps both within single precision up to that degree.
_SHIFT, _SINGLE_DEGREES = 2.0**45, 112


class Block(NamedTuple):
    """A level's functions of degree k: `mix` times the first functions below, each times its pₖ₋ₘ."""

    m: Ints
    mix: Floats


@dataclass(frozen=True, eq=False)
class InvariantBasis:
    """`blocks` has a list for each level, with a block for each degree. `means` are over the element.

    A point may be given with `width` values, among which the element's coordinates start at `offset`.
    """

    element: Element
    recurrence: Floats
    blocks: list[list[Block]]
    means: Floats
    offset: int = 0
    width: int | None = None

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
        after = 0 if self.width is None else self.width - self.offset - self.element.width
        return Tables(
            np.pad(axis_maps(self.element)[: len(self.blocks)], ((0, 0), (0, 0), (self.offset, after))),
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

        in_threads(fill, range(threads), threads)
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


def axis_maps(element: Element) -> Floats:
    """For each axis, the two rows that take coordinates to its x and s."""
    maps = np.zeros((element.dimension, 2, element.width))
    for level, (top, rest, _) in enumerate(element.axes):
        maps[level, :, top], maps[level, 0, list(rest)], maps[level, 1, list(rest)] = 1, -1, 1
    return maps


def _starts(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes


def _owned(array: Floats) -> Floats:
    """Numba would compile again for an array that is read-only or strided."""
    return np.array(array, np.float64, order="C")
