"""What a rule must have, beside being exact: workable orbit counts, and nodes that are not degenerate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quadgen.arrays import Ints
from quadgen.generate.solver.system import MomentSystem, Trial

# Below this share of the mean, a node's weight does no work.
_LIGHTEST = 1e-5
# Nodes closer than this are one node counted twice.
_CLOSEST = 1e-6


def surplus(system: MomentSystem, counts: Ints) -> Ints:
    """For each type, the spare unknowns of it and the larger types together. Counts may be stacked."""
    return np.asarray(_from_each_type_up(counts * system.unknowns) - system.unknowns_needed)


def lacking(system: MomentSystem, counts: Ints, aim: Sequence[int] | None) -> NDArray[np.bool_]:
    """The types that are short of unknowns, or too few to shrink to the counts `aim`."""
    short = surplus(system, counts) < 0
    return short if aim is None else short | (_from_each_type_up(counts - np.asarray(aim)) < 0)


def workable(system: MomentSystem, counts: Ints, aim: Sequence[int] | None) -> NDArray[np.bool_]:
    return np.asarray(~lacking(system, counts, aim).any(axis=-1) & (counts[..., 0] <= 1))


def sound(system: MomentSystem, trial: Trial) -> bool:
    """Whether every node is inside the margin, carries weight, and stands apart from the others."""
    if trial.coordinates.min() <= system.margin * (1 + 1e-6) + 1e-14:
        return False
    if (trial.weights / system.sizes[trial.types]).min() * system.nodes(trial) < _LIGHTEST:
        return False
    ascending = np.sort(trial.coordinates, axis=1)
    distinct = 1 + (np.diff(ascending, axis=1) > _CLOSEST * ascending[:, 1:]).sum(axis=1)
    if (distinct < system.unknowns[trial.types]).any():
        return False
    # Along a direction with no symmetry of its own, only twin orbits are neighbours.
    in_order = ascending[np.argsort(ascending @ np.sqrt(np.arange(ascending.shape[1])))]
    return bool((np.abs(np.diff(in_order, axis=0)).max(axis=1) > _CLOSEST).all())


def _from_each_type_up(values: Ints) -> Ints:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
