"""The moment system of a summation-by-parts rule: orbits may lie on the facets, and are a rule there too.

An orbit's stiffness is its nodes' weight on a facet over their weight in the volume. A solver's time step
falls as the largest grows. It is kept as two more slacks, t and 1 − t, where t is its share of the most
that is ever allowed. So the steps that keep nodes inside also keep the facets' weights positive and the
stiffness under a cap, which is the margin of 1 − t. Inside the element, t is pinned at zero.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray

from quadgen.basis.invariant import invariant_basis
from quadgen.elements.bounds import conditions
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Group
from quadgen.generate.solver.system import Kinds, MomentSystem, Tangent, Trial
from quadgen.generate.solver.variables import PINNED
from quadgen.support.arrays import Floats, Ints, Reals

# Stiffness is measured against the least that a rule can have. No orbit may have more than this.
_STIFFEST = 8.0
# A first descent's cap, and the spread of the logarithm of a later one about its model's stiffness.
_USUAL_CAP, _SPREAD = 1.9, 0.2
_PLAIN_CAPS = (1.5, 1.9, 2.5, 3.3)
# On several facets a node is stiffer, though not by their number, since the flow enters through only some.
_SHARED = 0.6
# At equal degree, the spectral radius goes about as this power of the stiffness.
_SLOWING = 0.45
# The facet's equations count for this much beside the volume's.
_FACET_WEIGHT = 0.5

# The coordinates that are zero, and how often each of the others repeats.
Pattern = tuple[int, tuple[int, ...]]


class FacetSystem(MomentSystem):
    doubt = 0.1

    def __init__(self, group: Group, degree: int, exponent: float = 0.0, margin: float = 0.0) -> None:
        element, facet_degree = group.element, degree + degree % 2
        self._patterns = _patterns(element.width)
        super().__init__(group, degree, exponent, margin, _kinds(group, degree))
        self._zeros = np.array([zeros for zeros, _ in self._patterns])
        facet = invariant_basis(element.facet_shape.full, facet_degree, exponent)
        self.facet_basis = replace(facet, offset=1, width=self.width)
        self.means = np.append(
            self.means, _FACET_WEIGHT * (facet.means if exponent else np.eye(1, len(facet.means))[0])
        )
        self.equations = len(self.means)
        least = (degree // 2 + 1) * (degree // 2 + element.dimension) / element.dimension
        scales = _FACET_WEIGHT * _STIFFEST * least / element.width * self._zeros ** (1 - _SHARED)
        self.layout.facet_scales[:] = scales

    def cost(self, trial: Trial) -> float:
        """A stand-in for the work, which is the nodes times the spectral radius."""
        return float(self.nodes(trial) * self.stiffness(trial) ** _SLOWING)

    def stiffness(self, trial: Trial) -> float:
        return float(trial.slacks[:, -2].max() * _STIFFEST)

    def cap(self, stiffness: float) -> None:
        self.layout.margins[-1] = 1 - min(stiffness / _STIFFEST, 1)

    @contextmanager
    def descending(self, random: np.random.Generator, model: Trial | None) -> Iterator[None]:
        if model is None:
            # A low degree leaves little choice, and may need much more than is usual.
            self.cap(_USUAL_CAP * (1 + random.exponential(1 / self.degree)))
        else:
            self.cap(self.stiffness(model) * random.lognormal(_SPREAD / 2, _SPREAD))
        try:
            yield
        finally:
            self.cap(_STIFFEST)

    def loosening(self) -> Iterator[None]:
        for stiffness in _PLAIN_CAPS:
            self.cap(stiffness)
            yield
        self.cap(_STIFFEST)

    def tangent(self, trial: Trial, rough: bool = False) -> Tangent:
        volume, (vectors, (w, dw)) = super().tangent(trial, rough), self._columns(trial)[1:]
        scales, t, dt = self.layout.facet_scales[trial.types][volume.owners], *vectors[1:, :, -2]
        facet = self.facet_basis.padded_derivatives(
            vectors[1], vectors[2], scales * w * t, scales * (dw * t + w * dt), rough
        )
        return volume._replace(jacobian=np.vstack([volume.jacobian, facet]))

    def values(self, kind: int, slacks: Floats) -> Reals:
        weights = self.layout.facet_scales[kind] * slacks[:, -2]
        facet = self.facet_basis.padded_derivatives(slacks, 0 * slacks, 0 * weights, weights, rough=True)
        return np.vstack([super().values(kind, slacks), facet])

    def residual(self, trial: Trial) -> Floats:
        on_facet = self.facet_basis.moments(trial.slacks, self._facet_totals(trial))
        return np.append(self.basis.moments(trial.slacks, trial.weights), on_facet) - self.means

    def collapsed(self, trial: Trial) -> Trial:
        """An orbit that has just reached a facet starts with half of the stiffness allowed."""
        slacks, allowed = trial.slacks.copy(), 1 - self.layout.margins[-1]
        slacks[:, :-2] /= slacks[:, :-2].sum(axis=1, keepdims=True)
        slacks[(self._zeros[trial.types] > 0) & (slacks[:, -2] == 0), -2:] = allowed / 2, 1 - allowed / 2
        return trial._replace(slacks=slacks)

    def trial(self, orbits: Orbits) -> Trial:
        types, points = [], []
        for point in orbits.coordinates.tolist():
            repeats = Counter(value for value in point if value > 0).most_common()
            zeros = len(point) - sum(count for _, count in repeats)
            types.append(self._patterns.index((zeros, tuple(count for _, count in repeats))))
            points.append([0.0] * zeros + [value for value, count in repeats for _ in range(count)])
        numbers, t = np.array(types), np.zeros(len(types))
        if orbits.facet_weights is not None:
            totals = orbits.facet_weights.sum(axis=1) * orbits.sizes / orbits.element.width
            t = (
                totals
                * _FACET_WEIGHT
                / np.maximum(orbits.weights * self.layout.facet_scales[numbers], 1e-300)
            )
        return self.collapsed(Trial(numbers, np.column_stack([points, t, 1 - t]), orbits.weights.copy()))

    def orbits(self, trial: Trial) -> Orbits:
        types, points = classify_all(self.group, trial.slacks[:, :-2], 0.0)
        on_each = self.sizes[trial.types] * np.maximum(self._zeros[trial.types], 1) / points.shape[1]
        facet_weights = (self._facet_totals(trial) / _FACET_WEIGHT / on_each)[:, None] * (points == 0)
        return Orbits(self.group, types, points, trial.weights, facet_weights)

    def _facet_totals(self, trial: Trial) -> Floats:
        return np.asarray(trial.weights * trial.slacks[:, -2] * self.layout.facet_scales[trial.types])


@cache
def _patterns(width: int) -> list[Pattern]:
    """By size, and the general point last."""
    found = [(zeros, repeats) for zeros in range(width) for repeats in _partitions(width - zeros, width)]
    return sorted(found, key=lambda pattern: (_size(pattern), len(pattern[1]), -pattern[0]))


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


def _size(pattern: Pattern) -> int:
    zeros, repeats = pattern
    return factorial(zeros + sum(repeats)) // prod(map(factorial, (zeros, *repeats)))


def _equals(pattern: Pattern) -> list[int]:
    zeros, repeats = pattern
    equals = [PINNED] * zeros
    for count in repeats:
        equals += [len(equals)] * count
    return [*equals, len(equals) if zeros else PINNED, len(equals) + 1]


def _collapses(pattern: Pattern) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Two values become equal, or one becomes zero."""
    equals = _equals(pattern)[:-2]
    values = sorted(set(equals) - {PINNED})
    for kept, lost in combinations([PINNED, *values], 2) if len(values) > 1 else ():
        labels = [kept if label == lost else label for label in equals]
        order = sorted(
            range(len(labels)), key=lambda k: (labels[k] != PINNED, -labels.count(labels[k]), labels[k])
        )
        repeats = Counter(labels[k] for k in order if labels[k] != PINNED)
        new = labels.count(PINNED), tuple(repeats.values())
        yield _patterns(len(labels)).index(new), (*order, len(labels), len(labels) + 1)


def _kinds(group: Group, degree: int) -> Kinds:
    element = group.element
    patterns, facet = _patterns(element.width), element.facet_shape.full
    free = np.array([len(repeats) for _, repeats in patterns])
    zeros = np.array([count for count, _ in patterns])

    def supplies(
        whole: Group, degree: int, dropped: int, counted: NDArray[np.bool_]
    ) -> list[tuple[Ints, int]]:
        """The conditions on a simplex's rule, whose points are these with so many zeros `dropped`."""
        shapes = [sorted(kind.partition) for kind in whole.orbit_types]
        own = [sorted(filter(None, (max(count - dropped, 0), *repeats))) for count, repeats in patterns]
        return [
            (free * counted * [shape in [shapes[k] for k in types] for shape in own], needed)
            for types, needed in (conditions(whole, degree) if degree >= 0 else ())
        ]

    volume = supplies(group, degree, 0, zeros >= 0)
    # The midpoints of a triangle's edges have degree 2, with an unknown too few.
    is_lucky = element.dimension == 3 and degree <= 2
    on_facet = supplies(facet, 1 if is_lucky else degree + degree % 2, 1, zeros > 0)
    # The product of the coordinates, times any polynomial, vanishes on every facet.
    inside = supplies(group, degree - element.width, 0, zeros == 0)
    unknowns = free + (zeros > 0)
    supply, needed = zip((unknowns, volume[0][1] + on_facet[0][1]), *volume, *on_facet, *inside, strict=True)
    return Kinds(
        np.array(list(map(_size, patterns))),
        unknowns,
        np.array(list(map(_equals, patterns))),
        free == 1,
        tuple(tuple(_collapses(pattern)) for pattern in patterns),
        np.array(supply).T,
        np.array(needed),
    )
