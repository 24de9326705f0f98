"""Equations under which nodes may stray a little outside. No such rule is ever reported."""

import numpy as np

from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats


class LeewaySystem(MomentSystem):
    """Depths are in units of 1/(degree + 2)², which is about how far inside the outermost nodes lie."""

    def __init__(self, strict: MomentSystem) -> None:
        super().__init__(strict.request, strict.group, strict.exponent, strict.margin)
        self.strict, self._unit = strict, 1 / (self.degree + 2) ** 2
        self.watch = lambda norm: strict.watch(norm)
        # Past a cone's apex the other slacks mean nothing.
        self._may_stray = ~np.isin(np.arange(self.width), self.layout.scales)

    def depths(self, trial: Trial) -> Floats:
        """How far each orbit lies past the strict margin. It is negative for those inside."""
        return np.asarray((self.strict.margin - trial.slacks.min(axis=1)) / self._unit)

    def allow(self, depth: float) -> None:
        self.margin = self.strict.margin - depth * self._unit
        self.layout.margins[:] = np.where(self._may_stray, self.margin, self.strict.margin)
