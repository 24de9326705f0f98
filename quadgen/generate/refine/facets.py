"""The equations of a summation-by-parts rule on a triangle or tetrahedron: the volume's, then a facet's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadgen.generate.refine.rationals import doubles
from quadgen.generate.refine.system import MomentSystem, Unknowns
from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FacetSystem(MomentSystem):
    """Values have a point's facet weights between its coordinates and its orbit's weight.

    `on_facets` is 1 for those that are not zero. The symmetry is full, so one facet stands for all.
    """

    on_facets: Ints

    @cached_property
    def facet(self) -> MomentSystem:
        # It gives only residuals and derivatives, which ask for no orbit's type.
        group = self.group.element.facet_shape.full
        return MomentSystem(group, np.empty(0, np.int64), self.degree + self.degree % 2)

    @property
    def degrees(self) -> Floats:
        return np.append(super().degrees, self.facet.degrees)

    def settled(self, values: Numbers, zeros: Numbers) -> Numbers:
        result = super().settled(values, zeros | (self.on_facets > 0))
        weights = result[:, self.width : -1]
        means = weights.sum(axis=1) / np.maximum(self.on_facets.sum(axis=1), 1).astype(object)
        weights[:] = means[:, None] * self.on_facets.astype(object)
        return result

    def unknowns(self, values: Numbers, pinned: Numbers) -> Unknowns:
        volume = super().unknowns(values, pinned | (self.on_facets > 0))
        rows = np.flatnonzero(self.on_facets.any(axis=1))
        weights = np.abs(doubles(values[rows, self.width : -1])).max(axis=1)
        return Unknowns(
            np.append(volume.rows, rows),
            np.vstack([volume.directions, np.pad(self.on_facets[rows], ((0, 0), (self.width, 1)))]),
            np.append(volume.scales, weights + 1e-3 * weights.mean()),
        )

    def rough_residual(self, values: Numbers) -> Floats:
        return np.append(super().rough_residual(values), self.facet.rough_residual(self._facet_rule(values)))

    def residual(self, values: Numbers, bits: int) -> tuple[Floats, int]:
        parts = super().residual(values, bits), self.facet.residual(self._facet_rule(values), bits)
        common = max(power for _, power in parts)
        return np.concatenate([np.ldexp(part, power - common) for part, power in parts]), common

    def derivatives(self, rows: Ints, values: Floats, steps: Floats) -> Floats:
        on_facet = self.facet.derivatives(rows, self._on_facet(rows, values), self._on_facet(rows, steps))
        return np.vstack(
            [super().derivatives(rows, values, steps), on_facet * self.on_facets[rows].any(axis=1)]
        )

    def _facet_rule(self, values: Numbers) -> Numbers:
        rows = np.flatnonzero(self.on_facets.any(axis=1))
        return self._on_facet(rows, values[rows])

    def _on_facet(self, rows: Ints, values: Numbers) -> Numbers:
        """These rows' values, or changes of them, as orbits of the facet."""
        sizes = np.array([kind.size for kind in self.group.orbit_types])[self.types[rows]]
        others = np.arange(self.width) != self.on_facets[rows].argmax(axis=1)[:, None]
        totals = values[:, self.width : -1].sum(axis=1) * sizes.astype(values.dtype) / self.width
        return np.column_stack([values[:, : self.width][others].reshape(len(rows), -1), totals])
