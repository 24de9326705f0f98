"""The dense algebra of a step, in the Jacobian's precision."""

import numpy as np
from numpy.typing import NDArray

from quadgen.basis.blas import L, N, T, gemv, potrf, syrk, trsv
from quadgen.basis.compiled import compiled
from quadgen.support.arrays import Floats, Reals

# A Jacobian, the factor of its damped JJᵀ, and two rows of scratch, all in one precision.
Model = tuple[Reals, Reals, Reals]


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
def add_shortest_step(model: Model, change: Floats, dual: Floats, step: Floats) -> None:
    """`dual` becomes (JJᵀ + μI)⁻¹ times the `change` wanted in the residual, and `step` gains Jᵀ times it."""
    jacobian, factor, scratch = model
    rows, columns = jacobian.shape
    for row in range(rows):
        scratch[0, row] = change[row]
    trsv(L, N, N, rows, factor, rows, scratch, 1)
    trsv(L, T, N, rows, factor, rows, scratch, 1)
    gemv(N, columns, rows, 1.0, jacobian, columns, scratch, 1, 0.0, scratch[1], 1)
    for row in range(rows):
        dual[row] = scratch[0, row]
    for column in range(columns):
        step[column] += scratch[1, column]
