"""The two ways to lose nodes: remove an orbit, or collapse it into a smaller type."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from quadgen.basis.compiled import compiled
from quadgen.generate.solver.levenberg import Linearised
from quadgen.generate.solver.soundness import workable
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats, Ints, Reals

REMOVED = -1
# Keeps the costs finite when the rule has no spare unknowns.
_SLACK = 1e-5
# A move that has failed is as likely to succeed as one that is this many times as far.
_SETBACK = 30.0
# Beyond this distance hardly one move in a hundred succeeds. A few are tried all the same.
_HOPELESS, _FEWEST_TRIES = 300.0, 3
# A forced move that is not economical counts as this many times as far.
_WASTE = 1e3


class Move(NamedTuple):
    """Orbit `orbit` takes the way of that number among `_ways`."""

    orbit: int
    way: int


class _Ways(NamedTuple):
    """Rows `starts[t]` to `starts[t + 1]` are for an orbit of type t: its removal, and then its collapses.

    Slacks times a row's projector are the nearest point of the new kind, and its image has the stored form.
    Its price falls with the nodes that it saves, and rises faster with the unknowns that it loses for each.

    Small orbits have the most unknowns for their nodes, and are also the easiest to remove. A way
    `is_economical` if it saves at least as many nodes an unknown as the largest orbits' removal does.
    """

    starts: Ints
    kinds: Ints
    projectors: Floats
    images: Ints
    changes: Ints
    prices: Floats
    is_economical: NDArray[np.bool_]


def ranked_moves(
    system: MomentSystem,
    trial: Trial,
    local: Linearised,
    failures: Ints,
    aim: tuple[int, ...] | None,
    random: np.random.Generator,
    most: int,
    economical_reach: float,
) -> tuple[list[Move], list[Move]]:
    """The economical moves within the distance `economical_reach`, and `most` others, the likeliest first.

    All leave workable counts.
    """
    moves, distance = _candidates(system, trial, local)
    distance *= _SETBACK ** failures[moves[:, 0], moves[:, 1]] * random.lognormal(0, 0.5, len(moves))
    ways = _ways(system)
    cost = distance * ways.prices[moves[:, 1]]
    allowed = np.flatnonzero(workable(system, system.counts(trial) + ways.changes, aim)[moves[:, 1]])
    order = allowed[np.argsort(cost[allowed])]
    is_economical = ways.is_economical[moves[order, 1]] & (distance[order] < economical_reach)
    economical, rest = order[is_economical], order[~is_economical]
    order = rest[: 6 * most]
    # Moves of one kind tend to fail together, so each counts against the next.
    alike = ways.kinds[moves[order, 1]] + trial.types[moves[order, 0]] * len(system.sizes) * 2
    earlier = np.tril(np.equal.outer(alike, alike)).sum(axis=1)
    order = order[np.argsort(cost[order] * earlier**1.5)][:most]
    # The easiest has the last word at any price, or a rule could be left with idle orbits.
    if len(order) > 1 and (easiest := rest[np.argmin(distance[rest])]) not in order:
        order[-1] = easiest
    order = order[(distance[order] < _HOPELESS) | (np.arange(len(order)) < _FEWEST_TRIES)]
    return list(map(Move._make, moves[economical].tolist())), list(map(Move._make, moves[order].tolist()))


def no_failures(system: MomentSystem, trial: Trial) -> Ints:
    """A table to count, for each move, how often it has been tried in vain."""
    return np.zeros((len(trial.types), len(_ways(system).kinds)), np.int64)


def failures_after(system: MomentSystem, failures: Ints, moves: list[Move]) -> Ints:
    kinds = _ways(system).kinds
    return np.delete(failures, [orbit for orbit, way in moves if kinds[way] == REMOVED], axis=0)


def can_move(system: MomentSystem, trial: Trial, aim: tuple[int, ...] | None) -> bool:
    return bool(workable(system, system.counts(trial) + _ways(system).changes, aim).any())


def forced_move(system: MomentSystem, trial: Trial, local: Linearised, random: np.random.Generator) -> Move:
    """A move that is likely to be cheap and economical, whatever counts it leaves."""
    moves, distance = _candidates(system, trial, local)
    counts = system.counts(trial) + _ways(system).changes
    distance[(counts[moves[:, 1]] * system.types.is_point).max(axis=1) > 1] = np.inf
    distance[~_ways(system).is_economical[moves[:, 1]]] *= _WASTE
    return Move._make(moves[np.argmin(distance * random.lognormal(0, 1.5, len(moves)))].tolist())


def applied(system: MomentSystem, trial: Trial, moves: list[Move]) -> Trial:
    """The rule after moves on different orbits. It is no longer exact."""
    ways, types, slacks = _ways(system), trial.types.copy(), trial.slacks.copy()
    for orbit, way in moves:
        types[orbit], slacks[orbit] = (
            ways.kinds[way],
            (slacks[orbit] @ ways.projectors[way])[ways.images[way]],
        )
    return system.collapsed(Trial(types, slacks, trial.weights).only(np.flatnonzero(types != REMOVED)))


def _candidates(system: MomentSystem, trial: Trial, local: Linearised) -> tuple[Ints, Floats]:
    """Every move, and the squared distance that the rule must travel along the exact rules to make it."""
    tangent, ways = local.tangent, _ways(system)
    width, most = trial.slacks.shape[1], np.diff(ways.starts)[trial.types].sum()
    moves, costs, work = np.empty((most, 2), np.int64), np.empty(most), np.empty((width + 2, width))
    whitened = local.whitened(system.tile_threads).astype(np.float32, copy=False)
    _costs(ways, trial.types, trial.slacks, tangent.firsts, tangent.directions, whitened, moves, costs, work)
    return moves, costs


@compiled
def _costs(
    ways: _Ways,
    types: Ints,
    slacks: Floats,
    firsts: Ints,
    directions: Floats,
    whitened: Reals,
    moves: Ints,
    costs: Floats,
    work: Floats,
) -> None:
    width, done = slacks.shape[1], 0
    gap, slope, freedom = work[0], work[1], work[2:]
    for orbit in range(len(types)):
        first, unknowns = firsts[orbit], firsts[orbit + 1] - firsts[orbit]
        # The orbit's block of the projector on the null space.
        for i in range(unknowns):
            for j in range(i + 1):
                total = 0.0
                for row in range(len(whitened)):
                    total += whitened[row, first + i] * whitened[row, first + j]
                freedom[i, j] = freedom[j, i] = (1 + _SLACK) * (i == j) - total
        removal = done
        for way in range(ways.starts[types[orbit]], ways.starts[types[orbit] + 1]):
            squared = reach = 0.0
            for k in range(width):
                gap[k] = -slacks[orbit, k]
                for i in range(width):
                    gap[k] += slacks[orbit, i] * ways.projectors[way, i, k]
                squared += gap[k] * gap[k]
            for i in range(unknowns):
                slope[i] = 0.0
                for k in range(width):
                    slope[i] += directions[first + i, k] * gap[k]
            for i in range(unknowns):
                for j in range(unknowns):
                    reach += slope[i] * freedom[i, j] * slope[j]
            moves[done, 0], moves[done, 1] = orbit, way
            # The moments depend on the gap squared, so a collapse is nearer than the whole gap suggests.
            costs[done] = squared * squared / 2 / (abs(reach) + 1e-300)
            done += 1
        # A removed orbit's position cannot help: eliminate it, which leaves the weight's own freedom.
        for pivot in range(unknowns - 1, 0, -1):
            for i in range(pivot):
                for j in range(pivot):
                    freedom[i, j] -= freedom[i, pivot] * freedom[pivot, j] / freedom[pivot, pivot]
        costs[removal] = abs(1 / freedom[0, 0] - 1)


_known_ways: WeakKeyDictionary[MomentSystem, _Ways] = WeakKeyDictionary()


def _ways(system: MomentSystem) -> _Ways:
    if system not in _known_ways:
        _known_ways[system] = _new_ways(system)
    return _known_ways[system]


def _new_ways(system: MomentSystem) -> _Ways:
    kinds, identity = system.types, np.arange(system.width)
    # The extra last row is what REMOVED picks.
    one_of = np.eye(len(kinds.sizes) + 1, len(kinds.sizes), dtype=np.int64)
    rows = []
    for old, collapses in enumerate(kinds.collapses):
        rows.append((REMOVED, np.eye(len(identity)), identity, -one_of[old]))
        for new, g in collapses:
            equals, is_free, back = kinds.equals[new], system.is_free[new], np.argsort(g)
            together = np.equal.outer(equals, equals)
            projector = (together * is_free / together.sum(axis=0))[back][:, back]
            rows.append(
                (new, projector, np.array(g)[np.where(is_free, equals, identity)], one_of[new] - one_of[old])
            )
    starts = np.cumsum([0, *(1 + len(collapses) for collapses in kinds.collapses)])
    new_kinds, projectors, images, changes = map(np.ascontiguousarray, zip(*rows, strict=True))
    waste = kinds.unknowns * kinds.sizes[-1] - kinds.sizes * kinds.unknowns[-1]
    saved, lost = -changes @ kinds.sizes, -changes @ kinds.unknowns
    # A push on to a facet may save no node. It counts as a small gain, since it can lead to one.
    gains = np.where(saved, saved, kinds.sizes[-1] / 4)
    prices = (np.maximum(lost, 1) / gains) ** 1.5 / gains
    return _Ways(starts, new_kinds, projectors, images, changes, prices, (changes @ waste >= 0) & (saved > 0))
