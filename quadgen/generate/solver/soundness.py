"""What a rule must have, beside being exact: workable orbit counts, and nodes that are not degenerate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats, Ints

# Below this share of the mean, a node's weight does no work.
LIGHTEST = 1e-5
# Nodes closer than this are one node counted twice.
_CLOSEST = 1e-6


def lacking(system: MomentSystem, counts: Ints) -> NDArray[np.bool_]:
    """The conditions whose types lack unknowns. Counts may stack."""
    return np.asarray(counts @ system.types.supply < system.types.needed)


def workable(system: MomentSystem, counts: Ints, aim: Sequence[int] | None) -> NDArray[np.bool_]:
    """Whether there are unknowns enough, and no type has fewer orbits than the `aim`."""
    astray = (counts < np.asarray(aim or 0)) | (counts > system.types.most)
    return np.asarray(~(lacking(system, counts).any(axis=-1) | astray.any(axis=-1)))


def heaviness(system: MomentSystem, trial: Trial) -> Floats:
    """Each node's weight over the mean, and on a cone over the cross-section, as Gauss weights go."""
    shares = trial.weights / system.sizes[trial.types] * system.nodes(trial)
    for scale in system.group.element.scales:
        if scale is not None:
            shares /= trial.slacks[:, scale]
    return np.asarray(shares)


def sound(system: MomentSystem, trial: Trial) -> bool:
    """Whether every node is inside the margin, carries weight, and stands apart from the others."""
    smallest = trial.slacks.min(initial=1, where=system.is_free[trial.types])
    if smallest <= system.margin * (1 + 1e-6) + 1e-14 or heaviness(system, trial).min() < LIGHTEST:
        return False
    images = _roots(trial.slacks)[:, system.permutations]
    in_place = (np.abs(images - images[:, :1]).max(axis=2) <= _CLOSEST / 2).sum(axis=1)
    if (in_place * system.sizes[trial.types] > len(system.permutations)).any():
        return False
    return bool(_sites(system, trial).max() == len(trial.types) - 1)


def merged(system: MomentSystem, trial: Trial) -> tuple[Trial, Ints]:
    """With only the smallest of the orbits that share a place, and the numbers of those that are kept."""
    sites, by_size = _sites(system, trial), np.argsort(system.sizes[trial.types], kind="stable")
    kept = np.sort(by_size[np.unique(sites[by_size], return_index=True)[1]])
    return trial._replace(weights=np.bincount(sites, trial.weights)[sites].astype(float)).only(kept), kept


def _sites(system: MomentSystem, trial: Trial) -> Ints:
    """A number for each orbit, which it shares only with its twins."""
    # Along a direction with no symmetry of its own, only twin orbits are neighbours.
    where = places(system, trial)
    order = np.argsort(where @ np.sin(np.arange(where.shape[1])))
    sites = np.zeros(len(order), np.int64)
    sites[order[1:]] = np.cumsum(np.abs(np.diff(where[order], axis=0)).max(axis=1) > _CLOSEST)
    return sites


def places(system: MomentSystem, trial: Trial) -> Floats:
    """One node of each orbit, all in one fundamental domain, where a good rule's nodes are evenly spaced."""
    roots = _roots(system.coordinates(trial.slacks)[:, : system.group.element.width])
    heights = roots @ np.argsort(system.permutations, axis=1).T ** 1.5
    return np.asarray(roots[np.arange(len(roots))[:, None], system.permutations[heights.argmax(axis=1)]])


def squared_gaps(own: Floats, others: Floats) -> Floats:
    """Rules × orbits: from each of one rule's places to the nearest in each of a stack of other rules'."""
    squares = (own**2).sum(axis=1) + (others**2).sum(axis=2)[:, :, None] - 2 * others @ own.T
    return np.asarray(squares.min(axis=1))


def distances(system: MomentSystem, trial: Trial, slacks: Floats) -> Floats:
    """From one point to each orbit's nearest node, in the measure of `places`."""
    roots = _roots(system.coordinates(np.vstack([slacks, trial.slacks])))
    return np.asarray(np.linalg.norm(roots[1:, system.permutations] - roots[0], axis=2).min(axis=1))


def _roots(values: Floats) -> Floats:
    """With the sign kept, for nodes that stray outside."""
    return np.asarray(np.copysign(np.sqrt(np.abs(values)), values))
