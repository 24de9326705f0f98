"""A symmetric rule as one point per orbit."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.orbit_types import ZERO, OrbitType, renumbered
from quadgen.elements.shapes import Element, Group
from quadgen.support.arrays import Floats, Ints, Numbers, frozen


@dataclass(frozen=True, eq=False)
class Orbits:
    """Row i of `rows` is one point of an orbit of type `group.orbit_types[types[i]]`.

    Its coordinates repeat as that type's labels do, (a, a, b, c) for S211. Its weight is the orbit's total,
    and its extra weights are the point's own.
    """

    group: Group
    types: Ints
    rows: Nodes

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", frozen(self.types, np.int64))
        object.__setattr__(self, "rows", self.rows.converted(frozen))

    def __len__(self) -> int:
        return len(self.types)

    @property
    def element(self) -> Element:
        return self.group.element

    @property
    def coordinates(self) -> Floats:
        return self.rows.coordinates

    @property
    def weights(self) -> Floats:
        return self.rows.weights

    @property
    def counts(self) -> tuple[int, ...]:
        """Orbits of each type."""
        return tuple(np.bincount(self.types, minlength=len(self.group.orbit_types)).tolist())

    @property
    def sizes(self) -> Ints:
        """Nodes in each orbit."""
        return np.array([kind.size for kind in self.group.orbit_types])[self.types]

    @property
    def firsts(self) -> Ints:
        """Where each orbit starts among the nodes. That node is its stored point."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @property
    def nodes(self) -> int:
        return int(self.sizes.sum())

    def expand(self, rows: Nodes | None = None) -> Nodes:
        """Every node. `rows` may give the orbits' values in another number type."""
        rows = self.rows if rows is None else rows
        weights = np.repeat(rows.weights / self.sizes.astype(rows.weights.dtype), self.sizes)
        extra = {name: self.images(values) for name, values in rows.extra.items()}
        return Nodes(self.images(rows.coordinates), weights, extra)

    def images(self, values: Numbers) -> Numbers:
        """For every node, from values that each orbit has for each coordinate."""
        rows = list(map(arrangements, self.group.orbit_types))
        return np.concatenate([row[rows[kind]] for kind, row in zip(self.types, values, strict=True)])

    def sorted(self) -> "Orbits":
        """By type, and then by the first coordinate."""
        order = np.lexsort((self.coordinates[:, 0], self.types))
        return Orbits(self.group, self.types[order], self.rows.taken(order))

    def split(self, subgroup: Group) -> "Orbits":
        """The same nodes as orbits of a subgroup, turned if only a conjugate of it is in this group."""
        return gathered(subgroup, self.expand().turned(self.group.turn_to(subgroup)))


def gathered(group: Group, nodes: Nodes, tolerance: float = 0.0) -> Orbits:
    """The orbits through these nodes, which have no extra weights. Exact images pool their weights."""
    types, coordinates = classify_all(group, nodes.coordinates, tolerance)
    rows, orbit = np.unique(np.column_stack([types, coordinates]), axis=0, return_inverse=True)
    return Orbits(group, rows[:, 0], Nodes(rows[:, 1:], np.bincount(orbit.ravel(), nodes.weights)))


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


def classify_closed(group: Group, points: Floats) -> tuple[Ints, Floats]:
    """As `classify_all`, among the group's `closed_types`, and with no tolerance."""
    numbers = {kind.labels: number for number, kind in enumerate(group.closed_types.types)}
    types, stored = [], []
    for point in np.maximum(points, 0):
        images = point[np.array(group.permutations)].tolist()
        labels, image = min((renumbered(value or ZERO for value in image), image) for image in images)
        types.append(numbers[labels])
        stored.append(image)
    return np.array(types), np.array(stored)


def averaging(kind: OrbitType) -> Floats:
    """The projector on the type's subspace."""
    together = np.equal.outer(kind.labels, kind.labels)
    return np.asarray(together / together.sum(axis=0))


@cache
def arrangements(kind: OrbitType) -> Ints:
    return frozen(kind.arrangements, np.int64)
