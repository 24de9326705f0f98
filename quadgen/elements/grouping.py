"""Sort nodes into orbits, even when a few of them are mistyped."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.elements.groups import OrbitType
from quadgen.elements.shapes import Element

# Nodes further from their places than this join an orbit only if most of its nodes agree on it.
_NEAR = 0.02


@dataclass(frozen=True)
class Group:
    """The nodes of one orbit. Node `members[i]` belongs at `values[labels[i]]`.

    `values` are the distinct coordinates that most members agree on, in the order of the type's partition.
    """

    kind: OrbitType
    members: Ints
    labels: Ints
    values: Floats


def clusters(rows: Floats, tolerance: float) -> Ints:
    """A number for each row, shared by rows that no gap above `tolerance` separates in any column."""
    numbers = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        order = np.lexsort((column, numbers))
        starts = (np.diff(numbers[order]) > 0) | (np.diff(column[order]) > tolerance)
        numbers[order] = np.concatenate([[0], np.cumsum(starts)])
    return numbers


def middle(values: Floats) -> Floats:
    """The median down the rows, taken from among them, so that a majority's value comes back unchanged."""
    return np.asarray(np.sort(values, axis=0)[len(values) // 2])


def group_nodes(element: Element, points: Floats, slack: float) -> tuple[list[Group], Ints]:
    """The complete orbits, and the nodes left over.

    Sound orbits are taken out first. The tolerance then widens on the rest, until it spans any typing error.
    """
    kinds = {kind.size: kind for kind in element.full.orbit_types}
    ascending = np.sort(points, axis=1)
    left = np.arange(len(points))
    groups: list[Group] = []
    tolerance = slack
    while len(left):
        numbers = clusters(ascending[left], tolerance)
        counts = np.bincount(numbers)
        by_cluster, ends = left[np.argsort(numbers, kind="stable")], np.cumsum(counts)
        # A node by itself can only be the centroid, and in an unsymmetric rule most nodes are by themselves.
        off_centre = np.ptp(ascending[by_cluster[ends - 1]], axis=1) > 2 * tolerance
        placed = np.zeros(len(points), dtype=bool)
        for number in np.flatnonzero(np.isin(counts, list(kinds)) & ~((counts == 1) & off_centre)):
            members = by_cluster[ends[number] - counts[number] : ends[number]]
            group = _fit(kinds[len(members)], members, points[members], tolerance, slack)
            if group is not None:
                groups.append(group)
                placed[members] = True
        left = left[~placed[left]]
        if tolerance == np.inf:
            break
        tolerance = 10 * tolerance if tolerance < 1 else np.inf
    return sorted(groups, key=lambda group: (group.kind.size, group.members[0])), left


@cache
def arrangements(kind: OrbitType) -> Ints:
    """For each node of an orbit, which distinct value each of its coordinates holds."""
    return np.array(sorted(set(permutations(kind.labels))))


def _fit(kind: OrbitType, members: Ints, points: Floats, tolerance: float, slack: float) -> Group | None:
    values = _distinct_values(kind, middle(np.sort(points, axis=1)))
    if values is None:
        return None
    offsets = np.abs(points[:, None] - values[arrangements(kind)])
    places = _assign(offsets.max(axis=2))
    offsets = offsets[np.arange(len(points)), places]
    # The centroid has no other nodes to vouch for it, but one mistyped number leaves some coordinate right.
    sound = offsets.min(axis=1) <= slack if kind.size == 1 else offsets.max(axis=1) <= slack
    near = offsets.max() <= min(tolerance, max(_NEAR, slack))
    if not (near or (2 * sound.sum() > len(points) and offsets.max() <= 2 * tolerance)):
        return None
    return Group(kind, members, arrangements(kind)[places], values)


def _distinct_values(kind: OrbitType, ascending: Floats) -> Floats | None:
    """Cut the sorted coordinates at their widest gaps. None if the pieces are not this type's."""
    if kind.size == 1:
        return np.array([1 / len(ascending)])
    cuts = np.sort(np.argsort(-np.diff(ascending), kind="stable")[: len(kind.partition) - 1]) + 1
    pieces = sorted(np.split(ascending, cuts), key=len, reverse=True)
    if tuple(map(len, pieces)) != kind.partition:
        return None
    return np.array([piece[len(piece) // 2] for piece in pieces])


def _assign(distances: Floats) -> Ints:
    """A different column for each row. The rows that fit best choose first."""
    places = distances.argmin(axis=1)
    if len(set(places.tolist())) < len(places):
        free = distances.copy()
        for row in np.argsort(distances.min(axis=1), kind="stable"):
            places[row] = free[row].argmin()
            free[:, places[row]] = np.inf
    return np.asarray(places)
