"""A rule's summation-by-parts operator."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import comb, prod
from typing import NamedTuple

import numpy as np

from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.grouping import clusters
from quadgen.elements.request import Request
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature import simplex_operator
from quadgen.quadrature.rule import Rule, fractions, stored_nodes
from quadgen.quadrature.simplex_operator import SimplexRule
from quadgen.support.arrays import Floats, Ints, frozen

# A hexahedron of order 15, whose D takes 400 MB.
MAX_NODES = 4096
# What a table's rounding may cost, relative to the largest value. Anything more is a fault of the rule.
_ROUNDING = 1e-7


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

    @cached_property
    def Q(self) -> Floats:
        return _sealed(self.H[:, None] * self.D)

    def __repr__(self) -> str:
        return f"<Operators of order {self.order}, {len(self.H)} nodes, {len(self.D)}-D>"


class _Factor(NamedTuple):
    """The rule on one of the simplices whose product is the element. Node i lies over its node `over[i]`."""

    over: Ints
    rule: SimplexRule


def operators(rule: Rule) -> Operators:
    """The operator of a rule with `sbp=True`, in the rule's frame and its order of nodes.

    In the barycentric frame the axes are the coordinates 1 to d, with coordinate 0 making up their sum.
    So D is the unit frame's, while H, Q, E and the normals are divided by that frame's volume.
    """
    _check(rule)
    assert rule.facet_weights is not None
    element, order = element_named(rule.element), order_of(rule)
    gradients = _gradients(element, rule.frame)
    factors = _factors(rule)
    matrices = np.zeros((rule.dimension, rule.nodes, rule.nodes))
    for factor, block in zip(factors, element.blocks, strict=True):
        if (own := _exact_derivatives(factor.rule, order)) is None:
            raise _no_operator(rule, f"it is not exact enough for order {order}")
        if simplex_operator.is_blind(factor.rule, own, order):
            raise InputError(
                f"this {rule.element} rule has no sound summation-by-parts operator: its nodes hold a mode "
                "that the derivative would barely see, and that would spoil a solver's result"
            )
        # A Kronecker product with identities couples the nodes that differ in this factor alone.
        others = [other.over for other in factors if other is not factor]
        lines = np.lexsort([factor.over, *others]).reshape(-1, len(factor.rule.weights))
        matrices[:, lines[:, :, None], lines[:, None]] += np.tensordot(gradients[block[1:]].T, own, 1)[
            :, None
        ]
    dimensions = np.repeat(element.factors, element.factors)[:, None] - 1
    normals = 0 - float(frames.volume(element, rule.frame)) * dimensions * gradients
    return Operators(
        order, rule.weights, _sealed(matrices), frozen(normals.T @ rule.facet_weights), frozen(normals)
    )


def order_of(rule: Rule) -> int:
    return (rule.degree + 1) // 2


def _check(rule: Rule) -> None:
    if not isinstance(rule, Rule):
        raise InputError(
            f"operators takes a Rule, such as quadgen.rule('tet', 8, sbp=True), not {rule!r:.40}"
        )
    request = Request(rule.element, max(rule.degree, 1), sbp=True)
    request.check_kind()
    if not rule.sbp:
        raise InputError(
            "this rule has no facet weights, and so no summation-by-parts operator: ask for "
            f"quadgen.rule({rule.element!r}, {request.degree}, sbp=True), or {request.flags}"
        )
    if rule.nodes > MAX_NODES:
        raise InputError(f"dense operators end at {MAX_NODES:,} nodes, not {rule.nodes:,}{by_factors(rule)}")
    if rule.stage == "guess":
        raise InputError("an unsolved guess has no operator: solve it first")
    if rule.degree < 1 or rule.weights.min() <= 0:
        raise _no_operator(rule, "that needs positive weights and a degree of 1 or more")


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


def _factors(rule: Rule) -> list[_Factor]:
    assert rule.facet_weights is not None
    # A small cell's own doubles may have lost digits that its orbits keep.
    coordinates, shares = stored_nodes(rule.to_frame("unit") if is_affine(rule.frame) else rule)
    factors = []
    for block in element_named(rule.element).blocks:
        over = clusters(coordinates[:, block], _ROUNDING)
        points = coordinates[np.unique(over, return_index=True)[1]][:, block]
        sums = np.array([np.bincount(over, row) for row in [shares, *rule.facet_weights[block]]], dtype=float)
        factors.append(_Factor(over, SimplexRule(points, sums[0], sums[1:])))
    places = np.column_stack([factor.over for factor in factors])
    is_grid = prod(len(each.rule.weights) for each in factors) == len(np.unique(places, axis=0)) == rule.nodes
    if not is_grid or np.abs(_product(factors) - [shares, *rule.facet_weights]).max() > _ROUNDING:
        raise _no_operator(rule, "its nodes are not distinct, or it is no product of a rule on each factor")
    return factors


def _exact_derivatives(factor: SimplexRule, order: int) -> Floats | None:
    nodes, width = factor.points.shape
    if nodes < comb(order + width - 1, order):
        return None
    # A Lobatto line keeps its own operator, even where the rule states a lower degree than the line has.
    for tried in dict.fromkeys([nodes - 1, order] if width == 2 else [order]):
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            matrices = simplex_operator.derivatives(factor, tried)
            if simplex_operator.inexactness(factor, matrices, tried) < _ROUNDING:
                return matrices
    return None


def _product(factors: list[_Factor]) -> Floats:
    """The weights that these factors give to the nodes: a row for the volume, then one for each facet."""
    volume = prod(rule.weights[over] for over, rule in factors)
    on_facets = (volume * (rule.facet_weights / rule.weights)[:, over] for over, rule in factors)
    return np.vstack([volume, *on_facets])


def _sealed(array: Floats) -> Floats:
    """Read-only, without the copy that `frozen` makes."""
    array.flags.writeable = False
    return array
