"""A rule's summation-by-parts operator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.nodes import Nodes
from quadgen.elements.products import Factor, factorised, joined
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.kinds.sbp import SummationByParts
from quadgen.quadrature.rule import Rule, fractions, table_of
from quadgen.schemes.sbp_operator import MAX_NODES, ROUNDING, exact_derivatives, facet_rules, is_blind
from quadgen.support.arrays import Floats, frozen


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
    return Operators(order, rule.weights, _sealed(matrices), frozen(boundary), frozen(normals))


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


def _factors(rule: Rule) -> list[Factor]:
    # A small cell's own doubles may have lost digits that its orbits keep.
    element, nodes = (
        element_named(rule.element),
        table_of(rule.to_frame("unit") if is_affine(rule.frame) else rule),
    )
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
