"""Sort nodes into the orbits of a group, even when a few of them are mistyped."""

from dataclasses import dataclass
from functools import cache
from math import factorial

import numpy as np

from quadgen.elements.orbit_types import OrbitType
from quadgen.elements.shapes import Group
from quadgen.support.arrays import Floats, Ints, frozen

# Nodes further from their places than this join an orbit only if most of its nodes agree on it.
_NEAR = 0.02


@dataclass(frozen=True)
class Orbit:
    """The nodes of one orbit. Node `members[i]` belongs at `values[labels[i]]`.

    `values` has the coordinate that most members agree on for each of the type's labels.
    """

    group: Group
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


def partners(points: Floats, places: Floats, slack: float) -> Ints:
    """For each point, a different one of the places: the same point, wherever there is one."""
    count = len(points)
    if np.abs(points - places).max() <= slack:
        return np.arange(count)
    numbers = clusters(np.concatenate([points, places]), slack)
    ours, theirs = numbers[:count], numbers[count:]
    paired = np.bincount(ours, minlength=2 * count) == np.bincount(theirs, minlength=2 * count)
    found = np.empty(count, dtype=np.int64)
    found[np.lexsort((ours, ~paired[ours]))] = np.lexsort((theirs, ~paired[theirs]))
    return found


def middle(values: Floats) -> Floats:
    """The median down the rows, taken from among them, so that a majority's value comes back unchanged."""
    return np.asarray(np.sort(values, axis=0)[len(values) // 2])


def invariants(group: Group, points: Floats) -> Floats:
    """A row that the nodes of an orbit share with no others, and that moves no further than a node does.

    The sorted coordinates are that if every permutation is a symmetry. Otherwise, the largest values over
    the orbit of some generic linear functions tell the rest apart.
    """
    ascending = np.sort(points, axis=1)
    width = group.element.width
    if group.order == factorial(width):
        return ascending
    functions = np.sin(np.arange(2.0 * width**2) ** 2).reshape(width, -1)
    functions /= np.abs(functions).sum(axis=0)
    largest = points @ functions
    for g in group.permutations[1:]:
        np.maximum(largest, points[:, g] @ functions, out=largest)
    return np.column_stack([ascending, largest])


def group_nodes(group: Group, points: Floats, slack: float) -> tuple[list[Orbit], Ints]:
    """The complete orbits, and the nodes left over.

    Sound orbits are taken out first. The tolerance then widens on the rest, until it spans any typing error.
    """
    sizes = [kind.size for kind in group.orbit_types]
    keys = invariants(group, points)
    moved = [np.abs(points - points[:, g]).max(axis=1) for g in group.generators]
    off_centre = np.max([np.zeros(len(points)), *moved], axis=0)
    left = np.arange(len(points))
    orbits: list[Orbit] = []
    tolerance = slack
    while len(left):
        numbers = clusters(keys[left], tolerance)
        counts = np.bincount(numbers)
        by_cluster, ends = left[np.argsort(numbers, kind="stable")], np.cumsum(counts)
        # In an unsymmetric rule most nodes are by themselves, and only a fixed point is an orbit.
        stray = (counts == 1) & (off_centre[by_cluster[ends - 1]] > 2 * tolerance)
        placed = np.zeros(len(points), dtype=bool)
        for number in np.flatnonzero(np.isin(counts, sizes) & ~stray):
            members = by_cluster[ends[number] - counts[number] : ends[number]]
            typical = members[np.abs(keys[members] - middle(keys[members])).sum(axis=1).argmin()]
            orbit = _fit(group, members, points[members], points[typical])
            if _is_convincing(orbit, points[members], tolerance, slack):
                orbits.append(orbit)
                placed[members] = True
        left = left[~placed[left]]
        if tolerance == np.inf:
            break
        tolerance = 10 * tolerance if tolerance < 1 else np.inf
    return sorted(orbits, key=lambda orbit: (orbit.kind.size, orbit.members[0])), left


@cache
def _labels_at_nodes(kind: OrbitType) -> Ints:
    """For each node of an orbit, which distinct value each of its coordinates holds."""
    return frozen(np.array(kind.labels)[np.array(kind.arrangements)], np.int64)


def _fit(group: Group, members: Ints, points: Floats, typical: Floats) -> Orbit:
    """The orbit of as many nodes as these that comes nearest to the typical one."""
    kinds, permutations, left, right = _forms(group, len(members))
    images = typical[permutations]
    gaps = np.abs(typical[left] - typical[right]).max(axis=1)
    # Among equally good images, the first in lexical order is the stored form.
    best = np.lexsort((*images.T[::-1], gaps))[0]
    kind, image = kinds[best // group.order], images[best]
    values = np.empty(len(kind.partition))
    values[list(kind.labels)] = image
    labels = _labels_at_nodes(kind)
    labels = labels[_assign(np.abs(points[:, None] - values[labels]).max(axis=2))]
    if kind.unknowns == 1:
        sizes = np.repeat(group.element.factors, group.element.factors)
        values[list(kind.labels)] = 1 / sizes
    else:
        values = np.array([middle(points[labels == label]) for label in range(len(values))])
    return Orbit(group, kind, members, labels, values)


@cache
def _forms(group: Group, size: int) -> tuple[list[OrbitType], Ints, Ints, Ints]:
    """The types of this size, and for each with each permutation, the pairs of coordinates to be equal."""
    kinds = [kind for kind in group.orbit_types if kind.size == size]
    permutations = np.array(group.permutations)
    left, right = [], []
    for kind in kinds:
        rows, columns = np.indices((group.element.width,) * 2)
        columns = np.where(np.equal.outer(kind.labels, kind.labels), columns, rows)
        left.append(permutations[:, rows.ravel()])
        right.append(permutations[:, columns.ravel()])
    return kinds, np.tile(permutations, (len(kinds), 1)), np.concatenate(left), np.concatenate(right)


def _is_convincing(orbit: Orbit, points: Floats, tolerance: float, slack: float) -> bool:
    offsets = np.abs(points - orbit.values[orbit.labels])
    if offsets.max() <= min(tolerance, max(_NEAR, slack)):
        return True
    if len(points) == 1:
        # No other node vouches for it, but one mistyped number leaves some coordinate right.
        return bool(offsets.min() <= slack and (orbit.kind.unknowns == 1 or tolerance == np.inf))
    return bool(2 * (offsets.max(axis=1) <= slack).sum() > len(points) and offsets.max() <= 2 * tolerance)


def _assign(distances: Floats) -> Ints:
    """A different column for each row. The rows that fit best choose first."""
    places = distances.argmin(axis=1)
    if len(set(places.tolist())) < len(places):
        free = distances.copy()
        for row in np.argsort(distances.min(axis=1), kind="stable"):
            places[row] = free[row].argmin()
            free[:, places[row]] = np.inf
    return np.asarray(places)
