"""The moment equations of a symmetric rule, in the scaled variables that the solver steps in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.basis.compiled import compiled
from quadgen.basis.symmetric import symmetric_basis
from quadgen.elements.bounds import conditions
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element


class Trial(NamedTuple):
    """The arrays of `Orbits`, without its copying: a search makes thousands of these a second."""

    types: Ints
    coordinates: Floats
    weights: Floats

    @classmethod
    def of(cls, orbits: Orbits) -> "Trial":
        return cls(orbits.types.copy(), orbits.coordinates.copy(), orbits.weights.copy())

    def only(self, kept: Ints) -> "Trial":
        return Trial(self.types[kept], self.coordinates[kept], self.weights[kept])

    def without(self, dropped: int | Ints) -> "Trial":
        return self.only(np.delete(np.arange(len(self.types)), dropped))

    def plus(self, kind: int, point: Floats, weight: float) -> "Trial":
        return Trial(
            np.append(self.types, kind), np.vstack([self.coordinates, point]), np.append(self.weights, weight)
        )


class Tangent(NamedTuple):
    """A column for each unknown, orbit by orbit, the weight first. `directions` is coordinates × unknowns."""

    jacobian: Floats
    owners: Ints
    directions: Floats
    firsts: Ints


def unwatched(norm: float) -> None:
    pass


class MomentSystem:
    """g = Σ w·φ(λ) − mean φ, over the symmetric basis of one degree. Steps keep every λ above `margin`."""

    def __init__(self, element: Element, degree: int, exponent: float = 0.0, margin: float = 0.0) -> None:
        self.element, self.degree, self.margin = element, degree, margin
        self.basis = symmetric_basis(element.dimension, degree, exponent)
        self.equations = len(self.basis.means)
        # For the plain measure orthogonality gives the means exactly.
        self.means = self.basis.means if exponent else np.eye(1, self.equations)[0]
        self.labels = np.array([kind.labels for kind in element.full.orbit_types])
        self.sizes = np.array([kind.size for kind in element.full.orbit_types])
        self.unknowns = np.array([kind.unknowns for kind in element.full.orbit_types])
        self.unknowns_needed = np.array(
            [
                dict(conditions(element.full, degree))[tuple(range(k, len(self.sizes)))]
                for k in range(len(self.sizes))
            ]
        )
        self.watch: Callable[[float], None] = unwatched
        """Hears ‖g‖ at each iteration of the solver, and may raise to stop it."""

    def nodes(self, trial: Trial) -> int:
        return int(self.sizes[trial.types].sum())

    def counts(self, trial: Trial) -> Ints:
        return np.bincount(trial.types, minlength=len(self.sizes))

    def inside(self, trial: Trial) -> Trial:
        """The trial with any coordinate within the margin, and any weight that is not positive, mended."""
        room = trial.coordinates - self.margin
        if room.min() > 0 and trial.weights.min() > 0:
            return trial
        room = np.where(room > 0, room, 0.1 / (self.degree + 2) ** 2)
        room *= (1 - room.shape[1] * self.margin) / room.sum(axis=1, keepdims=True)
        return Trial(
            trial.types, room + self.margin, np.where(trial.weights > 0, trial.weights, 0.01 / len(room))
        )

    def residual(self, trial: Trial) -> Floats:
        return self.basis.values(trial.coordinates) @ trial.weights - self.means

    def tangent(self, trial: Trial, single: bool = False) -> Tangent:
        owners, points, directions, w, dw = _columns(self.labels, self.degree, self.margin, *trial)
        jacobian = self.basis.derivatives(points, directions, w, dw, single)
        return Tangent(jacobian, owners, directions, np.flatnonzero(dw))

    def moved(self, trial: Trial, tangent: Tangent, step: Floats) -> Trial:
        """Weights and coordinates change by factors, so they stay positive however long the step."""
        return Trial(
            trial.types,
            *_move(
                self.margin,
                trial.coordinates,
                trial.weights,
                tangent.owners,
                tangent.directions,
                step.astype(np.float64),
            ),
        )


@compiled
def _columns(
    labels: Ints, degree: int, margin: float, types: Ints, coordinates: Floats, weights: Floats
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """A weight is scaled by itself, and a coordinate by the local node spacing.

    Each distinct coordinate but the largest is an unknown; the largest keeps the sum at 1.
    """
    vertices = coordinates.shape[1]
    total = 0
    for kind in types:
        total += labels[kind, -1] + 1
    owners = np.empty(total, np.int64)
    points, directions = np.empty((vertices, total)), np.zeros((vertices, total))
    w, dw = np.empty(total), np.zeros(total)
    first = 0
    for orbit, kind in enumerate(types):
        label, point = labels[kind], coordinates[orbit]
        largest = label[np.argmax(point)]
        repeats = 0
        for k in range(vertices):
            repeats += label[k] == largest
        for column in range(first, first + label[-1] + 1):
            owners[column], w[column] = orbit, weights[orbit]
            for k in range(vertices):
                points[k, column] = point[k]
        dw[first] = weights[orbit]
        for k in range(vertices):
            if label[k] == largest:
                continue
            column = first + label[k] + (label[k] < largest)
            room = max(point[k] - margin, 0.0)
            spacing = room / np.sqrt(1 + room * degree**2 / 4)
            directions[k, column] = spacing
            for other in range(vertices):
                if label[other] == largest:
                    directions[other, column] -= spacing / repeats
        first += label[-1] + 1
    return owners, points, directions, w, dw


@compiled
def _move(
    margin: float, coordinates: Floats, weights: Floats, owners: Ints, directions: Floats, step: Floats
) -> tuple[Floats, Floats]:
    orbits, vertices = coordinates.shape
    new, new_weights = np.zeros((orbits, vertices)), np.empty(orbits)
    for column, orbit in enumerate(owners):
        if column == 0 or owners[column - 1] != orbit:
            new_weights[orbit] = _shifted(weights[orbit], weights[orbit] * step[column])
        for k in range(vertices):
            new[orbit, k] += step[column] * directions[k, column]
    for orbit in range(orbits):
        total = 0.0
        for k in range(vertices):
            new[orbit, k] = _shifted(coordinates[orbit, k] - margin, new[orbit, k])
            total += new[orbit, k]
        for k in range(vertices):
            new[orbit, k] = margin + new[orbit, k] * (1 - vertices * margin) / total
    return new, new_weights


@compiled
def _shifted(value: float, change: float) -> float:
    """value + change, bent smoothly away from zero once it would halve."""
    return value + change if change >= -value / 2 else max(-value * value / (4 * change), 1e-30)
