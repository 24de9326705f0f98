"""Waves of unit speed on a periodic mesh of cells of measure 1: equilateral triangles, or disphenoids.

A period is a cube of d! cells, sheared so that every cell is the mirror image of its neighbours.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations_with_replacement, pairwise, permutations, product
from math import factorial
from typing import NamedTuple

import numpy as np

from quadgen.schemes.lumped_basis import energy_matrix
from quadgen.support.arrays import Floats, Numbers

# Waves that the highest orders resolve have fewer periods than this along a cell.
_MOST_PERIODS = 12


class Modes(NamedTuple):
    """The relative `errors` in speed, and for each wave its `values`, cells × nodes, with a mass of 1."""

    errors: Floats
    values: Numbers


class Honeycomb:
    """How the cells of one period share these `snapped` nodes."""

    def __init__(self, points: Floats) -> None:
        corners, edges = _period(points.shape[1] - 1)
        self._places, self._is_shared = points @ corners @ edges, points.min(axis=1) == 0
        # In whole numbers, so that one node has one place whichever cell it is seen from.
        whole = np.rint(points[self._is_shared] * 2**40).astype(np.int64)
        places = np.array([whole @ corners, -whole @ corners]) % whole.sum(axis=1, keepdims=True)
        numbers = np.unique(places.reshape(-1, len(edges)), axis=0, return_inverse=True)[1]
        self._numbers, self._opposites = numbers.reshape(2, len(corners), -1)
        self._count = int(numbers.max()) + 1
        columns = np.stack([self._numbers, self._opposites], axis=-1)[:, None]
        self._entries = (self._numbers[:, :, None, None] * self._count + columns).ravel()

    def modes(self, stiffness: Floats, weights: Floats, wavenumber: float, directions: Floats) -> Modes:
        """Those most like the plane waves in these directions, then those that the mesh reflects."""
        shared, own = self._is_shared, ~self._is_shared
        shifted = stiffness - np.diag(wavenumber**2 * weights)
        # The nodes inside a cell are eliminated once, for every cell and direction.
        inverse = np.linalg.inv(shifted[own][:, own])
        inward = -inverse @ shifted[own][:, shared]
        condensed = np.ascontiguousarray(shifted[shared][:, shared] + shifted[shared][:, own] @ inward)
        groups = [*directions[:, None], *_reflected_pairs(directions.shape[1], wavenumber)]
        waves = np.exp(1j * wavenumber * np.moveaxis(self._places @ np.vstack(groups).T, -1, 0))
        # One step of inverse iteration from each plane wave.
        values, loads = np.empty(waves.shape, complex), np.ascontiguousarray(weights * waves)
        on_shared = loads[..., shared] + loads[..., own] @ inward
        spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, groups)]))]
        for span in spans:
            values[span][..., shared] = self._solved(condensed, waves[span.start][:, shared], on_shared[span])
        values[..., own] = values[..., shared] @ inward.T + loads[..., own] @ inverse
        for span in spans[len(directions) :]:
            # The modes are two mixtures of such a pair.
            turn = np.linalg.eigh((loads[span].reshape(2, -1).conj() @ values[span].reshape(2, -1).T).real)[1]
            values[span], loads[span] = (np.tensordot(turn.T, each[span], 1) for each in (values, loads))
        masses = (np.abs(values) ** 2 @ weights).sum(axis=1)
        shifts = (values.conj() * loads).real.sum(axis=(1, 2)) / masses / wavenumber**2
        return Modes(np.sqrt(np.abs(1 + shifts)) - 1, values / np.sqrt(masses)[:, None, None])

    def _solved(self, condensed: Floats, phase: Numbers, loads: Numbers) -> Numbers:
        """For loads that are periodic but for this phase.

        Opposite nodes have conjugate values, so the sums of real and imaginary parts serve as real unknowns.
        """
        cells = np.multiply(phase.conj()[:, :, None], phase[:, None], order="C")
        cells *= condensed
        matrix = np.bincount(self._entries, cells.view(float).ravel(), self._count**2)
        sides = [np.bincount(self._numbers.ravel(), (own.real + own.imag).ravel()) for own in loads / phase]
        sums = np.linalg.solve(matrix.reshape(self._count, -1), np.transpose(sides)).T
        return np.asarray(
            ((1 + 1j) * sums[:, self._numbers] + (1 - 1j) * sums[:, self._opposites]) / 2 * phase
        )


def stop_bands(dimension: int, wavenumber: float) -> Floats:
    """The wavenumbers up to this one at which the mesh starts to reflect waves, by Bragg's law."""
    lengths = np.linalg.norm(_bragg_planes(dimension)[:, 0], axis=1)
    return np.asarray(lengths[lengths <= wavenumber] * (1 + 1e-9))


def towards_bands(dimension: int, lowest: float, highest: float) -> Floats:
    """The directions in which the bands between these wavenumbers start."""
    feet = _bragg_planes(dimension)[
        len(stop_bands(dimension, lowest)) : len(stop_bands(dimension, highest)), 0
    ]
    return np.asarray(feet / np.linalg.norm(feet, axis=1, keepdims=True))


def _reflected_pairs(dimension: int, wavenumber: float) -> Iterator[Floats]:
    """Directions of waves that differ by a period of the mesh. They mix, and their speeds split."""
    angles = np.array([0, np.pi]) if dimension == 2 else np.arange(0.2, np.pi, np.pi / 5)
    around = np.column_stack([np.cos(angles), np.sin(angles)])[:, : dimension - 1]
    for foot, *tangents in _bragg_planes(dimension)[: len(stop_bands(dimension, wavenumber))]:
        for across in around @ tangents * np.sqrt(max(wavenumber**2 - foot @ foot, 0)):
            yield np.array([across + foot, across - foot]) / wavenumber


@cache
def _bragg_planes(dimension: int) -> Floats:
    """One at each distance, the nearest first: its nearest point, then unit vectors along it."""
    steps = np.array(list(product(range(-_MOST_PERIODS, _MOST_PERIODS + 1), repeat=dimension)))
    feet = np.pi * steps @ np.linalg.inv(_period(dimension)[1]).T
    firsts = np.unique(np.linalg.norm(feet, axis=1).round(6), return_index=True)[1][1:]
    return np.array([[foot, *np.linalg.svd(foot[None])[2][1:]] for foot in feet[firsts]])


def cell_spectrum(stiffness: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The squared frequencies of a free cell, rising, and their modes.

    The highest is the mesh's own: no mesh exceeds its cells, and this one holds a cell's mirror images.
    """
    scales = weights**-0.5
    squares, modes = np.linalg.eigh(stiffness * scales * scales[:, None])
    return squares, modes * scales[:, None]


@cache
def wave_directions(dimension: int, steps: int) -> Floats:
    """A grid of unit vectors over the directions that the mesh's symmetries leave distinct."""
    edges = _period(dimension)[1]
    if dimension == 2:
        corners = np.array([edges[0], edges[0] - edges[1]])
    else:
        # The edges are a cube's diagonals. These are the cube's axis, its face's diagonal, and its own.
        corners = np.array([edges[0] + edges[1], edges[0] - edges[2], edges[0]])
    corners /= np.linalg.norm(corners, axis=1, keepdims=True)
    sums = corners[list(combinations_with_replacement(range(dimension), steps))].sum(axis=1)
    return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True))


@cache
def _period(dimension: int) -> tuple[Numbers, Floats]:
    """The cells' corners in the unit cube, and that cube's edges in space, a row each."""
    steps = np.eye(dimension, dtype=np.int64)[list(permutations(range(dimension)))]
    corners = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    edges = np.linalg.cholesky(np.eye(dimension) - 1 / (dimension + 1))
    return corners, edges * (factorial(dimension) / np.linalg.det(edges)) ** (1 / dimension)


@lru_cache(maxsize=16)
def cell_energy(dimension: int, degree: int) -> Floats:
    """The stiffness matrix of the polynomials of `simplex_basis`. Every cell has the same."""
    corners, edges = _period(dimension)
    gradients = np.linalg.inv(np.column_stack([corners[0] @ edges, np.ones(dimension + 1)]))[:dimension]
    return energy_matrix(gradients.T @ gradients, degree)
