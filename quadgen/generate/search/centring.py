"""Room for the next move: a step along the exact rules, away from the boundary and from zero weights."""

import numpy as np

from quadgen.generate.solver.levenberg import Linearised
from quadgen.generate.solver.system import MomentSystem, Trial

# In node spacings, or shares of a weight. The step is exact only to first order, so it must be short.
_LONGEST_STEP = 0.6


def centred(system: MomentSystem, trial: Trial, local: Linearised) -> Trial:
    """One step up the barrier Σ log w + Σ log slack, exact to first order."""
    tangent = local.tangent
    room = np.abs(trial.slacks - system.layout.margins) + 1e-300
    gradient = (tangent.directions / room[tangent.owners]).sum(axis=1)
    gradient[tangent.firsts[:-1]] = 1
    step = local.projected(gradient)
    return system.moved(trial, tangent, step * min(2.0, _LONGEST_STEP / (np.abs(step).max() + 1e-300)))
