"""Minimum-norm Levenberg-Marquardt: solve (JJᵀ + μI) y = −g and step by Jᵀy."""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from quadgen.generate.solver import dense
from quadgen.generate.solver.step import damped_step
from quadgen.generate.solver.system import MomentSystem, Tangent, Trial
from quadgen.support.arrays import Floats, Reals

# The damping is μ = caution·‖g‖². The caution starts here, or lower if μ would be above that share of JJᵀ.
CAUTION, _MOST_DAMPING = 0.01, 0.05
# Single precision is twice as fast. A damping of this share of JJᵀ drowns its rounding, and lets it reach
# ROUGH_GOAL. For a finer goal the solver changes to doubles once it wants less damping.
ROUGH_DAMPING = 1e-6
ROUGH_GOAL = 1e-5
# Below this residual, slow progress shows a curved valley, which `newton` follows sooner.
_CRAWLING = 0.03

_NO_SINGLES, _NO_DOUBLES = ((np.empty((0, 0), real),) * 3 for real in (np.float32, np.float64))

GiveUp = Callable[[list[float]], bool]


class Linearised(NamedTuple):
    """A Jacobian with the Cholesky factor L of JJᵀ + μI, which is stored transposed."""

    tangent: Tangent
    factor: Reals

    def shortest_step(self, change: Floats) -> Floats:
        """The one that makes this change in the residual, but for the damping."""
        step = np.zeros(self.tangent.jacobian.shape[1])
        dense.add_shortest_step(self.model(), change, np.empty_like(change), step)
        return step

    def unremovable(self, residual: Floats) -> float:
        """The size of what a step leaves of a residual: its part in the nearly singular directions."""
        jacobian = self.tangent.jacobian
        return float(
            np.linalg.norm(residual - jacobian @ self.shortest_step(residual).astype(jacobian.dtype))
        )

    def projected(self, step: Floats) -> Floats:
        """The part of a step that leaves the residual alone."""
        jacobian = self.tangent.jacobian
        change = (jacobian[:, : len(step)] @ step.astype(jacobian.dtype)).astype(np.float64)
        return step - self.shortest_step(change)[: len(step)]

    def model(self) -> dense.Model:
        jacobian = self.tangent.jacobian
        return jacobian, self.factor, np.empty((2, max(jacobian.shape)), jacobian.dtype)

    def whitened(self, threads: int | None) -> Reals:
        """L⁻¹J."""
        columns = self.tangent.jacobian.copy()
        dense.whiten(self.factor, columns, threads)
        return columns


class Fit(NamedTuple):
    """`local` is the factor that the last step was taken with."""

    trial: Trial
    residual: Floats
    norm: float
    local: Linearised | None = None


def linearise(system: MomentSystem, trial: Trial, rough: bool = False) -> Linearised:
    """With little more damping than the rounding calls for."""
    tangent, normal = normal_equations(system, trial, rough)
    return factored(system, tangent, normal, (10 * ROUGH_DAMPING if rough else 1e-13) * float(normal[0, 0]))


def factored(system: MomentSystem, tangent: Tangent, normal: Reals, damping: float) -> Linearised:
    """With more damping if rounding fails this much."""
    factor, damping = np.empty_like(normal), damping + 1e-30
    while not dense.cholesky(normal, damping, factor, system.tile_threads) and damping < np.inf:
        damping *= 100
    return Linearised(tangent, factor)


def measure(system: MomentSystem, trial: Trial) -> Fit:
    residual = system.residual(trial)
    return Fit(trial, residual, float(residual @ residual) ** 0.5)


def minimise(system: MomentSystem, trial: Trial, give_up: GiveUp, goal: float) -> Fit:
    """Lower ‖g‖ until it is below `goal`, or until `give_up` says so from the history of its values."""
    fit = measure(system, trial)
    history = [fit.norm]
    caution, tangent, rough = CAUTION, None, True
    while fit.norm > goal and not give_up(history):
        system.watch(fit.norm)
        if tangent is None:
            tangent, normal = normal_equations(system, fit.trial, rough)
            factor = np.empty_like(normal)
        if len(history) == 1:
            caution = min(caution, _MOST_DAMPING * float(normal[0, 0]) / fit.norm**2)
        wanted, least = caution * fit.norm**2, (ROUGH_DAMPING if rough else 1e-15) * float(normal[0, 0])
        local, gain = Linearised(tangent, factor), -1.0
        if dense.cholesky(normal, wanted + least, factor, system.tile_threads):
            new, gain, length = _step(system, fit, local, wanted + least, goal)
        if gain > 0:
            caution *= 3.0 if length < 1 else 0.25 if gain > 0.7 else 2.0 if gain < 0.25 else 1.0
            # A factor that has served well may serve again.
            while goal < new.norm < 0.4 * fit.norm:
                fit, (new, *_) = new, _step(system, new, local, wanted + least, goal)
            fit, tangent = new, None
        else:
            caution = max(12 * caution, 3 * least / fit.norm**2)
        history.append(fit.norm)
        if rough and goal < ROUGH_GOAL and wanted < least and fit.norm > goal:
            rough, tangent = False, None
    return fit


def polished(system: MomentSystem, trial: Trial) -> Fit:
    """A trial that is nearly exact, solved to rounding error."""
    rounding = 1e-16 * system.degree

    def is_done(history: list[float]) -> bool:
        # Near the rounding, another factor gains nothing over one that has been used until it stalled.
        return (len(history) > 1 and history[-1] < 6 * rounding + 1e-15) or stalls(0.5, window=3)(history)

    return minimise(system, trial, is_done, rounding)


def stalls(drop: float, window: int = 8, limit: int = 400) -> GiveUp:
    """Give up when ‖g‖ falls by less than the share `drop` in `window` iterations, or after `limit`."""
    return lambda history: (
        len(history) > limit or (len(history) > window and history[-1] > (1 - drop) * history[-1 - window])
    )


def too_slow(pace: float) -> GiveUp:
    """Give up when log ‖g‖ falls by less than pace·‖g‖^0.4 an iteration, or it only crawls near the goal."""
    return lambda history: (
        len(history) > 2 and log(history[-3] / history[-1]) < 2 * pace * max(history[-1], _CRAWLING) ** 0.4
    )


def normal_equations(system: MomentSystem, trial: Trial, rough: bool) -> tuple[Tangent, Reals]:
    tangent = system.tangent(trial, rough)
    jacobian = tangent.jacobian.astype(np.float32 if rough else np.float64, copy=False)
    return Tangent(jacobian, *tangent[1:]), dense.gram(jacobian, system.tile_threads)


def _step(
    system: MomentSystem, fit: Fit, local: Linearised, damping: float, goal: float
) -> tuple[Fit, float, float]:
    """The fit after one damped step, its fall in ‖g‖² over what was promised, and the step's length."""
    trial, (jacobian, firsts, directions, _) = fit.trial, local.tangent
    slacks, weights = np.empty((3, *trial.slacks.shape)), np.empty((3, len(trial.types)))
    vectors, model = np.empty((6, max(jacobian.shape))), local.model()
    single, double = (model, _NO_DOUBLES) if jacobian.dtype == np.float32 else (_NO_SINGLES, model)
    best, norm, gain, length = damped_step(
        system.basis.tables,
        system.facet_basis.tables,
        len(system.basis.means),
        system.workspace,
        system.means,
        system.layout,
        trial.types,
        trial.slacks,
        trial.weights,
        fit.residual,
        firsts,
        directions,
        single,
        double,
        damping,
        goal,
        slacks,
        weights,
        vectors,
    )
    if gain > 0:
        fit = Fit(
            Trial(trial.types, slacks[best], weights[best]), vectors[best, : system.equations], norm, local
        )
    return fit, gain, length
