"""Adding orbits to a rule that is not exact, where they cancel most of its residual."""

import numpy as np

from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats

# Places tried for a new orbit. A rough choice will do, since the solver then moves it.
_SAMPLES = 64


def inserted(system: MomentSystem, trial: Trial, kind: int, random: np.random.Generator) -> Trial:
    slacks = random_points(system, kind, _SAMPLES, random)
    values = system.values(kind, slacks)
    lengths = np.sqrt(np.einsum("fp,fp->p", values, values))
    gains = -system.residual(trial).astype(values.dtype) @ values / lengths
    best = np.argmax(gains)
    # A weight of 1/‖φ‖² is about what a node there carries in a good rule.
    weight = float(max(gains[best] / lengths[best], 0.3 / lengths[best] ** 2))
    return trial.plus(Trial(np.array([kind]), slacks[best, None], np.array([weight])))


def filled(
    system: MomentSystem, trial: Trial, aim: tuple[int, ...] | None, random: np.random.Generator
) -> Trial:
    """With no fewer orbits of any type than the aim."""
    for kind, missing in enumerate(np.asarray(aim or 0) - system.counts(trial)):
        for _ in range(missing):
            trial = inserted(system, trial, kind, random)
    return trial


def scattered(system: MomentSystem, random: np.random.Generator) -> Trial:
    """The system's `skeleton`, with orbits of random types added until there are unknowns enough."""
    trial, types = system.skeleton, system.types
    odds = random.gamma(2, size=len(types.sizes)) * types.unknowns / (types.sizes + types.sizes[-1] / 3)
    wanted = random.integers(system.degree // 2 + 3)
    while system.spare(trial) < wanted:
        allowed = odds * (system.counts(trial) < types.most)
        trial = inserted(system, trial, int(random.choice(len(odds), p=allowed / allowed.sum())), random)
    return trial


def random_points(system: MomentSystem, kind: int, count: int, random: np.random.Generator) -> Floats:
    """Slacks of one orbit type, denser near the boundary as good rules' nodes are."""
    equals = system.layout.equals[kind]
    repeats = (np.equal.outer(equals, equals) * system.same_factor).sum(axis=0)
    room = random.gamma(0.5, size=(count, len(equals)))[:, equals] / repeats
    slacks = system.with_room(kind, room / (room @ system.same_factor) + 1 / (system.degree + 2) ** 2)
    return np.ascontiguousarray(slacks[:, equals] * system.is_free[kind])


def random_type(system: MomentSystem, trial: Trial, random: np.random.Generator) -> int:
    """Common types more often, but rare ones more often than their share."""
    counts = system.counts(trial)
    odds = (
        np.where(system.types.is_point, 0.7, np.sqrt(counts + 1.0)) * (counts < system.types.most)
    ).cumsum()
    return int(odds.searchsorted(random.random() * odds[-1], side="right"))
