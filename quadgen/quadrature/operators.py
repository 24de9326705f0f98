"""A rule's summation-by-parts operator."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadgen.elements import frames
from quadgen.elements.affine import is_affine, is_embedded
from quadgen.elements.nodes import Nodes
from quadgen.elements.products import Factor, factorised, joined
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.kinds.sbp import SummationByParts
from quadgen.quadrature.rule import Rule, finite_reals, fractions, table_of
from quadgen.schemes.sbp_facets import (
    Facet,
    Neighbours,
    Turn,
    by_facet,
    matching_permutations,
    neighbours_in,
    ordered_facets,
)
from quadgen.schemes.sbp_metrics import Metrics, curved_terms
from quadgen.schemes.sbp_operator import MAX_NODES, ROUNDING, exact_derivatives, facet_rules, is_blind
from quadgen.schemes.sbp_polynomials import product_basis, total_degrees
from quadgen.schemes.simplex_basis import basis_at
from quadgen.support.arrays import Floats, Ints, frozen


@dataclass(frozen=True, eq=False, repr=False)
class Operators:
    """Read-only arrays. `D[k] @ u` is the derivative along axis k, exact on the polynomials up to `order`.

    `H` has the weights. With Q = H D, `Q[k] + Q[k].T` is diagonal, and `E[k]` is that diagonal.
    `normals` has a row for each facet, which points outward and is as long as the facet's measure.
    """

    order: int
    H: Floats
    D: Floats
    E: Floats
    normals: Floats
    _rule: Rule

    @cached_property
    def Q(self) -> Floats:
        return _sealed(self.H[:, None] * self.D)

    @cached_property
    def facet_vertices(self) -> Any:
        """Facets × their vertices, numbered in Gmsh's order. On a prism, a list with an array a facet."""
        return self._by_facet([facet.vertices for facet in self._facets])

    @cached_property
    def facet_nodes(self) -> Any:
        """Facets × their nodes, which lie among `facet_vertices` in the same way on every facet."""
        return self._by_facet([facet.nodes for facet in self._facets])

    @property
    def facet_permutations(self) -> Mapping[Turn, Ints]:
        """If a facet's vertex k is the other facet's `turn[k]`, its node i is that one's `[turn][i]`."""
        return MappingProxyType(self._permutations)

    def neighbours(self, cells: ArrayLike) -> Neighbours:
        """The node across from each facet node of a mesh. `cells` has the numbers of each cell's vertices."""
        return neighbours_in(cells, self._facets, self._permutations, len(self.H))

    def interpolation(self, points: ArrayLike) -> Floats:
        """Points × nodes: from values at the nodes to values at these points of the rule's frame.

        It evaluates the nearest polynomial of degree `order`, in the norm of H, so it is exact on those.
        """
        element, where = element_named(self._rule.element), self._coordinates(points, "points")
        matrix = np.ones((len(where), len(self.H)))
        for (nodes, over), block in zip(_factors(self._rule), element.blocks, strict=True):
            degree, roots = len(nodes) - 1 if len(block) == 2 else self.order, np.sqrt(nodes.weights)
            fit = np.linalg.pinv(roots[:, None] * basis_at(nodes.coordinates, degree)) * roots
            matrix *= (basis_at(where[:, block], degree) @ fit)[:, over]
        return matrix

    @cached_property
    def dissipation(self) -> Floats:
        """Symmetric, positive semi-definite, and zero just on the polynomials of total degree `order`.

        Over H it is the projection on the rest, so `-rate * dissipation @ u / H` damps that at this rate.
        """
        element, roots = element_named(self._rule.element), np.sqrt(self.H)[:, None]
        degrees = [self.order] * len(element.factors)
        basis = product_basis(element, self._nodes.coordinates, degrees)
        kept = roots * basis[:, total_degrees(element, degrees) <= self.order]
        rest = roots * np.linalg.qr(kept, mode="complete").Q[:, kept.shape[1] :]
        return _sealed(rest @ rest.T)

    def metrics(self, reference: ArrayLike, positions: ArrayLike) -> Metrics:
        """The metric terms of a curved cell, or of a mesh of them, which keep a free stream to rounding.

        The cell is the polynomial image of the rule's frame that takes the Lagrange nodes `reference`, n × d,
        to `positions`, n × d or cells × n × d. They may come in any order, and be of any degree.
        """
        element, frame = element_named(self._rule.element), self._rule.frame
        places, cells = self._coordinates(reference, "reference points"), finite_reals(positions, "positions")
        if cells.ndim not in (2, 3) or cells.shape[-2:] != (len(places), element.dimension):
            raise InputError(
                f"the positions have shape {cells.shape}, but each cell needs a row for each reference "
                f"point: ({len(places)}, {element.dimension}) or (cells, {len(places)}, {element.dimension})"
            )
        gradients, mesh = _gradients(element, frame), cells.reshape(-1, *cells.shape[-2:])
        found = curved_terms(element, self.order, self._nodes.coordinates, gradients, places, mesh)
        points, jacobian, terms = (each.reshape(cells.shape[:-2] + each.shape[1:]) for each in found)
        if frame == "barycentric":
            # Its H sums to 1, and its axes are those of the unit frame.
            jacobian, terms = (float(frames.volume(element, "unit")) * each for each in (jacobian, terms))
        normals = [
            np.einsum("a,...aki,i->...ik", normal, terms[..., facet.nodes], facet.weights)
            for normal, facet in zip(self.normals, self._facets, strict=True)
        ]
        return Metrics(points, jacobian, terms, by_facet(self._facets, normals, -3))

    @cached_property
    def _nodes(self) -> Nodes:
        return _accurate_nodes(self._rule)

    @cached_property
    def _facets(self) -> list[Facet]:
        return ordered_facets(element_named(self._rule.element), self._nodes)

    @cached_property
    def _permutations(self) -> dict[Turn, Ints]:
        return matching_permutations(self._facets)

    def _by_facet(self, arrays: list[Ints]) -> Any:
        joined = by_facet(self._facets, arrays)
        return [frozen(each, np.int64) for each in joined] if isinstance(joined, list) else _sealed(joined)

    def _coordinates(self, points: ArrayLike, name: str) -> Floats:
        rule, array = self._rule, finite_reals(points, name)
        if array.ndim != 2 or array.shape[1] != rule.points.shape[1]:
            raise InputError(
                f"the {name} have shape {array.shape}, but must be (n, {rule.points.shape[1]}): "
                "a point a row, in the rule's frame"
            )
        return frames.to_coordinates(element_named(rule.element), array, rule.frame)

    def __repr__(self) -> str:
        return f"<Operators of order {self.order}, {len(self.H)} nodes, {len(self.D)}-D>"


def operators(rule: Rule) -> Operators:
    """The operator of a rule with `sbp=True`, in the rule's frame and its order of nodes.

    In the barycentric frame the axes are the coordinates 1 to d, with coordinate 0 making up their sum.
    So D is the unit frame's, while H, Q, E and the normals are divided by that frame's volume.
    """
    request = _checked(rule)
    element, order, gradients = request.shape, request.order, _gradients(request.shape, rule.frame)
    factors = _factors(rule)
    matrices = np.zeros((rule.dimension, rule.nodes, rule.nodes))
    for factor, block in zip(factors, element.blocks, strict=True):
        own = np.tensordot(gradients[block[1:]].T, _derivatives(rule, factor.nodes, order), 1)
        # A Kronecker product with identities couples the nodes that differ in this factor alone.
        others = [other.over for other in factors if other is not factor]
        lines = np.lexsort([factor.over, *others]).reshape(-1, len(factor.nodes))
        matrices[:, lines[:, :, None], lines[:, None]] += own[:, None]
    dimensions = np.repeat(element.factors, element.factors)[:, None] - 1
    normals = 0 - float(frames.volume(element, rule.frame)) * dimensions * gradients
    boundary = normals.T @ facet_rules(table_of(rule))
    return Operators(order, rule.weights, _sealed(matrices), frozen(boundary), frozen(normals), rule)


def _checked(rule: Rule) -> SummationByParts:
    if not isinstance(rule, Rule):
        raise InputError(
            f"operators takes a Rule, such as quadgen.rule('tet', 8, sbp=True), not {rule!r:.40}"
        )
    request = SummationByParts(rule.element, max(rule.degree, 1))
    request.check_kind()
    if not rule.sbp:
        raise InputError(
            "this rule has no facet weights, and so no summation-by-parts operator: ask for "
            f"quadgen.rule({rule.element!r}, {request.degree}, sbp=True), or {request.flags}"
        )
    if rule.nodes > MAX_NODES:
        raise InputError(f"dense operators end at {MAX_NODES:,} nodes, not {rule.nodes:,}{by_factors(rule)}")
    if is_embedded(rule.frame):
        raise InputError("a cell in a larger space has no derivative along each axis: use the unit frame")
    if rule.stage == "guess":
        raise InputError("an unsolved guess has no operator: solve it first")
    if rule.degree < 1 or rule.weights.min() <= 0:
        raise _no_operator(rule, "that needs positive weights and a degree of 1 or more")
    return request


def by_factors(rule: Rule) -> str:
    """The end of a refusal: how to do without the dense matrices, if there is a way."""
    if (element := element_named(rule.element)).is_simplex:
        return ""
    calls = (
        f"quadgen.operators(quadgen.rule({shape.name!r}, {rule.degree}, sbp=True)).D"
        for shape in dict.fromkeys(element.factor_shapes)
    )
    return f": give the values an axis for each factor, and apply {' and '.join(calls)} along those"


def _no_operator(rule: Rule, reason: str) -> InputError:
    return InputError(
        f"this {rule.element} rule has no summation-by-parts operator: {reason}. "
        "`quadgen verify` names its faults, and `quadgen refine` restores lost digits"
    )


def _gradients(element: Element, frame: str) -> Floats:
    """Of each coordinate, as a row. In Fractions, since a small cell may lie far from the origin."""
    corners = fractions(np.eye(element.dimension + 1, element.dimension))
    values = frames.to_coordinates(element, corners, "unit" if frame == "barycentric" else frame)
    return np.asarray((values[:-1] - values[-1]).T, dtype=float)


def _accurate_nodes(rule: Rule) -> Nodes:
    """A small cell's own doubles may have lost digits that its orbits keep."""
    return table_of(rule.to_frame("unit") if is_affine(rule.frame) else rule)


def _factors(rule: Rule) -> list[Factor]:
    element, nodes = element_named(rule.element), _accurate_nodes(rule)
    if factors := factorised(element, nodes, ROUNDING):
        product = joined(element, factors)
        if all(np.abs(own - product.columns[name]).max() <= ROUNDING for name, own in nodes.columns.items()):
            return factors
    raise _no_operator(rule, "its nodes are not distinct, or it is no product of a rule on each factor")


def _derivatives(rule: Rule, factor: Nodes, order: int) -> Floats:
    # A Lobatto line keeps its own operator, even where the rule states a lower degree than the line has.
    is_line = factor.coordinates.shape[1] == 2
    for tried in dict.fromkeys([max(len(factor) - 1, order), order] if is_line else [order]):
        if (matrices := exact_derivatives(factor, tried)) is None:
            continue
        if is_blind(factor, matrices, order):
            raise InputError(
                f"this {rule.element} rule has no sound summation-by-parts operator: its nodes hold a mode "
                "that the derivative would barely see, and that would spoil a solver's result"
            )
        return matrices
    raise _no_operator(rule, f"it is not exact enough for order {order}")


def _sealed(array: Floats) -> Floats:
    """Read-only, without the copy that `frozen` makes."""
    array.flags.writeable = False
    return array
