"""The symmetric rules with given orbits, as an affine function of their unknowns."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq, fmpq_mat

from quadgen.elements.nodes import Nodes
from quadgen.elements.permutations import Permutation, image
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats, Numbers


class NotProvedError(Exception):
    """Its text is the reason. It never means that no rule exists."""


class Pattern(NamedTuple):
    """The points whose coordinate k equals their coordinate `firsts[k]`, and whose `zeros` vanish."""

    firsts: tuple[int, ...]
    zeros: tuple[int, ...] = ()


class OrbitFamily:
    """An orbit has a slot for each dimension, and last one for its weight. Those `used` are unknowns.

    An orbit's point is its origin, plus its `directions` times its slots.
    """

    def __init__(self, element: Element, group: tuple[Permutation, ...], patterns: Sequence[Pattern]) -> None:
        self.group, self.patterns = group, patterns
        self.images = [np.array(list(pattern_images(group, pattern))) for pattern in patterns]
        self.sizes = np.array(list(map(len, self.images)))
        spaces = [_subspace(element, pattern) for pattern in patterns]
        self._free = [free for free, _ in spaces]
        maps = np.frompyfunc(arb, 1, 1)(np.array([affine for _, affine in spaces]))
        self.directions, self._origins = maps[..., :-1], maps[..., -1]
        self.used = np.array(
            [[k < len(free) for k in range(element.dimension)] + [True] for free in self._free]
        )

    def unknowns(self, points: Numbers, weights: Numbers) -> Numbers:
        """Exact numbers that give nearly these orbits."""
        rows = zip(self._free, points, weights, strict=True)
        return np.array([value.mid() for free, point, weight in rows for value in (*point[free], weight)])

    def orbits(self, unknowns: Numbers) -> tuple[Numbers, Numbers]:
        """Each orbit's point, and its total weight."""
        slots = np.full(self.used.shape, arb(0))
        slots[self.used] = unknowns
        return self._origins + (self.directions * slots[:, None, :-1]).sum(axis=2), slots[:, -1]

    def nodes(self, unknowns: Numbers) -> Nodes:
        """Orbit by orbit, in the order of `pattern_images`."""
        points, weights = self.orbits(unknowns)
        coordinates = np.concatenate([point[own] for point, own in zip(points, self.images, strict=True)])
        return Nodes(coordinates, np.repeat(weights / self.sizes.astype(object), self.sizes))

    def scales(self) -> Floats:
        """For each unknown, how many nodes share it if it is a weight, and otherwise 1."""
        return np.asarray(np.c_[np.ones(self.used[:, 1:].shape), self.sizes][self.used])

    def speed(self) -> arb:
        """No coordinate moves further than this times the largest move of an unknown."""
        return largest(np.abs(self.directions).sum(axis=2))


@cache
def pattern_images(group: tuple[Permutation, ...], pattern: Pattern) -> dict[tuple[int, ...], Permutation]:
    """The different images of a point of this pattern, each with a symmetry that gives it."""
    return {image(pattern.firsts, g): g for g in group}


def largest(values: Numbers) -> arb:
    """An exact number that no absolute value is above. It is infinite if any of them is unknown."""
    return max(value.abs_upper() if value.is_finite() else arb.pos_inf() for value in values.flat)


@cache
def _subspace(element: Element, pattern: Pattern) -> tuple[list[int], Numbers]:
    """The free coordinates, and the exact matrix that takes (their values, padding, 1) to the point."""
    unit = np.eye(element.width + 1, dtype=int)
    sums = zip(element.blocks, element.scales, strict=True)
    # Each row vanishes on (the point, 1).
    rows = [unit[block].sum(axis=0) - unit[-1 if scale is None else scale] for block, scale in sums]
    rows += [unit[k] - unit[first] for k, first in enumerate(pattern.firsts)] + [
        unit[k] for k in pattern.zeros
    ]
    echelon, rank = fmpq_mat(np.array(rows).tolist()).rref()
    solved = {row.index(fmpq(1)): row for row in echelon.tolist()[:rank]}
    if element.width in solved:
        raise NotProvedError("a node is on more faces than meet")
    free = [k for k in range(element.width) if k not in solved]
    affine = np.full((element.width, element.dimension + 1), fmpq(0))
    for slot, column in [*enumerate(free), (-1, element.width)]:
        affine[:, slot] = [
            -solved[k][column] if k in solved else fmpq(k == column) for k in range(element.width)
        ]
    return free, affine
