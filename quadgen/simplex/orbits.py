"""A symmetric rule as one point per orbit."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.arrays import Floats, Ints, frozen
from quadgen.simplex.elements import Element, OrbitType


@dataclass(frozen=True, eq=False)
class Orbits:
    """Row i is an orbit of type `element.orbit_types[types[i]]`.

    Its barycentric `coordinates` repeat as that type's labels do, (a, a, b, c) for S211.
    `weights` holds each orbit's total, and sums to 1.
    """

    element: Element
    types: Ints
    coordinates: Floats
    weights: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", frozen(self.types, np.int64))
        object.__setattr__(self, "coordinates", frozen(self.coordinates))
        object.__setattr__(self, "weights", frozen(self.weights))

    def __len__(self) -> int:
        return len(self.types)

    @property
    def counts(self) -> tuple[int, ...]:
        """Orbits of each type."""
        return tuple(np.bincount(self.types, minlength=len(self.element.orbit_types)).tolist())

    @property
    def sizes(self) -> Ints:
        """Nodes in each orbit."""
        return np.array([kind.size for kind in self.element.orbit_types])[self.types]

    @property
    def nodes(self) -> int:
        return int(self.sizes.sum())

    def expand(self, coordinates: NDArray[Any], weights: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Every node's barycentric point and weight, from values per orbit (floats or Fractions)."""
        kinds = self.element.orbit_types
        points = [row[_arrangements(kinds[kind])] for kind, row in zip(self.types, coordinates, strict=True)]
        return np.concatenate(points), np.repeat(weights / self.sizes.astype(weights.dtype), self.sizes)


def classify(element: Element, point: Floats, tolerance: float) -> tuple[int, Floats]:
    """The type and the stored form of a barycentric point's orbit. Coordinates within `tolerance` merge."""
    ascending = np.sort(point)
    groups = np.split(ascending, np.flatnonzero(np.diff(ascending) > tolerance) + 1)
    groups.sort(key=len, reverse=True)
    kind = OrbitType(tuple(map(len, groups)))
    values = [group[0] + (group - group[0]).mean() for group in groups]
    return element.orbit_types.index(kind), np.repeat(values, kind.partition)


@cache
def _arrangements(kind: OrbitType) -> Ints:
    """One row of coordinate indices for each node of the orbit."""
    first_of_label = [kind.labels.index(label) for label in kind.labels]
    return np.array(sorted(set(permutations(first_of_label))))
