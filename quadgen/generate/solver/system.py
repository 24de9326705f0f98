"""The moment equations of a symmetric rule, in the scaled variables that the solver steps in."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.basis.invariant import invariant_basis
from quadgen.elements import frames
from quadgen.elements.bounds import conditions
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbit_types import ZERO, Collapses, OrbitType
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Group
from quadgen.generate.solver import variables
from quadgen.generate.solver.variables import PINNED, Layout
from quadgen.kinds.request import Request
from quadgen.support.arrays import Floats, Ints, Reals

_EQUATIONS_PER_THREAD, _FEWEST_FOR_TILES = 250, 500


class Trial(NamedTuple):
    """`Orbits` in slacks, and without its copying: a search makes thousands of these a second."""

    types: Ints
    slacks: Floats
    weights: Floats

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


class TypeTable(NamedTuple):
    """The orbit types as arrays, the general point last. One that `is_point` has no free coordinate.

    `supply` is types × conditions: the unknowns that an orbit gives towards what the condition has `needed`.
    A rule has at `most` so many orbits of each type.
    """

    sizes: Ints
    unknowns: Ints
    equals: Ints
    zeros: Ints
    is_point: NDArray[np.bool_]
    collapses: Collapses
    supply: Ints
    needed: Ints
    most: Ints

    @classmethod
    def of(cls, request: Request, group: Group) -> "TypeTable":
        type_set = request.orbit_types(group)
        types, collapses = type_set.types, type_set.collapses
        unknowns = np.array([each.unknowns for each in types])
        labels, zeros = np.array([each.labels for each in types]), np.array([each.zeros for each in types])
        counts = counted(types, group, request.degree)
        if zeros.any():
            # The product of the coordinates, times any polynomial, vanishes on every facet.
            inside = counted(types, group, request.degree - group.element.width)
            counts += [(supply * (zeros == 0), needed) for supply, needed in inside]
        return cls(
            np.array([each.size for each in types]),
            unknowns,
            np.where(labels == ZERO, PINNED, [each.firsts for each in types]),
            zeros,
            unknowns == 1,
            collapses,
            np.array([supply for supply, _ in counts]).T,
            np.array([needed for _, needed in counts]),
            np.where(unknowns == 1, 1, np.iinfo(np.int64).max),
        )


def counted(types: Sequence[OrbitType], group: Group, degree: int) -> list[tuple[Ints, int]]:
    """The conditions on a rule of this group: what an orbit of each type gives, and what is needed.

    The group may be that of a facet, which the types that lie on one meet in an orbit of its own.
    """
    dropped = len(types[0].labels) - group.element.width
    # Labels repeat as coordinates do, so they serve as a point of their type. Zeros come first.
    own, _ = classify_all(group, np.array([each.labels[dropped:] for each in types], float), 0.0)
    unknowns = np.array([each.unknowns * (each.zeros >= dropped) for each in types])
    return [
        (unknowns * np.isin(own, able), n) for able, n in (conditions(group, degree) if degree >= 0 else ())
    ]


class MomentSystem:
    """g = Σ w·φ − mean φ, over the invariant basis of one degree. Steps keep every slack above `margin`."""

    calming_exponent = 0.0
    """That of the density (Π slacks)^exponent in which a search works on a simplex."""
    cost_error = 0.0
    """The share by which `cost` may misjudge two rules."""
    cost_spread = 0.0
    """The share of `cost` that sets a good rule apart from a fair one, if that is not a matter of nodes."""
    reporting_period = 40.0
    """Rules on the way down are judged for one part of the time in so many. Where `cost` is an estimate, only
    the first is: any might win, and the machine's pace must not choose which."""
    scattering = 0.0
    """The share of a search's starts that are random, beside those from lattices and parents."""

    def __init__(self, request: Request, group: Group, exponent: float = 0.0, margin: float = 0.0) -> None:
        self.request, self.group, self.exponent, self.margin = request, group, exponent, margin
        self.degree = degree = request.degree
        self.types = types = self._type_table()
        self.sizes, self.unknowns, self.width = types.sizes, types.unknowns, types.equals.shape[1]
        element, basis = group.element, invariant_basis(group, degree, exponent)
        # Slacks past the element's own are one more factor, which the volume's polynomials do not see.
        extra = self.width - element.width
        self.basis = self.facet_basis = replace(basis, width=self.width) if extra else basis
        self.equations = len(basis.means)
        # For the plain measure orthogonality gives the means exactly.
        self.means = basis.means if exponent else np.eye(1, self.equations)[0]
        self.permutations = np.array(group.permutations)
        factor = np.repeat(np.arange(len(element.factors) + 1), [*element.factors, extra])
        self.same_factor = np.equal.outer(factor, factor).astype(float)
        self.is_free = types.equals != PINNED
        is_own = (np.arange(self.width) < element.width).astype(np.float64)
        self.layout = Layout(
            types.equals,
            self.unknowns,
            np.zeros(len(self.sizes)),
            np.column_stack([factor.searchsorted(factor), factor.searchsorted(factor, "right")]),
            np.array([-1 if scale is None else scale for scale in (*element.scales, None)])[factor],
            is_own * degree,
            is_own * margin,
        )
        self.threads = 1
        self.tile_threads: int | None = None
        """Those that share the dense algebra in tiles, if BLAS is not to do it whole."""
        self.watch: Callable[[float], None] = unwatched
        """Hears ‖g‖ at each iteration of the solver, and may raise to stop it."""

    @cached_property
    def workspace(self) -> Floats:
        return max(self.basis.workspace(), self.facet_basis.workspace(), key=np.size)

    @cached_property
    def skeleton(self) -> Trial:
        """The orbits that every rule has, in about their places."""
        return Trial(np.empty(0, np.int64), np.empty((0, self.width)), np.empty(0))

    def trial(self, orbits: Orbits) -> Trial:
        slacks = frames.to_slacks(orbits.element, orbits.coordinates)
        return Trial(orbits.types.copy(), slacks, orbits.weights.copy())

    def orbits(self, trial: Trial) -> Orbits:
        types, points = classify_all(self.group, self.coordinates(trial.slacks), 0.0)
        return Orbits(self.group, types, Nodes(points, trial.weights))

    def cost(self, trial: Trial) -> float:
        """What a search lowers."""
        return self.nodes(trial)

    def descending(self, random: np.random.Generator, model: Trial | None) -> AbstractContextManager[None]:
        """The setting of one descent, drawn to suit rules like the `model`."""
        return nullcontext()

    def loosening(self) -> Iterator[None]:
        """The settings of a plain elimination, each of which lets a descent go further than the last."""
        yield

    def softening(self, trial: Trial) -> Iterator[tuple[Trial, float]]:
        """Rules that spend a dead end's spare unknowns on an ever lower cost, each with that cost."""
        return iter(())

    def polishing(self, trial: Trial) -> Iterator[Trial]:
        """Exact rules with the same orbits, each better than the last in what `cost` does not count."""
        return iter(())

    def collapsed(self, trial: Trial) -> Trial:
        """A trial whose orbits have been projected on their new types, made fit to solve."""
        return trial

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

    def with_room(self, types: Ints | int, room: Floats) -> Floats:
        """The slacks that lie beyond their margins in these proportions."""
        margins, room = self.layout.margins * self.is_free[types], room * self.is_free[types]
        return np.asarray(margins + room * (1 - margins @ self.same_factor) / (room @ self.same_factor))

    def inside(self, trial: Trial) -> Trial:
        """The trial with any slack within its margin, and any weight that is not positive, mended."""
        room = np.where(self.is_free[trial.types], trial.slacks - self.layout.margins, 1)
        if room.min() > 0 and trial.weights.min() > 0:
            return trial
        least = np.where(self.layout.degrees, 0.1 / (self.degree + 2) ** 2, 0.05 * (1 - self.layout.margins))
        slacks = self.with_room(trial.types, np.where(room > 0, room, least))
        return Trial(trial.types, slacks, np.where(trial.weights > 0, trial.weights, 0.01 / len(room)))

    def residual(self, trial: Trial) -> Floats:
        return self.basis.moments(self.coordinates(trial.slacks), trial.weights) - self.means

    def values(self, kind: int, slacks: Floats) -> Reals:
        """Equations × points, in single precision: what each adds to the residual with a weight of 1."""
        points, ones = self.coordinates(slacks), np.ones(len(slacks))
        return self.basis.padded_derivatives(points, 0 * points, 0 * ones, ones, rough=True)

    def tangent(self, trial: Trial, rough: bool = False) -> Tangent:
        firsts, vectors, factors = self._columns(trial)
        jacobian = self.basis.padded_derivatives(
            vectors[1], vectors[2], factors[0], factors[1], rough, self.threads
        )
        return Tangent(jacobian, firsts, vectors[0], vectors[2])

    def moved(self, trial: Trial, tangent: Tangent, step: Floats) -> Trial:
        """Weights and slacks stay positive, however long the step."""
        slacks, weights, points = map(np.empty_like, (trial.slacks, trial.weights, trial.slacks))
        variables.move(self.layout, *trial, tangent.firsts, tangent.directions, step, slacks, weights, points)
        return Trial(trial.types, slacks, weights)

    def _type_table(self) -> TypeTable:
        return TypeTable.of(self.request, self.group)

    def _columns(self, trial: Trial) -> tuple[Ints, Floats, Floats]:
        total, firsts = self.unknowns[trial.types].sum(), np.empty(len(trial.types) + 1, np.int64)
        vectors, factors = np.zeros((3, total, self.width)), np.empty((2, total))
        variables.fill_columns(self.layout, *trial, firsts, vectors, factors)
        return firsts, vectors, factors
