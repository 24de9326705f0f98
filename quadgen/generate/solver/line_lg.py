"""The line-LG guess: half a Gauss-Legendre line, as a tensor grid on the cube around each vertex."""

from itertools import combinations_with_replacement, permutations, product
from numbers import Integral

import numpy as np

from quadgen.arrays import Floats
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature import Rule, from_orbits

# Up to this degree the triangle's grid solves sooner as it stands, since it starts all but exact.
_EVEN_ENOUGH = 120
_PULL = 0.11


def init(element: str, degree: int, *, n1: int | None = None) -> Rule:
    """The line-LG guess, from `n1` Gauss-Legendre points on the line; by default as many as in the paper."""
    simplex = element_named(element)
    degree = simplex.check_degree(degree)
    n1 = default_n1(simplex, degree) if n1 is None else n1
    most = simplex.max_degree // 2 + 5
    if not isinstance(n1, Integral) or not 1 <= n1 <= most:
        raise InputError(f"n1 must be a whole number from 1 to {most} for {simplex.name}, not {n1!r}")
    return from_orbits(line_lg(simplex, n1), degree, "guess", {"n1": int(n1)})


def default_n1(element: Element, degree: int) -> int:
    """Enough for the line, and one more at the low degrees 3, 7, 11, … where that grid has no solution."""
    last_short = {"tri": 27, "tet": 11}.get(element.name, element.max_degree)
    return degree // 2 + (2 if degree % 4 == 3 and degree <= last_short else 1)


def line_lg(element: Element, n1: int, staggered: bool = False) -> Orbits:
    """Each orbit has the product of its Gauss weights times the Jacobian of the map.

    A `staggered` grid keeps the points whose indices are all even or all odd: a body-centred lattice.
    """
    half = (n1 + 1) // 2
    line, line_weights = np.polynomial.legendre.leggauss(n1)
    line, line_weights = line[:half] + 1, line_weights[:half]
    if n1 % 2:
        line_weights[-1] /= 2
    indices = np.array(list(combinations_with_replacement(range(half), element.dimension)))
    if staggered:
        indices = indices[np.ptp(indices % 2, axis=1) == 0]
    points, jacobians = cube_to_simplex(line[indices])
    types, coordinates = classify_all(element.full, points, 1e-13)
    arrangements = [len(set(permutations(row))) for row in indices.tolist()]
    weights = line_weights[indices].prod(axis=1) * jacobians * arrangements
    return Orbits(element.full, types, coordinates, weights / weights.sum())


def evened(guess: Orbits, degree: int) -> Orbits:
    """The guess, drawn towards the vertices by λ → λ·exp(aλ) if its degree calls for that.

    Near a vertex the triangle's grid has 5% fewer unknowns than equations. As the degree grows that makes the
    Jacobian singular to working precision, and the solver crawls.
    """
    if guess.element.dimension != 2 or degree <= _EVEN_ENOUGH:
        return guess
    old = guess.coordinates
    stretch, slope = np.exp(_PULL * old), 1 + _PULL * old
    stretch /= (old * stretch).sum(axis=1, keepdims=True)
    weights = guess.weights * (stretch * slope).prod(axis=1) * (old / slope).sum(axis=1)
    return Orbits(guess.element.full, guess.types, old * stretch, weights / weights.sum())


def cube_to_simplex(u: Floats) -> tuple[Floats, Floats]:
    """The multilinear map of [0, 1]^d onto the points nearest vertex 0, and its Jacobian determinant.

    Each corner of the cube goes to the centroid of a face that holds vertex 0.
    """
    dimension = u.shape[1]
    corners = np.array(list(product((0, 1), repeat=dimension)))
    centroids = np.insert(corners, 0, 1, axis=1) / (1 + corners.sum(axis=1, keepdims=True))
    factors = np.where(corners, u[:, None], 1 - u[:, None])
    slopes = [np.delete(factors, k, axis=2).prod(axis=2) * (2 * corners[:, k] - 1) for k in range(dimension)]
    return factors.prod(axis=2) @ centroids, np.abs(
        np.linalg.det(np.stack(slopes, axis=1) @ centroids[:, 1:])
    )
