"""Newton steps of bounded length, taken even uphill: the way on where Levenberg–Marquardt crawls.

Where a rule is locally a lattice, some polynomials all but vanish twice at every node, and the Jacobian is
nearly singular. Their moments take a long, curved way to mend. A long step spoils the other moments
on the way, so ‖g‖ is no guide, but those are cheap to mend again.
"""

import numpy as np

from quadgen.generate.solver.levenberg import CAUTION, ROUGH_DAMPING, Fit, factored, measure, normal_equations
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats

# On the quadrilateral the residual can stall near 1e-8 with no exact rule near, but hardly below this.
SURELY_EXACT = 1e-10
# In node spacings, or shares of a weight.
_LONGEST_STEP = 0.5
# Corrections are damped by this share of JJᵀ, so that they leave the ill-conditioned moments alone.
_CORRECTION_DAMPING = 1e-3
# Each costs only a residual, since it reuses the factor. They end sooner once one gains less than a tenth.
_CORRECTIONS = 6
# Steps may go uphill, so only a residual this large shows that they have left the rule behind.
_LOST = 0.3


def newton(system: MomentSystem, trial: Trial, goal: float, iterations: int) -> Fit:
    """The last fit, which is the only good one if ‖g‖ is below `goal`."""
    fit = measure(system, trial)
    for _ in range(iterations):
        if not goal < fit.norm < _LOST:
            break
        system.watch(fit.norm)
        fit = _step(system, fit)
    return fit


def _step(system: MomentSystem, fit: Fit) -> Fit:
    damping = CAUTION * fit.norm**2
    # JJᵀ starts with the sum of the squared weights.
    scale = float(fit.trial.weights @ fit.trial.weights)
    tangent, normal = normal_equations(system, fit.trial, rough=damping > ROUGH_DAMPING * scale)
    step = factored(system, tangent, normal, damping + 1e-12 * scale).shortest_step(-fit.residual)
    step *= min(1.0, _LONGEST_STEP / (np.abs(step).max() + 1e-300))
    promised = fit.residual + tangent.jacobian @ step.astype(normal.dtype)
    rough = tangent._replace(jacobian=tangent.jacobian.astype(np.float32, copy=False))
    firm = factored(
        system, rough, normal.astype(np.float32, copy=False), damping + _CORRECTION_DAMPING * scale
    )

    def after(step: Floats) -> Fit:
        return measure(system, system.moved(fit.trial, tangent, step))

    best = after(step)
    for _ in range(_CORRECTIONS):
        step = step + firm.shortest_step(missing := promised - best.residual)
        if np.linalg.norm(promised - (new := after(step)).residual) > 0.9 * np.linalg.norm(missing):
            break
        best = new
    return best
