"""Spending spare unknowns: steps along the exact rules, away from the boundary and from zero weights."""

from collections.abc import Iterator

import numpy as np

from quadgen.arrays import Floats
from quadgen.generate.solver.levenberg import Linearised, linearise, minimise, stalls
from quadgen.generate.solver.system import MomentSystem, Trial

_LONGEST_STEP = 0.5
_INWARD_STEPS = 30


def centred(system: MomentSystem, trial: Trial, local: Linearised) -> Trial:
    """One step up the barrier Σ log w + Σ log λ, exact to first order. It gives the next move room."""
    step = _uphill(trial, local, 1 / trial.coordinates, np.ones(len(trial.weights)))
    return system.moved(trial, local.tangent, step * min(1.0, _LONGEST_STEP / (np.abs(step).max() + 1e-300)))


def inward_steps(system: MomentSystem, trial: Trial) -> Iterator[Trial]:
    """Exact rules with the same orbits, whose smallest coordinates grow."""
    if system.unknowns[trial.types].sum() <= system.equations:
        return
    length, local = _LONGEST_STEP, None
    for _ in range(_INWARD_STEPS):
        local = local or linearise(system, trial)
        by_coordinate, by_weight = _crowding(system, trial)
        step = _uphill(trial, local, by_coordinate / trial.coordinates, by_weight)
        if np.abs(step).max() < 1e-6 * by_coordinate.max() or length < 0.01:
            break
        moved = system.moved(trial, local.tangent, step * length / np.abs(step).max())
        fit = minimise(system, moved, stalls(0.5, window=3))
        before, after = (sum(map(np.sum, _crowding(system, each))) for each in (trial, fit.trial))
        if not fit.exact or after >= before:
            length /= 3
            continue
        trial, local, length = fit.trial, None, min(1.5 * length, 1.0)
        yield trial
        if after > 0.99 * before:
            break


def _crowding(system: MomentSystem, trial: Trial) -> tuple[Floats, Floats]:
    """Penalties that the smallest coordinates dominate, and weights only once they are tiny."""
    shares = trial.weights / system.sizes[trial.types] * system.nodes(trial)
    return (trial.coordinates * system.degree**2) ** -2, (shares * 1e4) ** -2


def _uphill(trial: Trial, local: Linearised, by_coordinate: Floats, by_log_weight: Floats) -> Floats:
    """A gradient, in the solver's variables and projected on the null space of the Jacobian."""
    tangent = local.tangent
    gradient = (tangent.directions * by_coordinate[tangent.owners].T).sum(axis=0)
    gradient[tangent.firsts] = by_log_weight
    return local.projected(gradient)
