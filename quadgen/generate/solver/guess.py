"""The first guess: the line-LG grid on a simplex, and the product of its factors' rules on other elements."""

from contextlib import suppress
from numbers import Integral

from quadgen.elements.names import FULL
from quadgen.elements.nodes import Nodes
from quadgen.elements.products import multiplied
from quadgen.elements.shapes import Element
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.solver.grids import cone_height, grid_orbits, line_lg, with_guessed_weights
from quadgen.kinds import request_for
from quadgen.kinds.request import Request
from quadgen.quadrature.rule import Rule, from_orbits

# By a simplex's vertices: up to this degree, its grid has no solution at the degrees 3, 7, 11, …
_LAST_SHORT = {2: 0, 3: 27, 4: 11}


def init(
    element: str,
    degree: int,
    *,
    n1: int | None = None,
    symmetry: str | None = FULL,
    sbp: bool = False,
    lumped: bool = False,
) -> Rule:
    """The guess, from `n1` Gauss points on the line; by default as many as in the paper.

    On a simplex it is the line-LG grid. Elsewhere it is the product of a rule on each factor, which is exact
    for the element's tensor-product space too. It has the orbits of `symmetry`, a group's name or "any".
    With `sbp` the points are Lobatto's, which reach the facets of a triangle or a tetrahedron.
    So they are with `lumped`, where degree 2p − 2 gives the guess for a mass-lumped element of order p.
    """
    return guess_for(request_for(element, degree, symmetry, sbp=sbp, lumped=lumped), n1)


def guess_for(request: Request, n1: int | None = None) -> Rule:
    shape, degree, group = request.shape, request.degree, request.groups[0]
    fewest, most = 1 + request.reaches_boundary, shape.max_degree // 2 + 5
    if n1 is not None and (not isinstance(n1, Integral) or not fewest <= n1 <= most):
        raise InputError(f"n1 must be a whole number from {fewest} to {most} for {shape.name}, not {n1!r}")
    usual = (
        [request.lobatto_points]
        if request.reaches_boundary
        else [default_n1(n, degree) for n in shape.factors]
    )
    counts = [int(n1 or count) for count in usual]
    grids = [line_lg(*each, request.reaches_boundary) for each in zip(shape.factors, counts, strict=True)]
    if shape.cone:
        grids[-1] = cone_height(shape, counts[-1])
    if len(grids) > 1:
        grids = [_solved(*each, degree) for each in zip(shape.factor_shapes, grids, strict=True)]
    orbits = grid_orbits(shape, multiplied(shape, grids))
    orbits = with_guessed_weights(orbits if group.is_full else orbits.split(group), request.extra_columns)
    return from_orbits(orbits, request, "guess", {"n1": counts[0]})


def default_n1(vertices: int, degree: int) -> int:
    """Enough for the line, and one more where the simplex's grid has no solution."""
    return degree // 2 + (2 if degree % 4 == 3 and degree <= _LAST_SHORT.get(vertices, degree) else 1)


def _solved(simplex: Element, grid: Nodes, degree: int) -> Nodes:
    """A factor's grid made exact by itself, since solving the product would lose its structure."""
    if simplex.dimension > 1:
        from quadgen.generate.solver.solve import solve

        with suppress(NoSolutionError):
            orbits = solve(
                from_orbits(grid_orbits(simplex, grid), request_for(simplex.name, degree), "guess", {})
            ).orbits
            assert orbits is not None
            return orbits.rows
    return grid
