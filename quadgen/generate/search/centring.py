"""Room for the next move: a step along the exact rules, away from the boundary and from zero weights."""

import numpy as np

from quadgen.generate.solver.levenberg import Linearised
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.tune import P


def centred(system: MomentSystem, trial: Trial, local: Linearised) -> Trial:
    """One step up the barrier Σ log w + Σ log slack, exact to first order."""
    tangent = local.tangent
    gradient = (tangent.directions / trial.slacks[tangent.owners]).sum(axis=1)
    gradient[tangent.firsts[:-1]] = 1
    step = local.projected(gradient)
    return system.moved(trial, tangent, step * min(P.cgain, P.clen / (np.abs(step).max() + 1e-300)))
