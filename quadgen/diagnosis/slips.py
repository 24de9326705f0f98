"""The one wrong number that spoils a table, in one place or wherever it is used, and what it should be.

Each number that could be wrong is one unknown. The moments up to degree 2 are quadratic in it, which gives
its value however gross the slip. The next degrees tell the true suspect from those that fit by chance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.check.findings import Origin
from quadgen.check.moments import basis_values
from quadgen.check.tolerance import LOOSEST, typical_rounding
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.shapes import Element
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.support.arrays import Floats, Ints

# Nobody types a longer table.
MOST_NODES = 5000
_HIGHEST = 6
_STEP = 1e-7
# No good table comes this near to a higher degree by chance.
_LATE = 1e-5


@dataclass(frozen=True)
class Slip:
    """With these `nodes` mended, the table has these `points` and `shares`, and at least this `degree`.

    The first of the nodes `has` one value as printed, and `needs` another.
    """

    nodes: Ints
    points: Floats
    shares: Floats
    degree: int
    has: float
    needs: float

    @property
    def size(self) -> float:
        return abs(self.has - self.needs)


class _Suspects(NamedTuple):
    """Suspect `owners[i]` moves node `nodes[i]` along `moves[i]`: its coordinates, then its weight."""

    owners: Ints
    nodes: Ints
    moves: Floats

    def only(self, kept: NDArray[Any]) -> "_Suspects":
        own = kept[self.owners]
        return _Suspects(np.cumsum(kept)[self.owners[own]] - 1, self.nodes[own], self.moves[own])

    def effects(self, element: Element, rows: Floats, steps: Floats, degree: int) -> Floats:
        """Column s has the moments of suspect s's nodes, once they have moved by its step."""
        moved = rows[self.nodes] + steps[self.owners, None] * self.moves
        terms = basis_values(element, moved[:, :-1], degree) * moved[:, -1]
        return np.add.reduceat(terms, np.flatnonzero(np.diff(self.owners, prepend=-1)), axis=1)


def find_slip(points: Floats, shares: Floats, rounding: Rounding, origin: Origin) -> Slip | None:
    """None unless one suspect stands out, and explains more than one unknown could by chance."""
    if not 1 < len(points) <= MOST_NODES or np.abs(points).max() > 1e6:
        return None
    element = origin.element
    if origin.frame == "barycentric":
        points = np.column_stack([1 - points[:, 1:].sum(axis=1), points[:, 1:]])
    rows = np.column_stack([points, shares])
    errors = basis_values(element, points, _HIGHEST) @ shares
    errors[0] -= 1
    sizes = _by_degree(element, errors[:, None], _HIGHEST)[:, 0]
    noise = sum(typical_rounding(element.dimension, shares, rounding, _HIGHEST), 1e-13)
    limits = np.minimum(noise * max(np.abs(shares).sum(), 1) + DOUBLE_SLACK * sizes, LOOSEST)
    if (sizes <= limits)[:3].all():
        return None

    with np.errstate(all="ignore"):
        suspects, steps = _fitting_quadratics(
            element, rows, _suspects(points, shares, rounding, origin), errors
        )
        best = None
        for degree in range(2, _HIGHEST + 1):
            steps, left = _polished(element, rows, suspects, steps, errors, degree)
            if not (fits := np.asarray((left <= limits[: degree + 1, None]).all(axis=0))).any():
                break
            best = suspects, steps, left = suspects.only(fits), steps[fits], left[:, fits]
    if best is None:
        return None

    suspects, steps, left = best
    degree, misfits = len(left) - 1, np.linalg.norm(left, axis=0)
    # One equation gives the unknown. It takes a second to confirm it, or the look of a mistyped digit.
    mends = (sizes[: degree + 1, None] > np.maximum(limits[: degree + 1, None], 30 * left)).sum(axis=0)
    close = np.flatnonzero((misfits <= 3 * misfits.min() + 1e-13) & (mends > 0))
    slips = {
        index: _slip(rows, suspects.only(np.arange(len(steps)) == index), steps[index], degree, origin)
        for index in close[np.argsort(np.abs(steps[close]))][:100]
    }
    found = [slip for slip in slips.values() if _is_digit(slip, rounding)]
    found = found or [slip for index, slip in slips.items() if mends[index] > 1 or slip.size < _LATE]
    return found[0] if found and all(np.array_equal(s.nodes, found[0].nodes) for s in found) else None


def _suspects(points: Floats, shares: Floats, rounding: Rounding, origin: Origin) -> _Suspects:
    count, families, moves = len(points), [], []
    for family, (labels, move) in enumerate(_families(points, shares, rounding, origin)):
        keys = labels * count + np.arange(count)[:, None]
        families.append(keys.ravel() + (family << 52))
        moves.append(np.broadcast_to(move, (*labels.shape, move.shape[-1])).reshape(labels.size, -1))
    # A node that holds a constant twice moves by both at once.
    keys, entry = np.unique(np.concatenate(families), return_inverse=True)
    total = np.column_stack([np.bincount(entry, column) for column in np.concatenate(moves).T])
    keys, total = keys[total.any(axis=1)], total[total.any(axis=1)]
    nodes = keys % (1 << 52) % count
    return _Suspects(np.unique(keys - nodes, return_inverse=True)[1], nodes, total.astype(float))


def _families(
    points: Floats, shares: Floats, rounding: Rounding, origin: Origin
) -> Iterator[tuple[Ints, Floats]]:
    """Labels, in a row for each node, and a move for each. Those that share a label are one suspect."""
    element, dimension = origin.element, origin.element.dimension
    frame = "unit" if origin.frame == "barycentric" else origin.frame
    printed = frames.from_coordinates(element, points, frame)
    corners = frames.to_coordinates(element, np.eye(dimension + 1, dimension), frame)
    along, each = np.pad(corners[:-1] - corners[-1], ((0, 0), (0, 1))), np.eye(element.width + 1)

    yield np.arange(printed.size).reshape(printed.shape), along
    yield np.arange(len(shares))[:, None], each[-1]
    yield _equal(shares[:, None], 0), each[-1]
    # A constant, with its sign or with both, in all columns or in one.
    for values, moves in (printed, along), (np.abs(printed), np.sign(printed)[..., None] * along):
        yield (labels := _equal(values, DOUBLE_SLACK)), moves
        yield labels * dimension + np.arange(dimension), moves
    # An orbit's parameter: one of its coordinates grows at the cost of another.
    labels = _equal(points, rounding.coordinate_slack(dimension))
    i, j = np.array([pair for block in element.blocks for pair in permutations(block, 2)]).T
    trades = each[i] - each[j]
    for block, scale in zip(element.blocks, element.scales, strict=True):
        if scale is not None:
            trades[:, block] += trades[:, scale, None] / len(block)
    yield labels[:, i] * labels.size + labels[:, j], (labels[:, i] < labels[:, j])[..., None] * trades


def _equal(values: Floats, tolerance: float) -> Ints:
    return clusters(values.reshape(-1, 1), tolerance).reshape(values.shape)


def _fitting_quadratics(
    element: Element, rows: Floats, suspects: _Suspects, errors: Floats
) -> tuple[_Suspects, Floats]:
    """Each suspect twice, with each root of its errors e + a·t + b·t², seen along b, or along a if b is 0."""
    count = suspects.owners[-1] + 1
    before, here, after = (suspects.effects(element, rows, np.full(count, t), 2) for t in (-1.0, 0.0, 1.0))
    a, b = (after - before) / 2, (after + before) / 2 - here
    along = np.where(np.abs(b).max(axis=0) > 1e-9 * np.abs(a).max(axis=0), b, a)
    e, a, b = ((along * term).sum(axis=0) for term in (errors[: len(a), None], a, b))
    q = -(a + np.copysign(np.sqrt(np.maximum(a * a - 4 * b * e, 0)), a)) / 2
    owners, nodes, moves = suspects
    twice = _Suspects(np.append(owners, owners + count), np.tile(nodes, 2), np.tile(moves, (2, 1)))
    return twice, np.append(e / q, q / b)


def _polished(
    element: Element, rows: Floats, suspects: _Suspects, steps: Floats, errors: Floats, degree: int
) -> tuple[Floats, Floats]:
    """The steps after Gauss–Newton's, and the error that they leave within each degree."""
    own = suspects.effects(element, rows, np.zeros(len(steps)), degree)
    others = errors[: len(own), None] - own
    left = others + suspects.effects(element, rows, steps, degree)
    slope = (others + suspects.effects(element, rows, steps + _STEP, degree) - left) / _STEP
    for _ in range(2):
        steps = steps - (slope * left).sum(axis=0) / ((slope * slope).sum(axis=0) + 1e-300)
        left = others + suspects.effects(element, rows, steps, degree)
    return steps, _by_degree(element, left, degree)


def _by_degree(element: Element, errors: Floats, degree: int) -> Floats:
    starts = [0, *(comb(k + element.dimension, k) for k in range(degree))]
    return np.asarray(np.sqrt(np.add.reduceat(errors**2, starts)))


def _slip(rows: Floats, suspect: _Suspects, step: float, degree: int, origin: Origin) -> Slip:
    mended, first = rows.copy(), suspect.nodes[0]
    mended[suspect.nodes] += step * suspect.moves
    has, needs = (
        np.append(origin.point(r[first, :-1]), r[first, -1] * origin.weight_sum) for r in (rows, mended)
    )
    # A barycentric table's first column is derived here, so it only echoes the others.
    echo = origin.frame == "barycentric"
    column = echo + int(np.abs(has - needs)[echo:].argmax())
    return Slip(suspect.nodes, mended[:, :-1], mended[:, -1], degree, has[column], needs[column])


def _is_digit(slip: Slip, rounding: Rounding) -> bool:
    """Whether a long number is off by a short one, as after one wrong digit or two that were swapped."""
    change, blur = slip.size, 20 * max(rounding.coordinate, 1e-15)
    is_short = abs(change - float(f"{change:.1e}")) < blur < change / 1e5
    return is_short and abs(slip.has - round(slip.has, 4)) > blur
