"""The map from the unit element onto a cell, straight or curved: its points and its Jacobian.

Cells are given as `offsets` of shape (cells, nodes, D): each node less the first.
"""

from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.shapes import Element
from quadgen.quadrature.numbering import entities_of, node_positions, numberings, orders_by_count
from quadgen.support.arrays import Floats

# The cells of an array from which its numbering is told.
_SAMPLE = 64


class ShapeFunctions(NamedTuple):
    """`values` has shape (points, nodes), and `gradients` (d, nodes, points)."""

    values: Floats
    gradients: Floats


@dataclass(frozen=True, eq=False)
class CellType:
    """An element with a number of nodes, in one of their numberings. Get it from `cell_type_of`."""

    element: Element
    count: int
    numbering: int

    @property
    def order(self) -> int:
        return orders_by_count(self.element)[self.count]

    @cached_property
    def is_affine(self) -> bool:
        return self.element.is_simplex and self.order == 1

    @cached_property
    def positions(self) -> Floats:
        return self._complete[: self.count]

    @cached_property
    def spanning(self) -> list[int]:
        """The nodes at the origin and at the end of each axis."""
        ends = np.eye(self.element.dimension + 1, self.element.dimension, -1)
        return [self.positions.tolist().index(each) for each in ends.tolist()]

    def functions(self, points: Floats) -> ShapeFunctions:
        """At points of the unit frame."""
        if self.element.cone:
            values, gradients = _cone_monomials(self._powers, points)
            return ShapeFunctions(values.T @ self._from_monomials, self._from_monomials.T @ gradients)
        values, gradients = self._lagrange(points)
        if self.count < len(self._complete):
            values, gradients = self._completion.T @ values, self._completion.T @ gradients
        return ShapeFunctions(values.T, gradients)

    @cached_property
    def _complete(self) -> Floats:
        return node_positions(self.element, self.order, self.numbering)

    @cached_property
    def _indices(self) -> NDArray[Any]:
        coordinates = frames.to_coordinates(self.element, self._complete, "unit")
        return np.asarray(np.rint(self.order * coordinates.T), int)

    def _lagrange(self, points: Floats) -> tuple[Floats, Floats]:
        """Silvester's form: a product of one polynomial in each barycentric coordinate."""
        scaled = self.order * frames.to_coordinates(self.element, points, "unit").T
        table, slopes = np.ones((2, self.order + 1, *scaled.shape))
        slopes[0] = 0
        for k in range(self.order):
            slopes[k + 1] = (slopes[k] * (scaled - k) + self.order * table[k]) / (k + 1)
            table[k + 1] = table[k] * (scaled - k) / (k + 1)
        factors, derivatives = [], []
        for block in self.element.blocks:
            own = [table[self._indices[c], c] for c in block]
            partials = [
                reduce(np.multiply, own[:k] + own[k + 1 :], slopes[self._indices[c], c])
                for k, c in enumerate(block)
            ]
            factors.append(reduce(np.multiply, own))
            derivatives.append([partial - partials[0] for partial in partials[1:]])
        gradients = [
            reduce(np.multiply, factors[:k] + factors[k + 1 :], derivative)
            for k, each in enumerate(derivatives)
            for derivative in each
        ]
        return reduce(np.multiply, factors), np.array(gradients)

    @cached_property
    def _completion(self) -> Floats:
        """From a serendipity cell's nodes to the complete cell's: a centre moves with the edges around it."""
        matrix, entities = np.eye(len(self._complete), self.count), entities_of(self.element, self.numbering)
        first = len(matrix) - len(entities)
        for row, corners in zip(matrix[self.count :], entities[self.count - first :], strict=True):
            row[corners] = -1 / 4
            edges = [first + k for k, edge in enumerate(entities) if len(edge) == 2 and {*edge} <= {*corners}]
            row[edges] = 2 / len(corners)
        return matrix

    @cached_property
    def _powers(self) -> NDArray[Any]:
        """The pyramid's rational space (Bergot). The serendipity cell lacks the last function."""
        every = product(range(self.order + 1), repeat=3)
        return np.array([powers for powers in every if max(powers) == powers[2]][: self.count]).T

    @cached_property
    def _from_monomials(self) -> Floats:
        return np.asarray(np.linalg.inv(_cone_monomials(self._powers, self.positions)[0].T), dtype=float)


def _cone_monomials(powers: NDArray[Any], points: Floats) -> tuple[Floats, Floats]:
    """u^i v^j t^k, where t is the depth below the apex, and u and v run from −1 to 1 across it.

    The gradient along the height is taken towards the apex, a shear that leaves the Jacobian as it is.
    """
    depth = 1 - points[:, 2]
    across = 2 * np.divide(points.T[:2], depth, out=np.full((2, len(points)), 0.5), where=depth != 0) - 1
    u, v, t = (np.array([np.ones_like(each), each, each * each]) for each in (*across, depth))
    (i, j, k), (di, dj, dk) = powers, np.maximum(powers - 1, 0)
    gradients = np.array([2 * u[di] * v[j], 2 * u[i] * v[dj], -u[i] * v[j]]) * t[dk] * powers[..., None]
    return u[i] * v[j] * t[k], gradients


_cell_type = cache(CellType)


def cell_type_of(element: Element, nodes: NDArray[Any]) -> CellType:
    """For nodes of shape (cells, count, D): the numbering that puts them nearest to the straight cells.

    Neither a name nor a format tells it, since meshio reorders some types only. A wrong one tangles a cell.
    """
    count, corners = nodes.shape[1], len(element.vertices.split())
    types = [_cell_type(element, count, k) for k in numberings(element, orders_by_count(element)[count])]
    if len(types) == 1:
        return types[0]
    sample = nodes[:: 1 + len(nodes) // _SAMPLE].astype(np.float64)
    sample -= sample[:, :1]
    straight = _cell_type(element, corners, 0)

    def misfit(each: CellType) -> float:
        return float(
            np.square(straight.functions(each.positions).values @ sample[:, :corners] - sample).sum()
        )

    return min(types, key=misfit)


def tangents_of(gradients: Floats, offsets: Floats) -> Floats:
    """The Jacobian matrices, as (d, D, cells, points)."""
    if offsets.shape[2] > offsets.shape[1]:
        # In the cell's own axes, or the minors would grow in number with the space.
        offsets = np.asarray(np.linalg.qr(offsets.mT, mode="r")).mT
    return np.ascontiguousarray(offsets.transpose(2, 0, 1)) @ gradients[:, None]


def jacobians(tangents: Floats) -> Floats:
    """The factor by which the map stretches volume, for each cell and point."""
    minors = minors_of(tangents)
    return np.asarray(np.abs(minors[0]) if len(minors) == 1 else np.linalg.norm(minors, axis=0))


def affine_jacobians(edges: Floats) -> Floats:
    """For edges of shape (cells, d, D)."""
    if edges.shape[1] == edges.shape[2]:
        return np.asarray(np.abs(np.linalg.det(edges)))
    # The Gram determinant would lose half the digits of a sliver's area.
    triangular = np.linalg.qr(edges.mT, mode="r")
    return np.asarray(np.abs(np.diagonal(triangular, axis1=1, axis2=2).prod(axis=1)))


def minors_of(tangents: Floats) -> Floats:
    """The d × d minors, as (minors, cells, points): the determinant, or a face's normal."""
    dimension, space = tangents.shape[:2]
    return np.array([_minor(tangents, rows) for rows in combinations(range(space), dimension)])


def _minor(tangents: Floats, rows: tuple[int, ...]) -> Floats:
    """By cofactors, since LAPACK is slow on a stack of small matrices."""
    if len(rows) == 1:
        return np.asarray(tangents[0, rows[0]])
    terms = [tangents[0, row] * _minor(tangents[1:], rows[:k] + rows[k + 1 :]) for k, row in enumerate(rows)]
    return reduce(lambda rest, term: term - rest, reversed(terms))
