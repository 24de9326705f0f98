"""The moment equations of a symmetric rule, in the scaled variables that the solver steps in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quadgen.basis.invariant import invariant_basis
from quadgen.elements import frames
from quadgen.elements.bounds import conditions
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Group
from quadgen.generate.solver import variables
from quadgen.generate.solver.variables import Layout
from quadgen.support.arrays import Floats, Ints, Reals

_EQUATIONS_PER_THREAD, _FEWEST_FOR_TILES = 250, 600


class Trial(NamedTuple):
    """`Orbits` in slacks, and without its copying: a search makes thousands of these a second."""

    types: Ints
    slacks: Floats
    weights: Floats

    @classmethod
    def of(cls, orbits: Orbits) -> "Trial":
        return cls(
            orbits.types.copy(), frames.to_slacks(orbits.element, orbits.coordinates), orbits.weights.copy()
        )

    def orbits(self, group: Group) -> Orbits:
        return Orbits(group, self.types, frames.from_slacks(group.element, self.slacks), self.weights)

    def only(self, kept: Ints) -> "Trial":
        return Trial(self.types[kept], self.slacks[kept], self.weights[kept])

    def without(self, dropped: int | Ints) -> "Trial":
        return self.only(np.delete(np.arange(len(self.types)), dropped))

    def plus(self, other: "Trial") -> "Trial":
        return Trial._make(map(np.concatenate, zip(self, other, strict=True)))


class Tangent(NamedTuple):
    """The unknowns go orbit by orbit, the weight first, and `firsts` has where each orbit's start.

    Each has a column of `jacobian`, which may end in columns of zeros, and a row of the other arrays:
    how it moves its orbit's slacks (`directions`) and coordinates (`shifts`).
    """

    jacobian: Reals
    firsts: Ints
    directions: Floats
    shifts: Floats

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.firsts) - 1), np.diff(self.firsts))


def unwatched(norm: float) -> None:
    pass


class MomentSystem:
    """g = Σ w·φ − mean φ, over the invariant basis of one degree. Steps keep every slack above `margin`."""

    def __init__(self, group: Group, degree: int, exponent: float = 0.0, margin: float = 0.0) -> None:
        self.group, self.degree, self.margin = group, degree, margin
        element, kinds = group.element, group.orbit_types
        self.basis = invariant_basis(group, degree, exponent)
        self.equations = len(self.basis.means)
        # For the plain measure orthogonality gives the means exactly.
        self.means = self.basis.means if exponent else np.eye(1, self.equations)[0]
        self.sizes = np.array([kind.size for kind in kinds])
        self.unknowns = np.array([kind.unknowns for kind in kinds])
        self.permutations = np.array(group.permutations)
        factor = np.repeat(np.arange(len(element.factors)), element.factors)
        self.same_factor = np.equal.outer(factor, factor).astype(float)
        self.layout = Layout(
            np.array([kind.firsts for kind in kinds]),
            self.unknowns,
            np.array([(block.start, block.stop) for block in element.blocks])[factor],
            np.array([-1 if scale is None else scale for scale in element.scales])[factor],
            float(degree),
            float(margin),
        )
        demands = conditions(group, degree)
        self.counted = np.array([[k in types for types, _ in demands] for k in range(len(kinds))], np.int64)
        """Types × conditions: whether the type's unknowns count towards what the condition needs."""
        self.needed = np.array([needed for _, needed in demands])
        self.threads = 1
        self.tile_threads: int | None = None
        """Those that share the dense algebra in tiles, if BLAS is not to do it whole."""
        self.watch: Callable[[float], None] = unwatched
        """Hears ‖g‖ at each iteration of the solver, and may raise to stop it."""

    def share_among(self, threads: int) -> None:
        """Use up to so many threads, with results that do not depend on how many."""
        self.threads = min(threads, max(self.equations // _EQUATIONS_PER_THREAD, 1))
        self.tile_threads = self.threads if self.equations >= _FEWEST_FOR_TILES else None

    def nodes(self, trial: Trial) -> int:
        return int(self.sizes[trial.types].sum())

    def counts(self, trial: Trial) -> Ints:
        return np.bincount(trial.types, minlength=len(self.sizes))

    def spare(self, trial: Trial) -> int:
        """The unknowns beyond the equations."""
        return int(self.unknowns[trial.types].sum()) - self.equations

    def coordinates(self, slacks: Floats) -> Floats:
        return frames.from_slacks(self.group.element, slacks)

    def with_room(self, room: Floats) -> Floats:
        """The slacks that lie beyond the margin in these proportions."""
        share = 1 - self.same_factor.sum(axis=0) * self.margin
        return np.asarray(self.margin + room * share / (room @ self.same_factor))

    def inside(self, trial: Trial) -> Trial:
        """The trial with any slack within the margin, and any weight that is not positive, mended."""
        room = trial.slacks - self.margin
        if room.min() > 0 and trial.weights.min() > 0:
            return trial
        slacks = self.with_room(np.where(room > 0, room, 0.1 / (self.degree + 2) ** 2))
        return Trial(trial.types, slacks, np.where(trial.weights > 0, trial.weights, 0.01 / len(room)))

    def residual(self, trial: Trial) -> Floats:
        return self.basis.moments(self.coordinates(trial.slacks), trial.weights) - self.means

    def tangent(self, trial: Trial, rough: bool = False) -> Tangent:
        total, firsts = self.unknowns[trial.types].sum(), np.empty(len(trial.types) + 1, np.int64)
        vectors, factors = np.zeros((3, total, trial.slacks.shape[1])), np.empty((2, total))
        variables.columns(self.layout, *trial, firsts, vectors, factors)
        jacobian = self.basis.padded_derivatives(
            vectors[1], vectors[2], factors[0], factors[1], rough, self.threads
        )
        return Tangent(jacobian, firsts, vectors[0], vectors[2])

    def moved(self, trial: Trial, tangent: Tangent, step: Floats) -> Trial:
        """Weights and slacks stay positive, however long the step."""
        slacks, weights, points = map(np.empty_like, (trial.slacks, trial.weights, trial.slacks))
        variables.move(self.layout, *trial, tangent.firsts, tangent.directions, step, slacks, weights, points)
        return Trial(trial.types, slacks, weights)
