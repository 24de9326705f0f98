"""Minimum-norm Levenberg-Marquardt: solve (JJᵀ + μI) y = −g and step by Jᵀy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from quadgen.arrays import Floats
from quadgen.generate.system import MomentSystem, Trial

EXACT = 1e-11


class Fit(NamedTuple):
    trial: Trial
    residual: Floats
    norm: float

    @property
    def exact(self) -> bool:
        return self.norm < EXACT


def gram(jacobian: Floats) -> Floats:
    """The lower triangle of JJᵀ."""
    return blas.dsyrk(1.0, jacobian.T, trans=1, lower=1)  # type: ignore[no-any-return]


def cholesky(matrix: Floats, damping: float) -> Floats | None:
    damped = matrix.copy(order="F")
    damped.ravel(order="F")[:: len(damped) + 1] += damping
    factor, failed = lapack.dpotrf(damped, lower=1, overwrite_a=1, clean=0)
    return None if failed else factor


def cholesky_solve(factor: Floats, right: Floats) -> Floats:
    halfway = blas.dtrsv(factor, right, lower=1)
    return blas.dtrsv(factor, halfway, lower=1, trans=1, overwrite_x=1)  # type: ignore[no-any-return]


def measure(system: MomentSystem, trial: Trial) -> Fit:
    residual = system.residual(trial)
    return Fit(trial, residual, float(residual @ residual) ** 0.5)


def minimise(
    system: MomentSystem,
    trial: Trial,
    give_up: Callable[[list[float]], bool],
    goal: float = EXACT,
    caution: float = 0.3,
) -> Fit:
    """Lower ‖g‖ until it is below `goal`, or until `give_up` says so from the history of its values."""
    fit = measure(system, trial)
    history = [fit.norm]
    tangent = None
    while fit.norm >= goal and not give_up(history):
        if tangent is None:
            tangent = system.tangent(fit.trial)
            normal = gram(tangent.jacobian)
        damping = caution * fit.norm**2 + 1e-15 * normal[0, 0]
        factor = cholesky(normal, damping)
        gain = -1.0
        if factor is not None:
            dual = cholesky_solve(factor, -fit.residual)
            step, linear = dual @ tangent.jacobian, -damping * dual
            promised = max(fit.norm**2 - linear @ linear, 1e-300)
            new = measure(system, system.moved(fit.trial, tangent, step))
            if fit.norm**2 - new.norm**2 < 0.7 * promised:
                # A second-order correction with the same factor follows curved valleys.
                step += cholesky_solve(factor, linear - new.residual) @ tangent.jacobian
                corrected = measure(system, system.moved(fit.trial, tangent, step))
                new = corrected if corrected.norm < new.norm else new
            gain = (fit.norm**2 - new.norm**2) / promised
        if gain > 0:
            caution *= 0.25 if gain > 0.7 else 2.0 if gain < 0.25 else 1.0
            fit, tangent = new, None
        else:
            caution *= 6
        history.append(fit.norm)
    return fit


def stalls(drop: float, window: int = 8, limit: int = 400) -> Callable[[list[float]], bool]:
    """Give up when ‖g‖ falls by less than the share `drop` in `window` iterations, or after `limit` of them."""
    return lambda history: (
        len(history) > limit or (len(history) > window and history[-1] > (1 - drop) * history[-1 - window])
    )
