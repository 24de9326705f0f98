"""The equations of a summation-by-parts rule on a simplex: its own, and those of one facet's rule.

The group is every permutation, so all facets have the same rule, and an orbit with a zero coordinate meets
a facet in one orbit of that facet's group.
"""

from functools import cached_property

import numpy as np
from flint import arb, arb_mat

from quadgen.check.proof.choices import independent_polynomials
from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.family import Family, Kind, Nodes, NotProvedError, largest
from quadgen.check.proof.polynomials import Domain
from quadgen.support.arrays import Floats, Numbers


def facet_degree(degree: int) -> int:
    return degree + degree % 2


class Facet:
    """The unknowns are those of `volume`, and then each `touching` orbit's total weight on one facet.

    Striking a zero from a point leaves the same coordinates free, so the facet's own unknowns are some of
    these: its `columns`.
    """

    def __init__(self, volume: Equations) -> None:
        element, family = volume.domain.element, volume.family
        if set(family.group) != set(element.full.permutations):
            raise NotProvedError("the facets' rules are proved only with full symmetry")
        self.volume, self.touching = volume, [o for o, kind in enumerate(family.kinds) if kind.zeros]
        shape, degree = element.facet_shape, facet_degree(volume.degree)
        domain, group = Domain.of(shape), shape.full.permutations
        own = Family(shape, group, [_on_facet(family.kinds[o]) for o in self.touching])
        self.equations = Equations(domain, own, degree, independent_polynomials(domain, group, degree))

        self.first = int(family.used.sum())
        numbers = np.cumsum(family.used).reshape(family.used.shape) - 1
        weights = self.first + np.arange(len(self.touching))
        self.columns = np.c_[numbers[self.touching, :-2], weights][own.used]

    def nodes(self, unknowns: Numbers) -> Nodes:
        """As `Family.nodes`, with their facet weights."""
        family = self.volume.family
        shares = np.full(len(family.kinds), arb(0))
        shares[self.touching] = unknowns[self.first :] / self.equations.family.sizes.astype(object)
        rows = zip(family.kinds, family.images, shares, strict=True)
        weights = [np.isin(own, kind.zeros).astype(object) * v for kind, own, v in rows]
        return family.nodes(unknowns[: self.first])._replace(facet_weights=np.concatenate(weights))


class Joint:
    """Both sets of equations at the exact unknowns x, one above the other."""

    def __init__(self, facet: Facet, x: Numbers) -> None:
        self.x, self._columns = x, (np.arange(facet.first), facet.columns)
        self._blocks = [
            Evaluation(facet.volume, x[: facet.first]),
            Evaluation(facet.equations, x[facet.columns]),
        ]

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
        """The larger of the two: each equation is in one block, and choosing columns raises no norm."""
        return largest(np.array([block.curvature(reach) for block in self._blocks]))

    def _stacked(self, matrices: list[Numbers]) -> Numbers:
        wide = [np.zeros((len(matrix), len(self.x)), matrix.dtype) for matrix in matrices]
        for rows, columns, matrix in zip(wide, self._columns, matrices, strict=True):
            rows[:, columns] = matrix
        return np.vstack(wide)


def _on_facet(kind: Kind) -> Kind:
    """Without its last zero."""
    *zeros, struck = kind.zeros
    if kind.zeros != tuple(k for k, first in enumerate(kind.firsts) if first == kind.zeros[0]):
        raise NotProvedError("the nodes on the facets do not fall into whole orbits")
    labels = [first for k, first in enumerate(kind.firsts) if k != struck]
    return Kind(tuple(map(labels.index, labels)), tuple(zeros))
