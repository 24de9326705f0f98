"""The first guess: the line-LG grid on a simplex, and the product of its factors' rules on other elements."""

from contextlib import suppress
from numbers import Integral

import numpy as np

from quadgen.elements.names import ANY, FULL
from quadgen.elements.orbits import Orbits
from quadgen.elements.requests import allowed_groups
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.solver.grids import Grid, as_orbits, cone_height, line_lg, multiplied
from quadgen.quadrature import Rule, from_orbits

# By a simplex's vertices: up to this degree, its grid has no solution at the degrees 3, 7, 11, …
_LAST_SHORT = {2: 0, 3: 27, 4: 11}
# Up to this degree the triangle's grid solves sooner as it stands, since it starts all but exact.
_EVEN_ENOUGH = 120
_PULL = 0.11


def init(element: str, degree: int, *, n1: int | None = None, symmetry: str = FULL) -> Rule:
    """The guess, from `n1` Gauss points on the line; by default as many as in the paper.

    On a simplex it is the line-LG grid. Elsewhere it is the product of a rule on each factor, which is exact
    for the element's tensor-product space too. It has the orbits of `symmetry`, a group's name or "any".
    """
    shape = element_named(element)
    degree, symmetry = shape.check_degree(degree), shape.symmetry_named(symmetry)
    group = allowed_groups(shape, degree, symmetry)[0]
    most = shape.max_degree // 2 + 5
    if n1 is not None and (not isinstance(n1, Integral) or not 1 <= n1 <= most):
        raise InputError(f"n1 must be a whole number from 1 to {most} for {shape.name}, not {n1!r}")
    counts = [int(n1 or default_n1(size, degree)) for size in shape.factors]
    grids = list(map(line_lg, shape.factors, counts))
    if shape.cone:
        grids[-1] = cone_height(shape, counts[-1])
    if len(grids) > 1:
        grids = [_solved(grid, degree) for grid in grids]
    orbits = as_orbits(shape, multiplied(grids))
    provenance = {"n1": counts[0]} | ({"symmetry": ANY} if symmetry == ANY else {})
    return from_orbits(orbits if group.is_full else orbits.split(group), degree, "guess", provenance)


def default_n1(vertices: int, degree: int) -> int:
    """Enough for the line, and one more where the simplex's grid has no solution."""
    return degree // 2 + (2 if degree % 4 == 3 and degree <= _LAST_SHORT.get(vertices, degree) else 1)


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
    return Orbits(guess.group, guess.types, old * stretch, weights / weights.sum())


def _solved(grid: Grid, degree: int) -> Grid:
    """A factor's grid made exact by itself, since solving the product would lose its structure."""
    if (vertices := grid.slacks.shape[1]) > 2:
        from quadgen.generate.solver.solve import solve

        simplex = next(element for element in ELEMENTS if element.factors == (vertices,))
        with suppress(NoSolutionError):
            orbits = solve(from_orbits(as_orbits(simplex, grid), degree, "guess", {})).orbits
            assert orbits is not None
            return Grid(orbits.coordinates, orbits.weights)
    return grid
