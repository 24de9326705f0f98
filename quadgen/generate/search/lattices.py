"""Fresh starts for the search. The lattice that a rule starts on shapes where it ends."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import combinations_with_replacement, count
from typing import NamedTuple

import numpy as np

from quadgen.arrays import Ints
from quadgen.elements.bounds import equations
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element
from quadgen.generate.solver.grids import Grid, arrangements, as_orbits, cone_height, line_lg, multiplied
from quadgen.generate.solver.system import MomentSystem, Trial

# A lattice's unknowns, as a multiple of the equations.
_SMALLEST, _IDEAL, _LARGEST = 0.82, 1.15, 1.45


class Family(NamedTuple):
    """A grid for each factor, and which points of their product to keep, by their indices.

    The `handicap`, for each dimension, puts a family later in the order in which the search first tries them.
    """

    grid: Callable[[int, int], Grid]
    keeps: Callable[[Ints], Ints]
    handicap: float


@cache
def _barycentric(vertices: int, total: int, spacing: int = 1) -> Grid:
    """Whole numbers with that total, equal modulo `spacing`, crowded at the boundary as Gauss nodes are."""
    smaller = np.array(list(combinations_with_replacement(range(total // 2 + 1), vertices - 1)))
    indices = np.column_stack([smaller, total - smaller.sum(axis=1)])
    indices = indices[(indices[:, -1] >= indices[:, -2]) & (np.ptp(indices % spacing, axis=1) == 0)]
    points = np.sin(np.pi / 2 * (indices + 0.75) / (total + 0.75 * vertices)) ** 2
    points /= points.sum(axis=1, keepdims=True)
    weights = np.sqrt(points.prod(axis=1)) * arrangements(indices)
    return Grid(indices[:, :-1], points, weights / weights.sum())


def _thinned(vertices: int, size: int) -> Grid:
    spacing = {2: 1, 3: 3}.get(vertices, 2)
    return _barycentric(vertices, size - 1 if spacing == 1 else size * 2 // spacing * spacing, spacing)


def _all(indices: Ints) -> Ints:
    return np.ones(len(indices), bool)


def _body_centred(indices: Ints) -> Ints:
    return np.asarray(np.ptp(indices % 2, axis=1) == 0)


def _body_centred_shifted(indices: Ints) -> Ints:
    return _body_centred(indices + np.eye(indices.shape[1], dtype=np.int64)[-1])


def _face_centred(indices: Ints) -> Ints:
    return np.asarray(indices.sum(axis=1) % 2 == 0)


def _face_centred_shifted(indices: Ints) -> Ints:
    return ~_face_centred(indices)


_corner = cache(line_lg)
FAMILIES = [
    Family(_corner, _body_centred, 0.0),
    Family(_corner, _body_centred_shifted, 0.06),
    Family(_thinned, _all, 0.07),
    Family(_corner, _all, 0.08),
    Family(_corner, _face_centred, 0.09),
    Family(_corner, _face_centred_shifted, 0.09),
]


def lattices(system: MomentSystem) -> list[Trial]:
    """Lattices of several families and sizes, the most promising first."""
    group = system.group
    found = _lattices(group.element, system.degree)
    return [Trial.of(orbits if group.is_full else orbits.split(group)) for orbits in found]


@lru_cache(maxsize=2)
def _lattices(element: Element, degree: int) -> list[Orbits]:
    found: dict[bytes, tuple[float, Orbits]] = {}
    for family in FAMILIES:
        for fullness, orbits in _sizes(element, degree, family):
            penalty = family.handicap * element.dimension + abs(np.log(fullness / _IDEAL))
            found.setdefault(orbits.coordinates.round(6).tobytes(), (penalty, orbits))
    return [orbits for _, orbits in sorted(found.values(), key=lambda pair: pair[0])]


def _sizes(element: Element, degree: int, family: Family) -> Iterator[tuple[float, Orbits]]:
    """Every size within the limits, and at least two."""
    unknowns, kept = np.array([kind.unknowns for kind in element.full.orbit_types]), 0
    for size in count(degree // 4 + 2):
        grid = _product(element, family, size)
        if not len((grid := grid.where(family.keeps(grid.indices))).weights):
            continue
        orbits = as_orbits(element, grid)
        if (
            fullness := unknowns[orbits.types].sum() / equations(element.full, degree)
        ) > _LARGEST and kept >= 2:
            return
        if fullness >= _SMALLEST:
            kept += 1
            yield fullness, orbits


def _product(element: Element, family: Family, size: int) -> Grid:
    if not element.cone:
        return multiplied(family.grid(vertices, size) for vertices in element.factors)
    heights, layers = cone_height(element, size), []
    for k in range(size):
        across = size * heights.slacks[k, 0] ** 0.5
        across = max(round(across), 1) if family.keeps is _all else max(round((across - 1.01) / 2), 0) * 2 + 1
        layer = multiplied(
            [*(family.grid(v, across) for v in element.factors[:-1]), heights.where(np.array([k]))]
        )
        layers.append(layer)
    return Grid._make(map(np.concatenate, zip(*layers, strict=True)))
