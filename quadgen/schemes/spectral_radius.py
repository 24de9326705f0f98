"""The time step that a summation-by-parts operator on a simplex allows."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.grouping import partners
from quadgen.elements.nodes import Nodes
from quadgen.schemes.sbp_operator import axis_mirrors, facet_rules
from quadgen.support.arrays import Floats

# The spectral radius is the worst over these velocities, each cut to the dimension and scaled to length 1.
_VELOCITIES = ((1, 0.2, 0.5), (0.6, -0.9, 0.3), (0.7, 0.6, 0.8))
# Up to so many unknowns, all eigenvalues take less time than the largest few.
_DENSE = 120
# A rough radius is off by up to a tenth, so one below this share of the largest needs no closer look.
_CONTENDER = 0.75


def spectral_radius(rule: Nodes, matrices: Floats) -> float:
    """Of upwind advection at unit speed on the periodic unit cube, cut into d! simplices on its diagonal."""
    points = rule.coordinates
    dimension, nodes = len(matrices), len(points)
    # A cell's vertices are reached by one step along each axis, in the order of its path.
    paths = list(permutations(range(dimension)))
    across, lifts = _across_facets(points, paths), dimension * facet_rules(rule) / rule.weights
    slopes_of, flows = _differentiating(rule, matrices), []
    for velocity in np.array(_VELOCITIES)[:, :dimension]:
        along = np.pad(velocity[np.array(paths)] / np.linalg.norm(velocity), ((0, 0), (1, 1)))
        # How fast each barycentric coordinate grows. The flow comes in where that is positive.
        rates = -np.diff(along)
        inflow = np.maximum(rates, 0)[:, :, None] * lifts

        def advect(u: Floats, rates: Floats = rates, inflow: Floats = inflow) -> Floats:
            cells = u.reshape(-1, nodes)
            jumps = (inflow * (u[across] - cells[:, None])).sum(axis=1)
            return np.asarray(jumps - np.einsum("ck,knc->cn", rates[:, 1:], slopes_of(cells))).ravel()

        flows.append(advect)
    return _largest_eigenvalue(flows, len(paths) * nodes)


def _differentiating(rule: Nodes, matrices: Floats) -> Callable[[Floats], Floats]:
    """From cells × nodes to axes × nodes × cells. Reading the matrices is most of the time."""
    dimension, nodes, _ = matrices.shape
    if (found := axis_mirrors(rule)) is None:
        return lambda cells: (matrices.reshape(-1, nodes) @ cells.T).reshape(dimension, nodes, -1)
    mirrors, axes = np.array(found), np.arange(dimension)[:, None]

    def by_the_first(cells: Floats) -> Floats:
        slopes = matrices[0] @ cells.T[mirrors.T].reshape(nodes, -1)
        return np.asarray(slopes.reshape(nodes, dimension, -1)[mirrors, axes])

    return by_the_first


def _across_facets(points: Floats, paths: list[tuple[int, ...]]) -> NDArray[np.intp]:
    """Cells × facets × nodes: the unknown that meets each node across each facet, if it lies on that."""
    nodes, same = len(points), np.arange(len(points))
    forwards, backwards = (partners(np.roll(points, shift, axis=1), points, 1e-7) for shift in (-1, 1))
    table = []
    for path in paths:
        swaps = [((*path[: k - 1], path[k], path[k - 1], *path[k + 1 :]), same) for k in range(1, len(path))]
        neighbours = [((*path[1:], path[0]), forwards), *swaps, ((path[-1], *path[:-1]), backwards)]
        table.append([paths.index(other) * nodes + numbers for other, numbers in neighbours])
    return np.array(table)


def _largest_eigenvalue(maps: Sequence[Callable[[Floats], Floats]], size: int) -> float:
    """Of any of these linear maps."""
    if size <= _DENSE:
        return float(np.abs(np.linalg.eigvals([list(map(apply, np.eye(size))) for apply in maps])).max())
    from scipy.sparse.linalg import LinearOperator, eigs

    def radius(apply: Callable[[Floats], Floats], count: int, basis: int, tolerance: float) -> float:
        operator, start = LinearOperator((size, size), apply, dtype=float), np.sin(np.arange(size) ** 2.0)
        values = eigs(operator, count, v0=start, ncv=basis, tol=tolerance, return_eigenvectors=False)
        return float(np.abs(values).max())

    rough = [radius(apply, 2, 24, 0.05) for apply in maps]
    close = (apply for apply, guess in zip(maps, rough, strict=True) if guess >= _CONTENDER * max(rough))
    return max(radius(apply, 4, 40, 1e-7) for apply in close)
