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
    """`classify_all`, for one point."""
    types, coordinates = classify_all(element, point[None], tolerance)
    return int(types[0]), coordinates[0]


def classify_all(element: Element, points: Floats, tolerance: float) -> tuple[Ints, Floats]:
    """The type and the stored form of each barycentric point's orbit. Values within `tolerance` merge."""
    ascending = np.sort(points, axis=1)
    groups = np.cumsum(np.diff(ascending, axis=1, prepend=ascending[:, :1]) > tolerance, axis=1)
    together = groups[:, :, None] == groups[:, None]
    repeats = together.sum(axis=2)
    # Averaged as offsets, so that equal values stay exactly as they are.
    first = np.take_along_axis(ascending, together.argmax(axis=2), axis=1)
    merged = first + (together * (ascending - first)[:, None]).sum(axis=2) / repeats
    order = np.argsort(-repeats, axis=1, kind="stable")
    patterns = np.array([np.repeat(kind.partition, kind.partition) for kind in element.orbit_types])
    matches = (np.take_along_axis(repeats, order, axis=1)[:, None] == patterns).all(axis=2)
    return matches.argmax(axis=1), np.take_along_axis(merged, order, axis=1)


@cache
def _arrangements(kind: OrbitType) -> Ints:
    """One row of coordinate indices for each node of the orbit."""
    first_of_label = [kind.labels.index(label) for label in kind.labels]
    return np.array(sorted(set(permutations(first_of_label))))
