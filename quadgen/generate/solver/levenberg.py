"""Minimum-norm Levenberg-Marquardt: solve (JJᵀ + μI) y = −g and step by Jᵀy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from quadgen.arrays import Floats
from quadgen.generate.solver.system import MomentSystem, Tangent, Trial
from quadgen.tune import P

EXACT = 1e-11

GiveUp = Callable[[list[float]], bool]


class Fit(NamedTuple):
    trial: Trial
    residual: Floats
    norm: float

    @property
    def exact(self) -> bool:
        return self.norm < EXACT


class Linearised(NamedTuple):
    """A Jacobian with the Cholesky factor L of JJᵀ + μI."""

    tangent: Tangent
    factor: Floats

    def dual(self, right: Floats) -> Floats:
        """(JJᵀ + μI)⁻¹ times `right`."""
        solve = blas.strsv if self.factor.dtype == np.float32 else blas.dtrsv
        halfway = solve(self.factor, right, lower=1)
        return np.asarray(solve(self.factor, halfway, lower=1, trans=1, overwrite_x=1))

    def projected(self, steps: Floats) -> Floats:
        """The part of a step, or of each column of steps, that leaves the residual alone."""
        jacobian = self.tangent.jacobian[:, : len(steps)]
        solve = lapack.spotrs if jacobian.dtype == np.float32 else lapack.dpotrs
        return np.asarray(
            steps - jacobian.T @ solve(self.factor, jacobian @ steps.astype(jacobian.dtype), lower=1)[0]
        )

    def whitened(self) -> Floats:
        """(L⁻¹J)ᵀ, a row for each unknown."""
        solve = blas.strsm if self.factor.dtype == np.float32 else blas.dtrsm
        return np.asarray(solve(1.0, self.factor, self.tangent.jacobian.T, side=1, lower=1, trans_a=1))


def linearise(system: MomentSystem, trial: Trial, share: float = 1e-13) -> Linearised:
    """With a damping of that share of JJᵀ; by default the least that rounding allows."""
    tangent = system.tangent(trial, share >= P.single)
    normal = _gram(tangent.jacobian)
    damping = share * float(normal[0, 0]) + 1e-30
    while (factor := _cholesky(normal, damping)) is None:
        damping *= 100
    return Linearised(tangent, factor)


def measure(system: MomentSystem, trial: Trial) -> Fit:
    residual = system.residual(trial)
    return Fit(trial, residual, float(residual @ residual) ** 0.5)


def minimise(system: MomentSystem, trial: Trial, give_up: GiveUp, goal: float = EXACT) -> Fit:
    """Lower ‖g‖ until it is below `goal`, or until `give_up` says so from the history of its values."""
    fit = measure(system, trial)
    history = [fit.norm]
    caution, tangent = P.caution, None
    while fit.norm > goal and not give_up(history):
        system.watch(fit.norm)
        if tangent is None:
            single = caution * fit.norm**2 * len(fit.trial.weights) > P.single
            tangent = system.tangent(fit.trial, single)
            normal = _gram(tangent.jacobian)
        damping = caution * fit.norm**2 + 1e-15 * float(normal[0, 0])
        factor = _cholesky(normal, damping)
        gain = -1.0
        if factor is not None:
            new, gain = _step(system, fit, Linearised(tangent, factor), damping, goal)
        if gain > 0:
            caution *= 0.25 if gain > 0.7 else 2.0 if gain < 0.25 else 1.0
            fit, tangent = new, None
        else:
            caution *= 6
        history.append(fit.norm)
    return fit


def stalls(drop: float, window: int = 8, limit: int = 400) -> GiveUp:
    """Give up when ‖g‖ falls by less than the share `drop` in `window` iterations, or after `limit`."""
    return lambda history: (
        len(history) > limit or (len(history) > window and history[-1] > (1 - drop) * history[-1 - window])
    )


def _step(
    system: MomentSystem, fit: Fit, local: Linearised, damping: float, goal: float
) -> tuple[Fit, float]:
    """The fit after one damped step, and its fall in ‖g‖² as a share of what the linear model promised."""
    tangent = local.tangent
    dual = local.dual(-fit.residual)
    step, linear = dual @ tangent.jacobian, -damping * dual
    promised = max(fit.norm**2 - float(linear @ linear), 1e-300)
    new = measure(system, system.moved(fit.trial, tangent, step))
    # Corrections with the same factor follow curved valleys, at a small part of the cost of a new one.
    for _ in range(P.corr):
        if new.norm < goal or new.norm**2 < 1.2 * (fit.norm**2 - promised):
            break
        step += local.dual(linear - new.residual) @ tangent.jacobian
        corrected = measure(system, system.moved(fit.trial, tangent, step))
        worthwhile = corrected.norm < 0.7 * new.norm
        new = corrected if corrected.norm < new.norm else new
        if not worthwhile:
            break
    return new, (fit.norm**2 - new.norm**2) / promised


def _gram(jacobian: Floats) -> Floats:
    """The lower triangle of JJᵀ."""
    product = blas.ssyrk if jacobian.dtype == np.float32 else blas.dsyrk
    return np.asarray(product(1.0, jacobian.T, trans=1, lower=1))


def _cholesky(matrix: Floats, damping: float) -> Floats | None:
    damped = matrix.copy(order="F")
    damped.ravel(order="F")[:: len(damped) + 1] += damping
    factorise = lapack.spotrf if matrix.dtype == np.float32 else lapack.dpotrf
    factor, failed = factorise(damped, lower=1, overwrite_a=1, clean=0)
    return None if failed else factor
