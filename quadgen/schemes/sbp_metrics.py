"""The metric terms of curved cells, as the curl of a polynomial, so that they keep a free stream.

The operator's D[a] do not commute, so a curl taken with them would have a divergence. The potential is
interpolated instead, to the highest degree whose true curl D differentiates exactly. A facet's normals then
depend on that facet alone, so that neighbours agree on them.
"""

from itertools import count
from typing import Any, NamedTuple

import numpy as np

from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.schemes.sbp_polynomials import basis_size, lagrange_nodes, product_basis, product_slopes
from quadgen.support.arrays import Floats

# Beyond this, interpolation on the geometry's nodes would lose half the digits.
_WORST_CONDITION = 1e8


class Metrics(NamedTuple):
    """With a first axis for the cells, if there were several.

    `points` is nodes × d, and `jacobian` has J > 0 at each node: the cell's weights are J H.
    `terms[a, k]` is J ∂ξ_a/∂x_k at each node, and Σ_a D[a] @ terms[a, k] is zero to rounding.
    `normals` is facets × facet nodes × d: outward, and as long as the node's part of the facet's measure.
    """

    points: Floats
    jacobian: Floats
    terms: Floats
    normals: Any


def curved_terms(
    element: Element, order: int, nodes: Floats, gradients: Floats, reference: Floats, positions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first three of `Metrics`. `nodes` and `reference` are in coordinates, `positions` cells × n × d."""
    own = _degree_of(element, len(reference))
    shape = _Polynomials(element, own, reference, gradients)
    # A degree above the potential's own would only add rounding.
    degree = min(order + element.is_simplex, own if element.dimension < 3 else 2 * own - element.is_simplex)
    lattice = lagrange_nodes(element, degree)
    smooth = _Polynomials(element, degree, lattice, gradients)
    # About each cell's centre, since a far origin would cost digits.
    centres = positions.mean(axis=1, keepdims=True)
    positions = positions - centres
    jacobians = np.linalg.det(np.moveaxis(shape.slopes(nodes)[:, None] @ positions, 0, 2))
    signs = np.sign(jacobians[:, :1])
    if (folded := ~(jacobians * signs > 0).all(axis=1)).any():
        raise InputError(
            f"cell {folded.argmax()} is flat or folds over: its Jacobian is zero or changes sign. "
            "Its positions must be in the order of the reference points"
        )
    x, slopes = shape.values(lattice) @ positions, smooth.slopes(nodes)[:, None]
    if element.dimension == 1:
        terms = np.ones((1, len(x), len(nodes), 1))
    elif element.dimension == 2:
        terms = (slopes @ x)[::-1, ..., ::-1] * np.array([[1, -1], [-1, 1]])[:, None, None]
    else:
        # ∂x/∂ξ_b × ∂x/∂ξ_c is the curl of x × ∂x/∂ξ / 2.
        potential = np.cross(x, smooth.slopes(lattice)[:, None] @ x) / 2
        terms = np.array(
            [slopes[a - 2] @ potential[a - 1] - slopes[a - 1] @ potential[a - 2] for a in range(3)]
        )
    terms = terms.transpose(1, 0, 3, 2) * signs[:, :, None, None]
    return shape.values(nodes) @ positions + centres, jacobians * signs, terms


class _Polynomials:
    """Matrices that take the values at `nodes` to those of their interpolant elsewhere."""

    def __init__(self, element: Element, degree: int, nodes: Floats, gradients: Floats) -> None:
        self._element, self._degrees, self._gradients = element, [degree] * len(element.factors), gradients
        self._basis = product_basis(element, nodes, self._degrees)
        if not np.linalg.cond(self._basis) < _WORST_CONDITION:
            raise InputError(f"the reference points do not determine a polynomial of degree {degree}")

    def values(self, points: Floats) -> Floats:
        return self._of_values(product_basis(self._element, points, self._degrees))

    def slopes(self, points: Floats) -> Floats:
        return self._of_values(product_slopes(self._element, points, self._degrees, self._gradients))

    def _of_values(self, of_coefficients: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self._basis.T, of_coefficients.mT).mT)


def _degree_of(element: Element, points: int) -> int:
    degree = next(degree for degree in count(1) if basis_size(element, degree) >= points)
    if basis_size(element, degree) != points:
        counts = ", ".join(str(basis_size(element, degree)) for degree in (1, 2, 3))
        raise InputError(f"a curved {element.long_name} has {counts} or more Lagrange nodes, not {points}")
    return degree
