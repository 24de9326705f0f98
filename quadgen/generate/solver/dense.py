"""The dense algebra of a step, in the Jacobian's precision.

A large matrix is worked on in tiles, which threads can share. The tiles depend on its size alone, so the
rounding does not depend on the cores, as it would with BLAS's own threads.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from quadgen.basis.blas import INTEGER, L, N, R, T, gemm, gemv, potrf, syrk, trsm, trsv
from quadgen.basis.compiled import compiled
from quadgen.support.arrays import Floats, Reals
from quadgen.support.threads import in_threads

# A Jacobian, the factor of its damped JJᵀ, and two rows of scratch, all in one precision.
Model = tuple[Reals, Reals, Reals]


def gram(jacobian: Reals, threads: int | None) -> Reals:
    """The upper triangle of JJᵀ. Without `threads` there are no tiles."""
    normal = np.zeros((len(jacobian), len(jacobian)), jacobian.dtype)
    if threads is None:
        _square(T, jacobian, 1.0, 0.0, normal)
    else:
        _run(_square_tiles(T, jacobian, 1.0, 0.0, normal), threads)
    return normal


def cholesky(normal: Reals, damping: float, out: Reals, threads: int | None) -> bool:
    """The upper factor of `normal` plus `damping` on its diagonal. False if rounding has failed it."""
    failed, half = np.empty(1, INTEGER), len(normal) // 2
    if threads is None:
        _factor(normal, damping, out, failed)
        return not failed[0]
    first, beside, last = out[:half, :half], out[:half, half:], out[half:, half:]
    _run(
        [
            partial(_factor, normal[:half, :half], damping, first, failed),
            partial(np.copyto, out[:, half:], normal[:, half:]),
        ],
        threads,
    )
    if not failed[0]:
        whiten(first, beside, threads)
        _run(_square_tiles(N, beside, -1.0, 1.0, last), threads)
        _factor(last, damping, last, failed)
    return not failed[0]


def whiten(factor: Reals, columns: Reals, threads: int | None) -> None:
    """Divide the columns by the transposed factor, in place."""
    parts = _parts(columns.shape[1], 1 if threads is None else 4)
    _run([partial(_divide, factor, columns[:, part]) for part in parts], threads or 1)


def _square_tiles(way: np.uint8, matrix: Reals, sign: float, kept: float, out: Reals) -> list[partial[None]]:
    """`_square` as four equal jobs."""

    def own(part: slice) -> Reals:
        return matrix[part] if way == T else matrix[:, part]

    top, bottom = halves = _parts(len(out), 2)
    return [partial(_square, way, own(half), sign, kept, out[half, half]) for half in halves] + [
        partial(_product, way, own(part), own(bottom), sign, kept, out[part, bottom])
        for part in _parts(top.stop, 2)
    ]


def _parts(size: int, count: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(size * k // count for k in range(count + 1))]


def _run(jobs: Sequence[Callable[[], None]], threads: int) -> None:
    in_threads(lambda job: job(), jobs, threads)


@compiled
def _square(way: np.uint8, matrix: Reals, sign: float, kept: float, out: Reals) -> None:
    """`out` becomes `kept` times itself, plus `sign` times the products of the rows (T) or columns (N)."""
    length, item = matrix.shape[1] if way == T else matrix.shape[0], out.itemsize
    syrk(L, way, len(out), length, sign, matrix, matrix.strides[0] // item, kept, out, out.strides[0] // item)


@compiled
def _product(way: np.uint8, left: Reals, right: Reals, sign: float, kept: float, out: Reals) -> None:
    """The same for two parts of one matrix."""
    length, other = (left.shape[1], N) if way == T else (left.shape[0], T)
    (rows, columns), stride = out.shape, left.strides[0] // out.itemsize
    gemm(
        way,
        other,
        columns,
        rows,
        length,
        sign,
        right,
        stride,
        left,
        stride,
        kept,
        out,
        out.strides[0] // out.itemsize,
    )


@compiled
def _factor(normal: Reals, damping: float, out: Reals, failed: NDArray[np.integer]) -> None:
    size = len(normal)
    for row in range(size):
        for column in range(np.uint64(row), np.uint64(size)):
            out[row, column] = normal[row, column]
        out[row, row] += damping
    potrf(L, size, out, out.strides[0] // out.itemsize, failed)


@compiled
def _divide(factor: Reals, columns: Reals) -> None:
    (size, count), item = columns.shape, factor.itemsize
    trsm(R, L, T, N, count, size, 1.0, factor, factor.strides[0] // item, columns, columns.strides[0] // item)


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
