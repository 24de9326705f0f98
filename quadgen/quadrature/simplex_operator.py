"""The summation-by-parts operator of a rule on a simplex, and the time step that it allows.

A rule is given by its barycentric `points`, its `weights`, and `facet_weights` with a row for each facet.
The weights, and each row, sum to 1.
"""

from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.grouping import partners
from quadgen.support.arrays import Floats

# The spectral radius is the worst over these velocities, each cut to the dimension and scaled to length 1.
_VELOCITIES = ((1, 0.2, 0.5), (0.6, -0.9, 0.3), (0.7, 0.6, 0.8))
# Up to so many unknowns, all eigenvalues take less time than the largest few.
_DENSE = 120
_COMPLEX_STEP = 1e-40


def derivatives(points: Floats, weights: Floats, facet_weights: Floats, order: int) -> Floats:
    """d × nodes × nodes, in the unit frame. Of all with Q + Qᵀ = E, these have the least skew part."""
    dimension, roots = points.shape[1] - 1, np.sqrt(weights)[:, None]
    values = _basis(points, order)
    orthonormal, triangle = np.linalg.qr(roots * values)
    inverse, matrices = np.linalg.inv(triangle), []
    for axis, slopes in enumerate(_slopes(points, order), 1):
        # H⁻¹E/2. A facet's measure over the volume is d times the length of its coordinate's gradient.
        boundary = dimension * (facet_weights[0] - facet_weights[axis]) / weights / 2
        wanted = roots * (slopes - boundary[:, None] * values) @ inverse
        half = (wanted - orthonormal @ (orthonormal.T @ wanted) / 2) @ orthonormal.T
        matrices.append((half - half.T) * roots.T / roots + np.diag(boundary))
    return np.array(matrices)


def inexactness(matrices: Floats, points: Floats, order: int) -> float:
    """The largest error in the derivative of a basis function, as a share of its largest derivative."""
    slopes = _slopes(points, order)[:, :, 1:]
    errors = matrices @ _basis(points, order)[:, 1:] - slopes
    return float((np.abs(errors).max(axis=(0, 1)) / np.abs(slopes).max(axis=(0, 1))).max())


def spectral_radius(points: Floats, weights: Floats, facet_weights: Floats, order: int) -> float:
    """Of upwind advection at unit speed on the periodic unit cube, cut into d! simplices on its diagonal."""
    dimension, nodes = points.shape[1] - 1, len(points)
    matrices = derivatives(points, weights, facet_weights, order)
    # A cell's vertices are reached by one step along each axis, in the order of its path.
    paths = list(permutations(range(dimension)))
    across, lifts = _across_facets(points, paths), dimension * facet_weights / weights
    radii = []
    for velocity in np.array(_VELOCITIES)[:, :dimension]:
        along = np.pad(velocity[np.array(paths)] / np.linalg.norm(velocity), ((0, 0), (1, 1)))
        # How fast each barycentric coordinate grows. The flow comes in where that is positive.
        rates = -np.diff(along)
        inflow = np.maximum(rates, 0)[:, :, None] * lifts
        own = np.tensordot(rates[:, 1:], matrices, 1) + inflow.sum(axis=1)[:, None] * np.eye(nodes)

        def advect(u: Floats, own: Floats = own, inflow: Floats = inflow) -> Floats:
            return np.asarray(
                (inflow * u[across]).sum(axis=1) - (own @ u.reshape(-1, nodes, 1))[..., 0]
            ).ravel()

        radii.append(_largest_eigenvalue(advect, len(paths) * nodes))
    return max(radii)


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


def _largest_eigenvalue(apply: Callable[[Floats], Floats], size: int) -> float:
    if size <= _DENSE:
        return float(np.abs(np.linalg.eigvals(np.array(list(map(apply, np.eye(size)))))).max())
    from scipy.sparse.linalg import LinearOperator, eigs

    operator, start = LinearOperator((size, size), apply, dtype=float), np.sin(np.arange(size) ** 2.0)
    return float(np.abs(eigs(operator, 4, v0=start, ncv=40, tol=1e-7, return_eigenvectors=False)).max())


def _slopes(points: Floats, degree: int) -> Floats:
    """The basis's derivatives along each axis of the unit frame."""
    corners = np.eye(points.shape[1])
    steps = 1j * _COMPLEX_STEP * (corners[1:] - corners[0])
    return np.array([_basis(points + step, degree).imag / _COMPLEX_STEP for step in steps])


def _basis(points: NDArray[Any], degree: int) -> NDArray[Any]:
    """The Proriol–Koornwinder–Dubiner polynomials, a column each and unscaled, at real or complex points."""
    functions = [(0, np.ones(len(points), points.dtype))]
    for axis in range(1, points.shape[1]):
        top, rest = points[:, axis], points[:, :axis].sum(axis=1)
        jacobi = {m: _jacobi(top, rest, 2 * m + axis - 1, degree - m) for m, _ in dict(functions).items()}
        functions = [
            (m + n, values * factor) for m, values in functions for n, factor in enumerate(jacobi[m])
        ]
    return np.column_stack([values for _, values in functions])


def _jacobi(top: NDArray[Any], rest: NDArray[Any], a: int, degree: int) -> list[NDArray[Any]]:
    """sⁿ·Pₙ^(a, 0)(x/s) for each n up to the degree, with x = top − rest and s = top + rest."""
    x, s = top - rest, top + rest
    values = [np.ones_like(x), (a + 1) * top - rest]
    for n in range(2, degree + 1):
        c = 2 * n + a
        newest = (c - 1) * (c * (c - 2) * x + a * a * s) * values[-1]
        values.append(
            (newest - 2 * (n + a - 1) * (n - 1) * c * s * s * values[-2]) / (2 * n * (n + a) * (c - 2))
        )
    return values[: degree + 1]
