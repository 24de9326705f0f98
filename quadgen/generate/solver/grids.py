"""Points on each factor of an element. Each stands for its images under the factor's own symmetries."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations_with_replacement, permutations, product

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits, gathered
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats

# Up to this degree the triangle's grid solves sooner as it stands, since it starts all but exact.
_EVEN_ENOUGH = 120
# The a of `evened`: it draws in enough nodes to make up the unknowns that are lacking near a vertex.
_PULL = 0.11


def line_lg(vertices: int, n1: int, closed: bool = False) -> Nodes:
    """Half a Gauss-Legendre line, as a tensor grid on the cube around a simplex's vertex.

    Each point has the product of its Gauss weights times the Jacobian of the map.
    On a line it is Gauss's rule. A `closed` grid has Lobatto's points instead, which reach the facets.
    """
    half = (n1 + 1) // 2
    line, line_weights = _lobatto(n1) if closed else np.polynomial.legendre.leggauss(n1)
    line, line_weights = line[:half] + 1, line_weights[:half]
    if n1 % 2:
        line_weights[-1] /= 2
    indices = np.array(list(combinations_with_replacement(range(half), vertices - 1)))
    points, jacobians = cube_to_simplex(line[indices])
    arrangements = [len(set(permutations(row))) for row in indices.tolist()]
    weights = line_weights[indices].prod(axis=1) * jacobians * arrangements
    return Nodes(points, weights / weights.sum())


def _lobatto(n1: int) -> tuple[Floats, Floats]:
    legendre = np.polynomial.Legendre.basis(n1 - 1)
    line = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
    return line, 2 / (n1 * (n1 - 1) * legendre(line) ** 2)


def with_guessed_weights(orbits: Orbits, columns: Iterable[str]) -> Orbits:
    """With these extra weights: on each facet, in proportion to those in the volume."""
    on_facets = (orbits.weights / orbits.sizes)[:, None] * (orbits.coordinates == 0)
    extra = {name: on_facets / (orbits.sizes @ on_facets).mean() for name in columns}
    return replace(orbits, rows=replace(orbits.rows, extra=extra))


def cone_height(element: Element, n1: int) -> Nodes:
    """The Gauss-Jacobi rule for the volume under each height, from the apex down."""
    # SciPy takes longer to import than the rest of `init` takes to run.
    from scipy.special import roots_jacobi

    roots, weights = roots_jacobi(n1, 0, element.axes[-1].shrinks)
    return Nodes(np.column_stack([1 + roots, 1 - roots]) / 2, weights / weights.sum())


def grid_orbits(element: Element, grid: Nodes) -> Orbits:
    return gathered(element.full, Nodes(grid.coordinates, grid.weights / grid.weights.sum()), 1e-13)


def evened(guess: Orbits, degree: int) -> Orbits:
    """The guess, drawn towards the vertices by λ → λ·exp(aλ) if its degree calls for that.

    Near a vertex the triangle's grid has 5% fewer unknowns than equations. As the degree grows that makes the
    Jacobian singular to working precision, and the solver crawls.
    """
    if guess.element.factors != (3,) or degree <= _EVEN_ENOUGH:
        return guess
    old = guess.coordinates
    stretch, slope = np.exp(_PULL * old), 1 + _PULL * old
    stretch /= (old * stretch).sum(axis=1, keepdims=True)
    weights = guess.weights * (stretch * slope).prod(axis=1) * (old / slope).sum(axis=1)
    return Orbits(guess.group, guess.types, Nodes(old * stretch, weights / weights.sum()))


def cube_to_simplex(u: Floats) -> tuple[Floats, Floats]:
    """The multilinear map of [0, 1]^d onto the points nearest vertex 0, and its Jacobian determinant.

    Each corner of the cube goes to the centroid of a face that holds vertex 0.
    """
    dimension = u.shape[1]
    corners = np.array(list(product((0, 1), repeat=dimension)))
    centroids = np.insert(corners, 0, 1, axis=1) / (1 + corners.sum(axis=1, keepdims=True))
    factors = np.where(corners, u[:, None], 1 - u[:, None])
    slopes = [np.delete(factors, k, axis=2).prod(axis=2) * (2 * corners[:, k] - 1) for k in range(dimension)]
    jacobians = np.abs(np.linalg.det(np.stack(slopes, axis=1) @ centroids[:, 1:]))
    return factors.prod(axis=2) @ centroids, jacobians
