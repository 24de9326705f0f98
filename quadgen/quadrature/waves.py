"""The wave error: how far a rule's mean of exp(ik·x) is off, as a root mean square over the directions of k.

The element has edges of length 1. The error weighs degrees q+1, q+2, … as a smooth function has them.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate, permutations
from math import acosh, factorial, log, sqrt

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.shapes import Element, Group
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, stored_nodes
from quadgen.quadrature.symmetry import is_symmetric
from quadgen.support.arrays import Floats, frozen
from quadgen.support.threads import blas_threads

Complexes = NDArray[np.complex128]

_PHASES_PER_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Waves:
    """Wave j is exp(i · coordinates @ vectors[j]), and its exact mean over the element is `means[j]`.

    For a rule with the group's symmetry, the wave error² is Σ weights · |the rule's mean − means|².
    """

    vectors: Floats
    means: Complexes
    weights: Floats

    def error(self, coordinates: Floats, shares: Floats) -> float:
        """From all of a rule's nodes."""
        errors = -self.means
        size = max(_PHASES_PER_CHUNK // len(errors), 1)
        with blas_threads(1):
            for start in range(0, len(shares), size):
                phases, own = coordinates[start : start + size] @ self.vectors.T, shares[start : start + size]
                errors += own @ np.cos(phases) + 1j * (own @ np.sin(phases))
        return sqrt(self.weights @ np.abs(errors) ** 2)


def wave_error(rule: Rule) -> float:
    points, shares = stored_nodes(rule)
    group = group_of(rule)
    if rule.orbits is None and not is_symmetric(group, points, shares, rounding_of(rule)):
        group = group.element.group("none")
    return waves(group, rule.degree).error(points, shares)


@lru_cache(maxsize=64)
def waves(group: Group, degree: int) -> Waves:
    element = group.element
    # The squared error has harmonics up to twice the degree, but those above this move its mean by 0.1%.
    directions, weights = _sphere(element.dimension, 5 * degree // 4 + 10)
    vectors = directions @ frames.regular_map(element).T
    # Directions that a symmetry or k → −k maps to each other have errors of one size.
    generic = np.sin(np.arange(1.0, element.width + 1) ** 2)[np.array(group.permutations)]
    alike = clusters(np.abs(vectors @ generic.T).max(axis=1, keepdims=True), 1e-13)
    vectors = wave_number(element, degree) * vectors[np.unique(alike, return_index=True)[1]]
    means = _means(element, vectors)
    means.flags.writeable = False
    return Waves(frozen(vectors), means, frozen(np.bincount(alike, weights)))


def wave_number(element: Element, degree: int) -> float:
    """2(q+2)/3, or more where the error would sink into rounding.

    Along the element's diameter D, the wave's part of degree n = q+1 is the Bessel function Jₙ(kD/2). The
    number rises until Kapteyn's bound on that, exp(n·(√(1−z²) − arsech z)) at z = kD/2n, reaches a
    target. Little of the element is that far apart, so the target is fitted to give errors near 1e-11.
    """
    n = degree + 1
    wanted = log(1e-11 * max((n / 6.5) ** (3.5 * (element.dimension - 1)), 10)) / n
    low, high = 0.0, 1.0
    for _ in range(50):
        z = (low + high) / 2
        low, high = (z, high) if sqrt(1 - z * z) - acosh(1 / z) < wanted else (low, z)
    diameter = sqrt(len(element.factors) - element.cone)
    return max(2 * (degree + 2) / 3, 2 * n * low / diameter)


def _sphere(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Unit vectors in rings, with weights for the mean of a polynomial of this degree."""
    if dimension == 1:
        return np.ones((1, 1)), np.ones(1)
    if dimension == 2:
        return _circle(12 * (degree // 12 + 1))
    # Gauss–Gegenbauer heights, by Golub and Welsch.
    k = np.arange(1, 2 * (degree // 4 + 1))
    steps = k * (k + dimension - 3) / ((2 * k + dimension - 2) * (2 * k + dimension - 4))
    heights, modes = np.linalg.eigh(np.diag(np.sqrt(steps), -1))
    directions, weights = [], []
    # The lower half is the upper one under k → −k.
    for height, weight in zip(heights[heights > 0], modes[0, heights > 0] ** 2, strict=True):
        radius = sqrt(1 - height**2)
        ring, shares = _sphere(dimension - 1, min(degree, int(degree * radius) + 4))
        directions.append(np.column_stack([radius * ring, np.full(len(ring), height)]))
        weights.append(weight * shares)
    upper, shares = np.concatenate(directions), np.concatenate(weights)
    return np.concatenate([upper, -upper]), np.concatenate([shares, shares])


@cache
def _circle(count: int) -> tuple[Floats, Floats]:
    """A multiple of 12 points has the symmetries of both the triangle and the square."""
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    return np.column_stack([np.cos(angles), np.sin(angles)]), np.full(count, 1 / count)


def _means(element: Element, vectors: Floats) -> Complexes:
    """On a simplex the mean is d! times the divided difference of exp at the vertices (Hermite–Genocchi).

    That is the corner of the exponential of a bidiagonal matrix, which stays accurate where phases coincide.
    """
    phases = 1j * np.moveaxis(_simplices(element) @ vectors.T, 1, 0)
    size, squarings = len(phases), max(int(np.abs(phases).max()).bit_length(), 1)
    diagonal = np.arange(size)
    unit = np.eye(size)[:, :, None, None]
    power = unit * np.ones_like(phases[0])
    for k in range(19, 0, -1):
        product = phases[:, None] * power
        product[:-1] += power[1:]
        power = unit + product * (0.5**squarings / k)
    for left in range(squarings - 1, -1, -1):
        power = (power[:, :, None] * power).sum(axis=1)
        power[diagonal, diagonal] = np.exp(phases / 2**left)
    return np.asarray(factorial(size - 1) * power[0, -1].mean(axis=0))


@cache
def _simplices(element: Element) -> Floats:
    """The vertices of simplices of equal volume that fill the element: staircases through its factors."""
    blocks = element.blocks[:-1] if element.cone else element.blocks
    unit = np.eye(element.width)
    start = unit[[block[0] for block in element.blocks]].sum(axis=0)
    simplices = []
    for path in sorted(set(permutations(block.start for block in blocks for _ in block[1:]))):
        reached = [first + path[: k + 1].count(first) for k, first in enumerate(path)]
        corners = list(accumulate((unit[k] - unit[k - 1] for k in reached), initial=start))
        simplices.append([*corners, unit[-1]] if element.cone else corners)
    return np.array(simplices)
