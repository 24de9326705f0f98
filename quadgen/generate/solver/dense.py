"""The dense algebra of a step, in the Jacobian's precision."""

import numpy as np
from numpy.typing import NDArray

from quadgen.arrays import Floats, Reals
from quadgen.basis.blas import L, N, T, gemv, potrf, syrk, trsv
from quadgen.basis.compiled import compiled


@compiled
def gram(jacobian: Reals, out: Reals) -> None:
    """One triangle of JJᵀ."""
    rows, columns = jacobian.shape
    syrk(L, T, rows, columns, 1.0, jacobian, columns, 0.0, out, rows)


@compiled
def cholesky(normal: Reals, damping: float, out: Reals, failed: NDArray[np.int32]) -> None:
    """The factor of `normal` plus `damping` on its diagonal, unless rounding has `failed` it."""
    size = len(normal)
    for row in range(size):
        for column in range(np.uint64(row), np.uint64(size)):
            out[row, column] = normal[row, column]
        out[row, row] += damping
    potrf(L, size, out, size, failed)


@compiled
def shortest_step(jacobian: Reals, factor: Reals, change: Floats, dual: Reals, step: Reals) -> None:
    """`dual` is (JJᵀ + μI)⁻¹ times the `change` wanted in the residual, and `step` is Jᵀ times it."""
    rows, columns = jacobian.shape
    for row in range(rows):
        dual[row] = change[row]
    trsv(L, N, N, rows, factor, rows, dual, 1)
    trsv(L, T, N, rows, factor, rows, dual, 1)
    gemv(N, columns, rows, 1.0, jacobian, columns, dual, 1, 0.0, step, 1)
