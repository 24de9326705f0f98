"""Spending a summation-by-parts rule's spare unknowns on a lower stiffness, and so a longer time step."""

from quadgen.generate.solver.facets import FacetSystem
from quadgen.generate.solver.levenberg import ROUGH_GOAL, minimise, too_slow
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial

# The shares by which the cap is lowered, at first and at last.
_FIRST_CUT, _LAST_CUT = 0.15, 0.01
_PACE = 0.5


def softened(system: MomentSystem, trial: Trial) -> Trial:
    """The trial itself, if it has no stiffness or no freedom. It lowers the cap of its descent."""
    cut = _FIRST_CUT
    while isinstance(system, FacetSystem) and system.spare(trial) > 0 and cut > _LAST_CUT:
        system.cap(system.stiffness(trial) * (1 - cut))
        fit = minimise(system, system.inside(trial), too_slow(_PACE), ROUGH_GOAL)
        if fit.norm < ROUGH_GOAL and sound(system, fit.trial):
            trial = fit.trial
        else:
            cut /= 3
    return trial
