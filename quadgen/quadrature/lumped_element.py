"""LumpedElement: the continuous element whose nodes and mass matrix are a rule. See docs/lumped.md."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations, product
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quadgen.elements import frames
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature.decimals import node_by_node
from quadgen.quadrature.merit import measured_nodes, with_choices
from quadgen.quadrature.rule import Rule, request_of
from quadgen.schemes.lumped_basis import Degrees, NoBasisError, cardinal_basis, derivative_matrices
from quadgen.schemes.lumped_factors import factors_of, order_of_edges
from quadgen.schemes.simplex_basis import basis_at
from quadgen.support.arrays import Floats, Ints, frozen
from quadgen.support.threads import blas_threads

Entity = tuple[int, ...]


class FactorBasis(NamedTuple):
    """On one simplex: (1 + its dimension) × polynomials × nodes, the functions and their derivatives."""

    degree: int
    coefficients: Floats


class LumpedElement:
    """A basis function for each node of `rule`, which is in the unit frame. Its weights are the mass matrix.

    The space holds every polynomial up to `order`, and no function has more than `degree` in a factor.
    `vertices`, `entities` and the nodes are numbered as in Basix.
    """

    def __init__(self, rule: Rule) -> None:
        (request := request_of(rule)).check_kind()
        self._shape = shape = element_named(rule.element)
        self.order = request.level
        nodes = measured_nodes(rule)
        factors = factors_of(shape, nodes)
        if (order := order_of_edges(factors)) != self.order:
            raise NoBasisError(
                f"an edge has {order + 1} nodes, and order {self.order} needs {self.order + 1}"
            )
        rule = rule if request.choices else with_choices(rule)
        degrees = Degrees.of(request_of(rule).choices, order)
        self.degree = degrees.cell

        # Each vertex takes one coordinate of each factor, and the first factor varies fastest.
        corners = np.array([each[::-1] for each in product(*shape.blocks[::-1])])
        self.vertices = frozen(np.eye(shape.width)[corners].sum(axis=1)[:, frames.columns(shape, "unit")])
        self.entities = _entities(shape, corners)
        self._hats = nodes.coordinates[:, corners].prod(axis=2)
        by_entity = np.concatenate([self.nodes_on(entity) for own in self.entities for entity in own])
        self._hats = self._hats[by_entity]
        self.rule = node_by_node(rule, by_entity).to_frame("unit")
        self.entity_nodes = tuple(tuple(map(self.nodes_on, own)) for own in self.entities)

        self.factor_bases = []
        with blas_threads(1):
            for points, weights, lies_at in factors:
                own = degrees if points.shape[1] > 2 else Degrees(order, order)
                basis, degree = cardinal_basis(points, weights, order, own), own.cell
                parts = np.array([basis, *derivative_matrices(points.shape[1] - 1, degree) @ basis])
                self.factor_bases.append(FactorBasis(degree, frozen(parts[..., lies_at[by_entity]])))

    def __repr__(self) -> str:
        return f"<LumpedElement {self._shape.name}, order {self.order}, {self.rule.nodes} nodes>"

    def nodes_on(self, vertices: Sequence[int]) -> Ints:
        """The nodes inside the entity with these vertices, in an order that depends only on theirs.

        Neighbours agree on it if each lists its own vertices by their numbers in the mesh.
        """
        entity = tuple(sorted(vertices))
        if not any(entity in own for own in self.entities):
            raise InputError(f"{list(vertices)} are the vertices of no entity of the {self._shape.long_name}")
        nodes = np.flatnonzero(((self._hats > 0) == np.isin(range(len(self.vertices)), entity)).all(axis=1))
        # Rounded, so that nodes that tie in one key do so in any cell's arithmetic.
        keys = -self._hats[nodes][:, list(vertices)].astype(np.float32)
        return frozen(nodes[np.lexsort(keys.T[::-1])], np.int64)

    def tabulate(self, points: ArrayLike) -> Floats:
        """(1 + d) × points × nodes: the basis in the unit frame, then its derivative along each axis."""
        shape = self._shape
        try:
            given = np.asarray(points, float)
        except (TypeError, ValueError):
            raise InputError("the points must be a rectangular array of real numbers") from None
        if given.ndim != 2 or given.shape[1] != shape.dimension:
            raise InputError(
                f"the points have shape {given.shape}, not (n, {shape.dimension}): a point a row"
            )
        coordinates = frames.to_coordinates(shape, given, "unit")
        tables = (
            (basis_at(coordinates[:, block], basis.degree) @ basis.coefficients)[parts]
            for block, (basis, parts) in zip(shape.blocks, self._parts(), strict=True)
        )
        return reduce(mul, tables)

    @cached_property
    def stiffness(self) -> Floats:
        """d × d × nodes × nodes: ∫ ∂_a φ_i ∂_b φ_j over the unit cell."""
        # The polynomials are orthonormal, so a mean is a product of coefficients.
        slopes = (basis.coefficients[parts[1:]] for basis, parts in self._parts())
        means = reduce(mul, (own.mT[:, None] @ own for own in slopes))
        return frozen(means * float(frames.volume(self._shape, "unit")))

    def to_basix(self) -> Any:
        """A Basix element with the same functions in the same order. It needs fenics-basix."""
        try:
            import basix
        except ImportError:
            raise InputError("to_basix needs Basix: run `pip install fenics-basix`") from None

        shape = self._shape
        cell = basix.CellType["interval" if shape.dimension == 1 else shape.long_name]
        points, weights = map(np.asarray, basix.make_quadrature(cell, 2 * self.degree))
        theirs = np.asarray(
            basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, self.degree, points)
        )
        topology = [*basix.topology(cell), *[[]] * (3 - shape.dimension)]
        nodes = [[self.nodes_on(entity) for entity in own] for own in topology]
        return basix.create_custom_element(
            cell,
            (),
            np.ascontiguousarray((theirs * weights @ self.tabulate(points)[0]).T),
            [[self.rule.points[own] for own in each] for each in nodes],
            [[np.eye(len(own))[:, None, :, None].copy() for own in each] for each in nodes],
            0,
            basix.MapType.identity,
            basix.SobolevSpace.H1,
            False,
            self.order,
            self.degree,
            basix.PolysetType.standard,
        )

    def _parts(self) -> Iterator[tuple[FactorBasis, list[int]]]:
        """For each factor, its rows that the value and each of the element's derivatives take."""
        first = 0
        for basis in self.factor_bases:
            last = first + len(basis.coefficients) - 1
            yield (
                basis,
                [0, *((1 + axis - first) * (first <= axis < last) for axis in range(self._shape.dimension))],
            )
            first = last


def _entities(shape: Element, corners: Ints) -> tuple[tuple[Entity, ...], ...]:
    """By dimension, the vertices of each. An entity is a product of faces of the factors."""
    found: list[list[Entity]] = [[] for _ in range(shape.dimension + 1)]
    faces = (
        [face for n in range(len(block)) for face in combinations(block, n + 1)] for block in shape.blocks
    )
    for own in product(*faces):
        coordinates = [k for face in own for k in face]
        vertices = np.flatnonzero(np.isin(corners, coordinates).all(axis=1))
        found[len(coordinates) - len(own)].append(tuple(vertices.tolist()))
    return tuple(tuple(sorted(own, reverse=shape.is_simplex and k > 0)) for k, own in enumerate(found))
