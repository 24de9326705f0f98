"""The first guess: the line-LG grid on a simplex, and the product of its factors' rules on other elements."""

from contextlib import suppress
from numbers import Integral

from quadgen.elements.names import FULL
from quadgen.elements.request import Request
from quadgen.elements.shapes import Element
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.solver.grids import (
    Grid,
    as_orbits,
    cone_height,
    line_lg,
    multiplied,
    with_facet_weights,
)
from quadgen.quadrature.rule import Rule, from_orbits, record_of

# By a simplex's vertices: up to this degree, its grid has no solution at the degrees 3, 7, 11, …
_LAST_SHORT = {2: 0, 3: 27, 4: 11}


def init(
    element: str, degree: int, *, n1: int | None = None, symmetry: str = FULL, sbp: bool = False
) -> Rule:
    """The guess, from `n1` Gauss points on the line; by default as many as in the paper.

    On a simplex it is the line-LG grid. Elsewhere it is the product of a rule on each factor, which is exact
    for the element's tensor-product space too. It has the orbits of `symmetry`, a group's name or "any".
    With `sbp` the points are Lobatto's, which reach the facets of a triangle or a tetrahedron.
    """
    return guess_for(Request(element, degree, symmetry, sbp=sbp), n1)


def guess_for(request: Request, n1: int | None = None) -> Rule:
    shape, degree, group = request.shape, request.degree, request.groups[0]
    fewest, most = 1 + request.sbp, shape.max_degree // 2 + 5
    if n1 is not None and (not isinstance(n1, Integral) or not fewest <= n1 <= most):
        raise InputError(f"n1 must be a whole number from {fewest} to {most} for {shape.name}, not {n1!r}")
    if request.sbp:
        count = int(n1 or (degree + 1) // 2 + 2)
        orbits = with_facet_weights(as_orbits(shape, line_lg(shape.width, count, closed=True)))
        return from_orbits(orbits, degree, "guess", {"n1": count})
    counts = [int(n1 or default_n1(size, degree)) for size in shape.factors]
    grids = list(map(line_lg, shape.factors, counts))
    if shape.cone:
        grids[-1] = cone_height(shape, counts[-1])
    if len(grids) > 1:
        grids = [_solved(*each, degree) for each in zip(shape.factor_shapes, grids, strict=True)]
    orbits = as_orbits(shape, multiplied(grids))
    provenance = {"n1": counts[0]} | record_of(request)
    return from_orbits(orbits if group.is_full else orbits.split(group), degree, "guess", provenance)


def default_n1(vertices: int, degree: int) -> int:
    """Enough for the line, and one more where the simplex's grid has no solution."""
    return degree // 2 + (2 if degree % 4 == 3 and degree <= _LAST_SHORT.get(vertices, degree) else 1)


def _solved(simplex: Element, grid: Grid, degree: int) -> Grid:
    """A factor's grid made exact by itself, since solving the product would lose its structure."""
    if simplex.dimension > 1:
        from quadgen.generate.solver.solve import solve

        with suppress(NoSolutionError):
            orbits = solve(from_orbits(as_orbits(simplex, grid), degree, "guess", {})).orbits
            assert orbits is not None
            return Grid(orbits.coordinates, orbits.weights)
    return grid
