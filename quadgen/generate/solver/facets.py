"""The moment system of a summation-by-parts rule: orbits may lie on the facets, and are a rule there too.

An orbit's stiffness is its nodes' weight on a facet over their weight in the volume. A solver's time step
falls as the largest grows. It is kept as two more slacks, t and 1 − t, where t is its share of the most
that is ever allowed. So the steps that keep nodes inside also keep the facets' weights positive and the
stiffness under a cap, which is the margin of 1 − t. Inside the element, t is pinned at zero.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf

import numpy as np

from quadgen.basis.invariant import invariant_basis
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits, classify_all, classify_closed
from quadgen.elements.shapes import Group
from quadgen.generate.solver.levenberg import ROUGH_GOAL, minimise, too_slow
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Tangent, Trial, TypeTable, counted
from quadgen.generate.solver.variables import PINNED
from quadgen.kinds.request import Request
from quadgen.schemes.sbp_work import SLOWING
from quadgen.support.arrays import Floats, Reals

# Stiffness is measured against the least that a rule can have. No orbit may have more than this.
_STIFFEST = 8.0
# A first descent's cap, and the spread of the logarithm of a later one about its model's stiffness.
_USUAL_CAP, _SPREAD = 1.9, 0.2
# A plain run's caps, in turn. Each looser one frees more nodes to go, and the least work of all is kept.
_PLAIN_CAPS = (1.5, 1.9, 2.5, 3.3)
# On several facets a node is stiffer, though not by their number, since the flow enters through only some.
_SHARED = 0.6
# The facet's equations count for this much beside the volume's.
_FACET_WEIGHT = 0.5
# The shares by which `softening` lowers the cap, at first and at last, and how soon it gives up a cut.
_FIRST_CUT, _LAST_CUT, _PACE = 0.15, 0.01, 0.5


class StiffnessSystem(MomentSystem):
    cost_error, reporting_period = 0.1, inf

    def __init__(self, request: Request, group: Group, exponent: float = 0.0, margin: float = 0.0) -> None:
        _, self._demand = request.distinct_demands(group)
        super().__init__(request, group, exponent, margin)
        element, degree, space, self._zeros = group.element, self.degree, self._demand.space, self.types.zeros
        facet = invariant_basis(space.shape.full, space.degree, exponent)
        self.facet_basis = replace(facet, offset=1, width=self.width)
        self.means = np.append(
            self.means, _FACET_WEIGHT * (facet.means if exponent else np.eye(1, len(facet.means))[0])
        )
        self.equations = len(self.means)
        least = (degree // 2 + 1) * (degree // 2 + element.dimension) / element.dimension
        scales = _FACET_WEIGHT * _STIFFEST * least / element.width * self._zeros ** (1 - _SHARED)
        self.layout.facet_scales[:] = scales

    def cost(self, trial: Trial) -> float:
        """A stand-in for the work, which is the nodes times the spectral radius."""
        return float(self.nodes(trial) * self.stiffness(trial) ** SLOWING)

    def stiffness(self, trial: Trial) -> float:
        return float(trial.slacks[:, -2].max() * _STIFFEST)

    def cap(self, stiffness: float) -> None:
        self.layout.margins[-1] = 1 - min(stiffness / _STIFFEST, 1)

    @contextmanager
    def descending(self, random: np.random.Generator, model: Trial | None) -> Iterator[None]:
        if model is None:
            # A low degree leaves little choice, and may need much more than is usual.
            self.cap(_USUAL_CAP * (1 + random.exponential(1 / self.degree)))
        else:
            self.cap(self.stiffness(model) * random.lognormal(_SPREAD / 2, _SPREAD))
        try:
            yield
        finally:
            self.cap(_STIFFEST)

    def loosening(self) -> Iterator[None]:
        for stiffness in _PLAIN_CAPS:
            self.cap(stiffness)
            yield
        self.cap(_STIFFEST)

    def softening(self, trial: Trial) -> Iterator[tuple[Trial, float]]:
        """It lowers the cap of its descent."""
        cut = _FIRST_CUT
        while self.spare(trial) > 0 and cut > _LAST_CUT:
            self.cap(self.stiffness(trial) * (1 - cut))
            fit = minimise(self, self.inside(trial), too_slow(_PACE), ROUGH_GOAL)
            if fit.norm < ROUGH_GOAL and sound(self, fit.trial):
                trial = fit.trial
                yield trial, self.cost(trial)
            else:
                cut /= 3

    def tangent(self, trial: Trial, rough: bool = False) -> Tangent:
        volume, (vectors, (w, dw)) = super().tangent(trial, rough), self._columns(trial)[1:]
        scales, t, dt = self.layout.facet_scales[trial.types][volume.owners], *vectors[1:, :, -2]
        jacobian = self._with_facet(
            volume.jacobian, vectors[1], vectors[2], scales * w * t, scales * (dw * t + w * dt)
        )
        return volume._replace(jacobian=jacobian)

    def values(self, kind: int, slacks: Floats) -> Reals:
        weights = self.layout.facet_scales[kind] * slacks[:, -2]
        return self._with_facet(super().values(kind, slacks), slacks, 0 * slacks, 0 * weights, weights)

    def residual(self, trial: Trial) -> Floats:
        on_facet = self.facet_basis.moments(trial.slacks, self._facet_totals(trial))
        return np.append(self.basis.moments(trial.slacks, trial.weights), on_facet) - self.means

    def collapsed(self, trial: Trial) -> Trial:
        """An orbit that has just reached a facet starts with half of the stiffness allowed."""
        slacks, allowed = trial.slacks.copy(), 1 - self.layout.margins[-1]
        slacks[:, :-2] /= slacks[:, :-2].sum(axis=1, keepdims=True)
        slacks[(self._zeros[trial.types] > 0) & (slacks[:, -2] == 0), -2:] = allowed / 2, 1 - allowed / 2
        return trial._replace(slacks=slacks)

    def trial(self, orbits: Orbits) -> Trial:
        types, points = classify_closed(self.group, orbits.coordinates)
        # A lattice has none, and `collapsed` gives it a start.
        on_facets = orbits.rows.extra.get(self._demand.column, 0 * points)
        totals = on_facets.sum(axis=1) * orbits.sizes / orbits.element.width
        t = totals * _FACET_WEIGHT / np.maximum(orbits.weights * self.layout.facet_scales[types], 1e-300)
        return self.collapsed(Trial(types, np.column_stack([points, t, 1 - t]), orbits.weights.copy()))

    def orbits(self, trial: Trial) -> Orbits:
        types, points = classify_all(self.group, trial.slacks[:, :-2], 0.0)
        on_each = self.sizes[trial.types] * np.maximum(self._zeros[trial.types], 1) / points.shape[1]
        on_facets = (self._facet_totals(trial) / _FACET_WEIGHT / on_each)[:, None] * (points == 0)
        return Orbits(self.group, types, Nodes(points, trial.weights, {self._demand.column: on_facets}))

    def _with_facet(self, volume: Reals, points: Floats, directions: Floats, w: Floats, dw: Floats) -> Reals:
        """The padding goes by the precision, and a high degree's volume keeps doubles even when rough."""
        rough = volume.dtype == np.float32
        return np.vstack([volume, self.facet_basis.padded_derivatives(points, directions, w, dw, rough)])

    def _facet_totals(self, trial: Trial) -> Floats:
        return np.asarray(trial.weights * trial.slacks[:, -2] * self.layout.facet_scales[trial.types])

    def _type_table(self) -> TypeTable:
        """With the two slacks of the stiffness, and the facet's conditions."""
        volume, space, width = super()._type_table(), self._demand.space, self.group.element.width
        # The midpoints of a triangle's edges have degree 2, with an unknown too few.
        degree = 1 if (space.shape.dimension, space.degree) == (2, 2) else space.degree
        supply, needed = zip(*counted(self.group.closed_types.types, space.shape.full, degree), strict=True)
        unknowns = volume.unknowns + (volume.zeros > 0)
        stiffness = np.where(volume.zeros, width, PINNED), np.full(len(unknowns), width + 1)
        return volume._replace(
            unknowns=unknowns,
            equals=np.column_stack([volume.equals, *stiffness]),
            collapses=tuple(
                tuple((new, (*g, width, width + 1)) for new, g in own) for own in volume.collapses
            ),
            # A repair heeds the last condition first, so the volume's own stay last.
            supply=np.column_stack([unknowns, *supply, volume.supply]),
            needed=np.r_[volume.needed[0] + needed[0], needed, volume.needed],
        )
