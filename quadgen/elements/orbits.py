"""A symmetric rule as one point per orbit."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.orbit_types import OrbitType
from quadgen.elements.shapes import Element, Group
from quadgen.support.arrays import Floats, Ints, frozen


@dataclass(frozen=True, eq=False)
class Orbits:
    """Row i is an orbit of type `group.orbit_types[types[i]]`.

    Its `coordinates` repeat as that type's labels do, (a, a, b, c) for S211.
    `weights` holds each orbit's total, and sums to 1.

    A summation-by-parts rule has `facet_weights` too: the weight of each row's own point in the rule of each
    facet. Facet i is where coordinate i is zero, so a symmetry permutes these as it does the coordinates.
    """

    group: Group
    types: Ints
    coordinates: Floats
    weights: Floats
    facet_weights: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", frozen(self.types, np.int64))
        object.__setattr__(self, "coordinates", frozen(self.coordinates))
        object.__setattr__(self, "weights", frozen(self.weights))
        if self.facet_weights is not None:
            object.__setattr__(self, "facet_weights", frozen(self.facet_weights))

    def __len__(self) -> int:
        return len(self.types)

    @property
    def element(self) -> Element:
        return self.group.element

    @property
    def counts(self) -> tuple[int, ...]:
        """Orbits of each type."""
        return tuple(np.bincount(self.types, minlength=len(self.group.orbit_types)).tolist())

    @property
    def sizes(self) -> Ints:
        """Nodes in each orbit."""
        return np.array([kind.size for kind in self.group.orbit_types])[self.types]

    @property
    def nodes(self) -> int:
        return int(self.sizes.sum())

    def expand(self, coordinates: NDArray[Any], weights: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Every node's coordinates and weight, from values per orbit (floats or Fractions)."""
        rows = list(map(arrangements, self.group.orbit_types))
        points = [row[rows[kind]] for kind, row in zip(self.types, coordinates, strict=True)]
        return np.concatenate(points), np.repeat(weights / self.sizes.astype(weights.dtype), self.sizes)

    def sorted(self) -> "Orbits":
        """By type, and then by the first coordinate."""
        order = np.lexsort((self.coordinates[:, 0], self.types))
        facet_weights = None if self.facet_weights is None else self.facet_weights[order]
        return Orbits(
            self.group, self.types[order], self.coordinates[order], self.weights[order], facet_weights
        )

    def split(self, subgroup: Group) -> "Orbits":
        """The same nodes as orbits of a subgroup, turned if only a conjugate of it is in this group."""
        points, weights = self.expand(self.coordinates, self.weights)
        return gathered(subgroup, points[:, self.group.turn_to(subgroup)], weights)


def gathered(group: Group, points: Floats, weights: Floats, tolerance: float = 0.0) -> Orbits:
    """The orbits through these points. Those that are exact images of each other pool their weights."""
    types, coordinates = classify_all(group, points, tolerance)
    rows, orbit = np.unique(np.column_stack([types, coordinates]), axis=0, return_inverse=True)
    return Orbits(group, rows[:, 0], rows[:, 1:], np.bincount(orbit.ravel(), weights).astype(float))


def classify(group: Group, point: Floats, tolerance: float) -> tuple[int, Floats]:
    """`classify_all`, for one point."""
    types, coordinates = classify_all(group, point[None], tolerance)
    return int(types[0]), coordinates[0]


def classify_all(group: Group, points: Floats, tolerance: float) -> tuple[Ints, Floats]:
    """The type and the stored form of each point's orbit. Coordinates within `tolerance` merge.

    The stored form is the first in lexical order of the images that repeat as the type's labels do.
    """
    permutations = np.array(group.permutations)
    equal = np.abs(points[:, :, None] - points[:, None]) <= tolerance
    types, stored = np.empty(len(points), np.int64), np.empty(points.shape)
    left = np.arange(len(points))
    for index, kind in enumerate(group.orbit_types):
        firsts = list(kind.firsts)
        fits = np.asarray(equal[left][:, permutations, permutations[:, firsts]].all(axis=2))
        found, fits, left = left[(some := fits.any(axis=1))], fits[some], left[~some]
        for column in permutations.T:
            values = np.where(fits, points[found][:, column], np.inf)
            fits &= values == values.min(axis=1, keepdims=True)
        image = np.take_along_axis(points[found], permutations[fits.argmax(axis=1)], axis=1)
        # Averaged as offsets, so that equal values stay exactly as they are.
        stored[found] = image[:, firsts] + ((image - image[:, firsts]) @ averaging(kind))[:, firsts]
        types[found] = index
    return types, stored


def averaging(kind: OrbitType) -> Floats:
    """The projector on the type's subspace."""
    together = np.equal.outer(kind.labels, kind.labels)
    return np.asarray(together / together.sum(axis=0))


@cache
def arrangements(kind: OrbitType) -> Ints:
    return frozen(kind.arrangements, np.int64)
