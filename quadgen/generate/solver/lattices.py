"""Fresh starts for the search. The lattice that a rule starts on shapes where it ends.

Each is the guess's grid, thinned to a staggered lattice, and perhaps stretched or stepped.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element
from quadgen.generate.solver.grids import cube_to_simplex, grid_orbits
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats, Ints


class Family(NamedTuple):
    """Points stay where `pattern` of their indices' parities is 0. The last axis has `stretch` times as many.

    The `handicap` makes a family less likely to be tried, until it has been. One that `is_stepped` has more
    layers in some directions from the middle than in others, so it comes in any size with no fault inside.
    """

    pattern: Callable[[Ints], Ints]
    stretch: tuple[float, float]
    handicap: float
    is_stepped: bool = False


class _Points(NamedTuple):
    """A row for each point in one corner of a cube, and a column for each axis, which has `counts` points."""

    indices: Ints
    angles: Floats
    counts: Floats
    is_middle: NDArray[np.bool_]
    is_inside: NDArray[np.bool_]


def _body_centred(parities: Ints) -> Ints:
    return np.asarray(np.ptp(parities, axis=1))


def _body_centred_shifted(parities: Ints) -> Ints:
    return _body_centred(parities ^ np.eye(parities.shape[1], dtype=np.int64)[-1])


def _face_centred(parities: Ints) -> Ints:
    return np.asarray(parities.sum(axis=1) % 2)


def _plain(parities: Ints) -> Ints:
    return np.zeros(len(parities), np.int64)


_EVEN, _SQUAT, _TALL = (1.0, 1.0), (0.68, 0.92), (1.1, 1.45)
FAMILIES = (
    Family(_body_centred, _EVEN, 0.0),
    Family(_body_centred, _SQUAT, 0.5),
    Family(_body_centred_shifted, _SQUAT, 1.0),
    Family(_body_centred, _TALL, 1.0),
    Family(_face_centred, _EVEN, 1.5),
    Family(_body_centred_shifted, _EVEN, 1.5),
    Family(_plain, _EVEN, 1.5),
    Family(_body_centred, _EVEN, 0.0, is_stepped=True),
)
# Towards an edge there are up to so many layers more, or fewer, than towards a face; and so on for a corner.
_LAYERS = 1.5
# Unknowns an equation. A lattice with too few takes more orbits to repair than the next size has.
_FIRST_SIZES, _SIZES = (1.08, 1.15), (1.0, 1.25)


def lattice(system: MomentSystem, family: Family, random: np.random.Generator, is_first: bool) -> Trial:
    """One of the family, with about as many unknowns as equations, or up to a quarter more.

    A search's first lattice is a safe one: small, and with no fault.
    """
    group, element = system.group, system.group.element
    wanted = system.equations * random.uniform(*(_FIRST_SIZES if is_first else _SIZES))
    stretch, is_closed = random.uniform(*family.stretch), system.request.reaches_boundary
    # With an even count the stagger has a fault at the middle, which seldom helps.
    period = 2 if family.pattern is not _plain and (is_first or random.random() < 0.8) else 1
    size, tilts = 0.6 * system.degree + 1, random.uniform(-_LAYERS, _LAYERS, element.dimension - 1)
    for _ in range(3):
        if family.is_stepped and not element.cone:
            across, points = size, _steps(size, tilts)
        else:
            across, along = (max(round((n - 1) / period), 0) * period + 1 for n in (size, size * stretch))
            points = _box(element, family, int(across), along)
        orbits = _as_orbits(element, family, _closed(points) if is_closed else points)
        trial = system.trial(orbits if group.is_full else orbits.split(group))
        size = (size + across) / 2 * (wanted / system.unknowns[trial.types].sum()) ** (1 / element.dimension)
    return trial


def _closed(points: _Points) -> _Points:
    """From Gauss's angles to Lobatto's, which start on the boundary."""
    from_end = points.angles / np.pi * (points.counts + 0.5) - 0.75
    angles = (from_end + 0.25) / np.maximum(points.counts - 0.5, 0.5) * np.pi
    angles = np.where(points.is_middle, np.pi / 2, angles * (from_end > 0.5))
    return points._replace(angles=angles, counts=np.maximum(points.counts - 1, 1))


def _box(element: Element, family: Family, across: int, along: int) -> _Points:
    last = element.dimension - 1
    indices = np.indices([*[(across + 1) // 2] * last, along if element.cone else (along + 1) // 2])
    indices = indices.reshape(last + 1, -1).T
    counts = np.broadcast_to([*[across] * last, along], indices.shape).astype(float)
    angles, ends = _angles(indices, counts), counts
    if element.cone:
        angles[:, -1] = _angles(indices[:, -1] + 1, counts[:, -1] + 1)
        layers = across * np.sin(angles[:, -1:] / 2)
        counts[:, :-1] = np.ceil(layers) if family.pattern is _plain else layers // 2 * 2 + 1
        angles[:, :-1] = _angles(indices[:, :-1], counts[:, :-1])
        ends = counts * [*[1] * last, 2]
    return _Points(indices, angles, counts, 2 * indices + 1 == ends, np.all(2 * indices < ends, axis=1))


def _steps(size: float, tilts: Floats) -> _Points:
    """Indices count from the middle here, and `size` need not be whole."""
    dimension = len(tilts) + 1
    indices = np.indices([int(size / 2 + np.abs(tilts).sum()) + 1] * dimension).reshape(dimension, -1).T
    ordered = np.sort(indices)
    layers = np.maximum((size - 1) / 2 + ordered[:, :-1] @ tilts / np.maximum(ordered[:, -1], 1), 0)[:, None]
    counts = np.broadcast_to(2 * layers + 1, indices.shape)
    is_inside = np.all(indices < layers + 0.5, axis=1)
    return _Points(indices, _angles(layers - indices, counts), counts, indices == 0, is_inside)


def _angles(from_end: Floats | Ints, counts: Floats) -> Floats:
    """A Gauss point is at 1 − cos θ, with the angles all but evenly spaced."""
    return np.asarray((from_end + 0.75) / (counts + 0.5) * np.pi)


def _as_orbits(element: Element, family: Family, points: _Points) -> Orbits:
    indices, angles, counts, is_middle, is_kept = points
    # A point on the boundary has the weight of one at this angle.
    weights = (
        np.sin(np.where(angles, angles, 0.64 / (counts + 0.5))) / (counts + 0.5) / (1 + is_middle)
    ).prod(axis=1)
    is_staggered = family.pattern(indices % 2) == 0
    for axis, (one, next_) in enumerate(pairwise(element.axes)):
        if any(g[one.top] == next_.top for g in element.full.permutations):
            # A mirror swaps these axes: keep one side, and put the points that are near it on it.
            gap = (angles[:, axis + 1] - angles[:, axis]) * counts[:, axis] / np.pi
            angles[gap < 0.5, axis + 1] = angles[gap < 0.5, axis]
            weights[gap < 0.5] /= 2
            is_kept &= gap > -0.5
    kept = np.flatnonzero(is_kept & is_staggered if (is_kept & is_staggered).any() else is_kept)
    cube, weights, slacks = 1 - np.cos(angles[kept]), weights[kept], []
    for factor, block in enumerate(element.blocks):
        inside, jacobians = cube_to_simplex(cube[:, block.start - factor : block.stop - factor - 1])
        slacks.append(inside)
        weights = weights * jacobians
    if element.cone:
        slacks[-1] = slacks[-1][:, ::-1]
        weights = weights * slacks[-1][:, 0] ** (element.dimension - 1)
    return grid_orbits(element, Nodes(frames.from_slacks(element, np.hstack(slacks)), weights))
