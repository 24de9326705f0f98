"""The equations of a rule with extra weights on a simplex: its own, and those of one facet's rules.

The group is every permutation, so all facets have the same rule, and an orbit with a zero coordinate meets
a facet in one orbit of that facet's group.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import arb, arb_mat

from quadgen.check.proof.choices import independent_polynomials
from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.family import NotProvedError, OrbitFamily, Pattern, largest
from quadgen.check.proof.polynomials import Domain
from quadgen.elements.nodes import Nodes
from quadgen.kinds.request import Request
from quadgen.support.arrays import Floats, Numbers


def facet_degrees(request: Request) -> dict[str, int]:
    """On a simplex, for each column of extra weights, the most that a facet demands of it."""
    return {
        name: max(demand.space.degree for demand in request.demands if demand.column == name)
        for name in request.extra_columns
    }


class FacetEquations:
    """The unknowns are those of `volume`, and then for each name each `touching` orbit's total on one facet.

    Striking a zero from a point leaves the same coordinates free, so the unknowns of the facet's own `family`
    are some of these: the `columns` of that name's `equations`.
    """

    def __init__(self, volume: Equations, degrees: Mapping[str, int]) -> None:
        element, family = volume.domain.element, volume.family
        if set(family.group) != set(element.full.permutations):
            raise NotProvedError("the facets' rules are proved only with full symmetry")
        self.volume, self.touching = volume, [o for o, pattern in enumerate(family.patterns) if pattern.zeros]
        shape = element.facet_shape
        domain, group = Domain.of(shape), shape.full.permutations
        self.family = OrbitFamily(shape, group, [_on_facet(family.patterns[o]) for o in self.touching])
        self.equations = {
            name: Equations(domain, self.family, degree, independent_polynomials(domain, group, degree))
            for name, degree in degrees.items()
        }

        self.first, count = int(family.used.sum()), len(self.touching)
        shared = (np.cumsum(family.used).reshape(family.used.shape) - 1)[self.touching, :-2]
        self._totals = {name: self.first + k * count + np.arange(count) for k, name in enumerate(degrees)}
        self.columns = {name: np.c_[shared, own][self.family.used] for name, own in self._totals.items()}

    def nodes(self, unknowns: Numbers) -> Nodes:
        """As `OrbitFamily.nodes`, with their extra weights."""
        family, extra = self.volume.family, {}
        for name, totals in self._totals.items():
            shares = np.full(len(family.patterns), arb(0))
            shares[self.touching] = unknowns[totals] / self.family.sizes.astype(object)
            rows = zip(family.patterns, family.images, shares, strict=True)
            extra[name] = np.concatenate(
                [np.isin(own, pattern.zeros).astype(object) * v for pattern, own, v in rows]
            )
        return replace(family.nodes(unknowns[: self.first]), extra=extra)


class JointEvaluation:
    """All sets of equations at the exact unknowns x, one above the other."""

    def __init__(self, facet: FacetEquations, x: Numbers) -> None:
        self.x, self._columns = x, (np.arange(facet.first), *facet.columns.values())
        blocks = zip((facet.volume, *facet.equations.values()), self._columns, strict=True)
        self._blocks = [Evaluation(equations, x[columns]) for equations, columns in blocks]

    @cached_property
    def residual(self) -> Numbers:
        return np.concatenate([block.residual for block in self._blocks])

    @cached_property
    def jacobian(self) -> arb_mat:
        return arb_mat(self._stacked([np.array(block.jacobian.tolist()) for block in self._blocks]).tolist())

    @cached_property
    def rounded_jacobian(self) -> tuple[Floats, Floats]:
        matrices, errors = zip(*(block.rounded_jacobian for block in self._blocks), strict=True)
        return self._stacked(list(matrices)), self._stacked(list(errors))

    def curvature(self, reach: arb) -> arb:
        """The largest of theirs: each equation is in one block, and choosing columns raises no norm."""
        return largest(np.array([block.curvature(reach) for block in self._blocks]))

    def _stacked(self, matrices: list[Numbers]) -> Numbers:
        wide = [np.zeros((len(matrix), len(self.x)), matrix.dtype) for matrix in matrices]
        for rows, columns, matrix in zip(wide, self._columns, matrices, strict=True):
            rows[:, columns] = matrix
        return np.vstack(wide)


def _on_facet(pattern: Pattern) -> Pattern:
    """Without its last zero."""
    *zeros, struck = pattern.zeros
    if pattern.zeros != tuple(k for k, first in enumerate(pattern.firsts) if first == pattern.zeros[0]):
        raise NotProvedError("the nodes on the facets do not fall into whole orbits")
    labels = [first for k, first in enumerate(pattern.firsts) if k != struck]
    return Pattern(tuple(map(labels.index, labels)), tuple(zeros))
