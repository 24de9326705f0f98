"""The equations of a search that aims at orbit counts. On its way it may keep rules with nodes outside.

Rules with the counts aimed at are far commoner if a few nodes may stray, and how far they do grades them.
So they can be bred towards one that is inside, where a search would otherwise have nothing to go by.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from quadgen.elements.shapes import Group
from quadgen.generate.solver.system import MomentSystem, Trial

# Depths are in units of 1/(degree + 2)², which is about how far inside the outermost nodes lie.
# A descent's leeway is drawn evenly between these, and is none if that is negative.
_LEAST, _MOST = -3.0, 7.0
# An orbit outside costs this share of a general orbit's nodes, and that much more by the root of its depth.
_STRAYING, _DEPTH = 0.1, 0.15


class LeewaySystem(MomentSystem):
    def __init__(self, group: Group, degree: int, exponent: float = 0.0, margin: float = 0.0) -> None:
        super().__init__(group, degree, exponent, margin)
        self._wall, self._unit = margin, 1 / (degree + 2) ** 2
        # Past a cone's apex the other slacks mean nothing.
        self._may_stray = ~np.isin(np.arange(self.width), self.layout.scales)
        self._allow(_MOST)

    def strays(self, trial: Trial) -> bool:
        return bool(trial.slacks.min() <= self._wall)

    def cost(self, trial: Trial) -> float:
        depths = (self._wall - trial.slacks.min(axis=1)) / self._unit
        return self.nodes(trial) + float(
            self.sizes[-1] * (_STRAYING + _DEPTH * depths[depths >= 0] ** 0.5).sum()
        )

    @contextmanager
    def descending(self, random: np.random.Generator, model: Trial | None) -> Iterator[None]:
        # Until there is a rule to show, every node stays inside.
        self._allow(0.0 if model is None else max(random.uniform(_LEAST, _MOST), 0.0))
        try:
            yield
        finally:
            self._allow(_MOST)

    def _allow(self, depth: float) -> None:
        self.margin = self._wall - depth * self._unit
        self.layout.margins[:] = np.where(self._may_stray, self.margin, self._wall)
