"""The two ways to lose nodes: remove an orbit, or collapse it into a smaller type."""

from functools import cache
from typing import NamedTuple

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.elements.shapes import Element
from quadgen.generate.solver.levenberg import Linearised
from quadgen.generate.solver.soundness import workable
from quadgen.generate.solver.system import MomentSystem, Trial

REMOVED = -1
# Keeps the costs finite when the rule has no spare unknowns.
_SLACK = 1e-3


class Move(NamedTuple):
    """Orbit `orbit` becomes type `kind`, by merging its coordinates `first` and `second`, or is REMOVED."""

    orbit: int
    kind: int
    first: int
    second: int


def ranked_moves(
    system: MomentSystem,
    trial: Trial,
    local: Linearised,
    aim: tuple[int, ...] | None,
    random: np.random.Generator,
) -> list[Move]:
    """The moves that leave workable counts, the most promising first."""
    moves, distance = _candidates(system, trial, local)
    old, new = trial.types[moves[:, 0]], moves[:, 1]
    # The extra last row is what REMOVED picks.
    one_of = np.eye(len(system.sizes) + 1, len(system.sizes), dtype=np.int64)
    change = one_of[new] - one_of[old]
    saved, lost = -change @ system.sizes, -change @ system.unknowns
    cost = distance / ((saved / lost) ** 2 * lost) * random.lognormal(0, 0.5, len(moves))
    allowed = np.flatnonzero(workable(system, system.counts(trial) + change, aim))
    return list(map(Move._make, moves[allowed[np.argsort(cost[allowed])]].tolist()))


def forced_move(system: MomentSystem, trial: Trial, local: Linearised, random: np.random.Generator) -> Move:
    """A move that is likely to be cheap, whatever counts it leaves."""
    moves, distance = _candidates(system, trial, local)
    distance[(moves[:, 1] == 0) & (0 in trial.types)] = np.inf
    return Move._make(moves[np.argmin(distance * random.lognormal(0, 1.5, len(moves)))].tolist())


def applied(system: MomentSystem, trial: Trial, moves: list[Move]) -> Trial:
    """The rule after moves on different orbits. It is no longer exact."""
    types, coordinates = trial.types.copy(), trial.coordinates.copy()
    for orbit, kind, first, second in moves:
        if kind != REMOVED:
            labels, point = system.labels[types[orbit]], coordinates[orbit]
            merged = np.where(labels == labels[second], labels[first], labels)
            point[merged == merged[first]] = point[merged == merged[first]].mean()
            coordinates[orbit] = point[np.lexsort((merged, -np.bincount(merged)[merged]))]
        types[orbit] = kind
    return Trial(types, coordinates, trial.weights).only(np.flatnonzero(types != REMOVED))


def _candidates(system: MomentSystem, trial: Trial, local: Linearised) -> tuple[Ints, Floats]:
    """Every move, and the squared distance that the rule must travel along the exact rules to make it."""
    orbits, vertices = trial.coordinates.shape
    tangent = local.tangent
    used = np.arange(vertices) < system.unknowns[trial.types, None]
    columns = np.where(used, tangent.firsts[:, None] + np.arange(vertices), 0)
    whitened = local.whitened()[columns] * used[:, :, None]
    # Each orbit's block of the projector on the null space.
    freedom = (1 + _SLACK) * np.eye(vertices) - whitened @ whitened.transpose(0, 2, 1)
    removal = np.linalg.inv(freedom)[:, 0, 0] - 1

    order = np.argsort(trial.coordinates, axis=1)
    labels = system.labels[trial.types[:, None], order]
    orbit, place = np.nonzero(labels[:, 1:] != labels[:, :-1])
    first, second = order[orbit, place], order[orbit, place + 1]
    gap = trial.coordinates[orbit, second] - trial.coordinates[orbit, first]
    at = columns[orbit]
    slope = (tangent.directions[second[:, None], at] - tangent.directions[first[:, None], at]) * used[orbit]
    # The moments depend on the gap squared, so a collapse is nearer than the whole gap suggests.
    collapse = gap**2 / 2 / (np.einsum("mi,mij,mj->m", slope, freedom[orbit], slope) + 1e-300)
    kinds = _merged_types(system.element)[trial.types[orbit], first, second]

    moves = np.zeros((orbits + len(orbit), 4), np.int64)
    moves[:orbits, 0], moves[:orbits, 1] = np.arange(orbits), REMOVED
    moves[orbits:] = np.column_stack([orbit, kinds, first, second])
    return moves, np.concatenate([removal, collapse])


@cache
def _merged_types(element: Element) -> Ints:
    """Entry (type, i, j) is the type that an orbit takes when its coordinates i and j become equal."""
    kinds, vertices = element.full.orbit_types, element.dimension + 1
    table = np.zeros((len(kinds), vertices, vertices), np.int64)
    for index, i, j in np.ndindex(table.shape):
        labels = np.array(kinds[index].labels)
        _, repeats = np.unique(np.where(labels == labels[j], labels[i], labels), return_counts=True)
        table[index, i, j] = [kind.partition for kind in kinds].index(
            tuple(sorted(repeats.tolist(), reverse=True))
        )
    return table
