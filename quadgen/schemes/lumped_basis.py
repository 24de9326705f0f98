"""The space that is fitted to a mass-lumped rule on a simplex: one function for each node.

Each is built from the edges inwards, as coefficients of `simplex_basis`. docs/lumped.md states the three
problems. Saved rules rely on their answers, so a change to any of them takes a new CONSTRUCTION.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from math import comb
from typing import NamedTuple

import numpy as np

from quadgen.errors import InputError
from quadgen.schemes.simplex_basis import basis_at, basis_degrees
from quadgen.support.arrays import Floats, Ints

CONSTRUCTION = 1
# By dimension. Past it the dense matrices take too long.
_HIGHEST_DEGREE = {1: 100, 2: 40, 3: 20}
_CARDINAL = 1e-12
# The least singular value of the face's bubbles of degree p at its nodes.
_DETERMINED = 1e-6


class NoBasisError(InputError):
    """These nodes carry no element of this order and degree."""


class Degrees(NamedTuple):
    """Of the basis in the cell, and on its facets. On an edge it is always the order."""

    cell: int
    facet: int

    @classmethod
    def of(cls, choices: Mapping[str, int], order: int) -> "Degrees":
        """A product of lines has no choices."""
        return cls(choices.get("basis_degree", order), choices.get("facet_degree", order))

    def raised(self, cell: int, facet: int) -> "Degrees":
        return Degrees(self.cell + cell, min(self.facet + facet, self.cell + cell))


class _Template(NamedTuple):
    """All that does not depend on the nodes. Each matrix has a row for each polynomial of the simplex.

    `lifts` extend each facet's polynomials, and `moments` those of P_(p−2), at the least energy. The rest
    vanish on the boundary: `bubbles` are orthonormal in energy, and `free` ones cost none.
    """

    lifts: list[Floats]
    moments: Floats
    bubbles: Floats
    free: Floats


def polynomial_count(dimension: int, degree: int) -> int:
    return comb(degree + dimension, dimension) if degree >= 0 else 0


def lowest_degrees(points: Floats, order: int) -> Degrees:
    """Below these there are fewer bubbles than conditions on them."""

    def lowest(own: Floats, moments: int) -> int:
        dimension, degree, needed = own.shape[1] - 1, order, moments + int((own.min(axis=1) > 0).sum())
        while dimension > 1 and polynomial_count(dimension, degree - dimension - 1) < needed:
            degree += 1
        return degree

    cell = lowest(points, polynomial_count(points.shape[1] - 1, order - 2))
    return Degrees(cell, lowest(points[points[:, 0] == 0, 1:], 0))


def cardinal_basis(points: Floats, weights: Floats | None, order: int, degrees: Degrees) -> Floats:
    """Polynomials × nodes, for `snapped` barycentric points. Without weights the simplex is a cell's face."""
    degree = degrees.cell
    count, width = points.shape
    if not order <= degrees.facet <= degree <= (highest := _HIGHEST_DEGREE[width - 1]):
        raise NoBasisError(
            f"its basis would have {degrees}, and the limits are {order} ≤ facet ≤ cell ≤ {highest}"
        )
    if width == 2:
        if count != order + 1:
            raise NoBasisError(f"an edge has {count} nodes, and order {order} needs {order + 1}")
        return np.eye(degree + 1, count) @ np.linalg.inv(basis_at(points, order))
    values = basis_at(points, degree)
    template = _template(width - 1, order, degree, weights is not None)
    basis, facets = np.zeros((values.shape[1], count)), [on_facet(points, k) for k in range(width)]
    trace = cardinal_basis(points[facets[0], 1:], None, order, Degrees(degrees.facet, order))
    for lift, nodes in zip(template.lifts, facets, strict=True):
        basis[:, nodes] += lift[:, : len(trace)] @ trace
    if weights is not None:
        basis += template.moments @ (values[:, : template.moments.shape[1]].T * weights)
    inside = points.min(axis=1) > 0
    return _interpolating(basis, template, values[inside], np.eye(count)[inside])


def on_facet(points: Floats, facet: int) -> Ints:
    """Its nodes, in an order that depends only on the order of its own vertices."""
    nodes = np.flatnonzero(points[:, facet] == 0)
    return np.asarray(nodes[np.lexsort(np.delete(points[nodes], facet, axis=1).T)])


@lru_cache(maxsize=4)
def derivative_matrices(dimension: int, degree: int) -> Floats:
    """Axes × polynomials × polynomials: from a function's coefficients to its derivative's."""
    # By parts: a derivative is orthogonal to the polynomials of no lower degree, which leaves the boundary.
    traces, degrees = _traces(dimension, degree), basis_degrees(dimension, degree)
    on_facets = traces.mT @ traces
    return np.asarray(dimension * (on_facets[0] - on_facets[1:]) * (degrees[:, None] < degrees))


def energy_matrix(products: Floats, degree: int) -> Floats:
    """The mean of ∇u·∇v, on the simplex whose barycentric gradients have these inner products."""
    slopes = derivative_matrices(len(products) - 1, degree)
    return np.asarray((slopes.mT @ np.tensordot(products[1:, 1:], slopes, 1)).sum(axis=0))


def _interpolating(basis: Floats, template: _Template, values: Floats, wanted: Floats) -> Floats:
    """With the bubbles of least energy that give it these values."""
    bubbles, free = values @ template.bubbles, values @ template.free
    count, extra = free.shape
    if extra and (count < extra or np.linalg.svd(free, compute_uv=False)[-1] < _DETERMINED):
        raise NoBasisError("the nodes of a face do not determine a polynomial of that order there")
    saddle = np.zeros((count + extra, count + extra))
    saddle[:count, :count], saddle[:count, count:], saddle[count:, :count] = bubbles @ bubbles.T, free, free.T
    try:
        inverse = np.linalg.inv(saddle)[:, :count]
    except np.linalg.LinAlgError:
        inverse = np.zeros((count + extra, count))
    mending = template.bubbles @ (bubbles.T @ inverse[:count]) + template.free @ inverse[count:]
    # The second pass mends what the normal equations lose.
    for _ in range(2):
        basis = basis + mending @ (wanted - values @ basis)
    if not np.abs(wanted - values @ basis).max(initial=0) < _CARDINAL:
        raise NoBasisError("no polynomials of that degree tell its nodes apart")
    return basis


@lru_cache(maxsize=24)
def _template(dimension: int, order: int, degree: int, is_cell: bool) -> _Template:
    size, width = polynomial_count(dimension, degree), dimension + 1
    traces = _traces(dimension, degree)
    # The basis is orthonormal, so the moments are the first coefficients.
    moments = polynomial_count(dimension, order - 2) * is_cell
    if (spare := polynomial_count(dimension, degree - width) - moments) < 0:
        raise NoBasisError("no polynomials of that degree have the moments that its weights call for")
    left, singular, right = np.linalg.svd(np.vstack([*traces, np.eye(moments, size)]))
    rank = size - spare
    lift, vanishing = right[:rank].T / singular[:rank] @ left[:, :rank].T, right[rank:].T
    energy, free = energy_matrix(np.eye(width) - 1 / width, degree), 0
    if not is_cell:
        # On a face, only the distance from P_p counts, so that P_p is kept.
        kept = slice(1, polynomial_count(dimension, order))
        energy = energy - energy[:, kept] @ np.linalg.solve(energy[kept, kept], energy[kept])
        free = polynomial_count(dimension, order - width)
    energies, modes = np.linalg.eigh(vanishing.T @ energy @ vanishing)
    bubbles = vanishing @ modes[:, free:] / np.sqrt(energies[free:])
    lift -= bubbles @ (bubbles.T @ energy @ lift)
    *lifts, of_moments = np.split(lift, traces.shape[1] * np.arange(1, width + 1), axis=1)
    return _Template(list(map(np.ascontiguousarray, lifts)), of_moments, bubbles, vanishing @ modes[:, :free])


@lru_cache(maxsize=4)
def _traces(dimension: int, degree: int) -> Floats:
    """Facets × their polynomials × the simplex's: from a function's coefficients to its trace's."""
    points, weights = _collapsed_gauss(dimension - 1, degree)
    weighted = basis_at(points, degree).T * weights
    return np.array(
        [weighted @ basis_at(np.insert(points, k, 0, axis=1), degree) for k in range(dimension + 1)]
    )


def _collapsed_gauss(dimension: int, degree: int) -> tuple[Floats, Floats]:
    """Barycentric points and weights that give the mean of a product of two polynomials of this degree."""
    line, line_weights = np.polynomial.legendre.leggauss(degree + (dimension + 1) // 2)
    indices = np.array(list(product(range(len(line)), repeat=dimension)))
    points, weights = np.ones((len(indices), 1)), np.ones(len(indices))
    for axis, own in enumerate(indices.T):
        rest = (1 - line[own]) / 2
        points = np.column_stack([points * rest[:, None], (1 + line[own]) / 2])
        weights *= line_weights[own] * rest**axis
    return points, weights / weights.sum()
