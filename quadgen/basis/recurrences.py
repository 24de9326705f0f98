"""Evaluation of an invariant basis, one axis at a time, vectorised over a chunk of points.

Every array has the points along its last axis. The loops are plain, because those compile fastest.
"""

from typing import NamedTuple

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.basis.blas import N, T, gemm, gemv
from quadgen.basis.compiled import compiled, compiled_sums

# The points whose working rows fit the processor's second cache.
_CHUNK = 128


class Tables(NamedTuple):
    """Level l takes (x, s) = `maps[l]` @ coordinates, and multiplies each function of degree m from the level
    below by pₙ = (ax + bs)·pₙ₋₁ − cs²·pₙ₋₂, with p₀ = a, where `recurrence[l, m, n]` is (a, b, c).

    Of total degree k it uses `widths[l, k]` such products, and combines them into `counts[l + 1, k]`
    functions. `sources` has each product's function below and its m, and `blocks` the combinations, flat.
    """

    maps: Floats
    recurrence: Floats
    counts: Ints
    widths: Ints
    sources: Ints
    blocks: Floats


@compiled_sums
def moments(tables: Tables, points: Floats, w: Floats, out: Floats) -> None:
    """Σ w·φ. The last level sums before it combines, which saves most of the work of the values."""
    maps, recurrence, counts, widths, sources, blocks = tables
    levels, top = widths.shape
    size = min(len(w), _CHUNK)
    rows = _most_rows(counts, levels)
    below, above, products = np.empty((rows, size)), np.empty((rows, size)), np.empty((rows, size))
    # Two arrays, swapped at each degree: LLVM does not vectorise between the rows of one.
    newest, before = np.zeros((top, size)), np.zeros((top, size))
    x, s, sums = np.empty(size), np.empty(size), np.zeros(len(sources))
    last_product = last_block = 0
    for start in range(0, len(w), _CHUNK):
        n = min(_CHUNK, len(w) - start)
        for i in range(n):
            below[0, i] = w[start + i]
        product = block = 0
        for level in range(levels):
            _project(maps[level, 0], points, start, n, x)
            _project(maps[level, 1], points, start, n, s)
            last_product, last_block, done = product, block, 0
            for k in range(top):
                newest, before = before, newest
                for m in range(k + 1):
                    if counts[level, m]:
                        a, b = recurrence[level, m, k - m, 0], recurrence[level, m, k - m, 1]
                        c = recurrence[level, m, k - m, 2]
                        if m == k:
                            for i in range(n):
                                newest[m, i] = a
                            continue
                        for i in range(n):
                            newest[m, i] = (a * x[i] + b * s[i]) * before[m, i] - c * s[i] * s[i] * newest[
                                m, i
                            ]
                kept, width = counts[level + 1, k], widths[level, k]
                for row in range(width):
                    source, m = sources[product + row, 0], sources[product + row, 1]
                    if level == levels - 1:
                        total = 0.0
                        for i in range(n):
                            total += below[source, i] * newest[m, i]
                        sums[product + row] += total
                    else:
                        for i in range(n):
                            products[row, i] = below[source, i] * newest[m, i]
                if kept and level < levels - 1:
                    gemm(
                        N,
                        N,
                        n,
                        kept,
                        width,
                        1.0,
                        products,
                        size,
                        blocks[block:],
                        width,
                        0.0,
                        above[done],
                        size,
                    )
                product, block, done = product + width, block + kept * width, done + kept
            below, above = above, below
    product, block, done = last_product, last_block, 0
    for k in range(top):
        kept, width = counts[levels, k], widths[levels - 1, k]
        if kept:
            gemv(T, width, kept, 1.0, blocks[block:], width, sums[product:], 1, 0.0, out[done:], 1)
        product, block, done = product + width, block + kept * width, done + kept


@compiled
def derivatives(
    tables: Tables, points: Floats, directions: Floats, w: Floats, dw: Floats, out: Floats
) -> None:
    """The change of w·φ as each point moves along its direction and each w by its dw, in the tables' type."""
    maps, recurrence, counts, widths, sources, blocks = tables
    levels, top = widths.shape
    size, real = min(len(w), _CHUNK), blocks.dtype
    rows = _most_rows(counts, levels)
    # The values are in a row's first half, and their changes in its second.
    below, above = np.zeros((rows, 2 * size), real), np.zeros((rows, 2 * size), real)
    products = np.zeros((rows, 2 * size), real)
    newest, before = np.zeros((top, size), real), np.zeros((top, size), real)
    d_newest, d_before = np.zeros((top, size), real), np.zeros((top, size), real)
    x, s, dx, ds = np.zeros(size, real), np.zeros(size, real), np.zeros(size, real), np.zeros(size, real)
    for start in range(0, len(w), _CHUNK):
        n = min(_CHUNK, len(w) - start)
        half = np.uint64(n)
        for j in range(half):
            below[0, j], below[0, half + j] = w[start + np.int64(j)], dw[start + np.int64(j)]
        product = block = 0
        for level in range(levels):
            _project(maps[level, 0], points, start, n, x)
            _project(maps[level, 1], points, start, n, s)
            _project(maps[level, 0], directions, start, n, dx)
            _project(maps[level, 1], directions, start, n, ds)
            done = 0
            for k in range(top):
                newest, before, d_newest, d_before = before, newest, d_before, d_newest
                for m in range(k + 1):
                    if counts[level, m]:
                        a, b = recurrence[level, m, k - m, 0], recurrence[level, m, k - m, 1]
                        c = recurrence[level, m, k - m, 2]
                        if m == k:
                            for i in range(n):
                                newest[m, i], d_newest[m, i] = a, 0.0
                            continue
                        for i in range(n):
                            u, du, v = a * x[i] + b * s[i], a * dx[i] + b * ds[i], c * s[i]
                            older = s[i] * d_newest[m, i] + (ds[i] + ds[i]) * newest[m, i]
                            d_newest[m, i] = u * d_before[m, i] + du * before[m, i] - v * older
                            newest[m, i] = u * before[m, i] - v * s[i] * newest[m, i]
                kept, width = counts[level + 1, k], widths[level, k]
                for row in range(width):
                    source, m = sources[product + row, 0], sources[product + row, 1]
                    for j in range(half):
                        products[row, j] = (
                            below[source, half + j] * newest[m, j] + below[source, j] * d_newest[m, j]
                        )
                    if level < levels - 1:
                        for j in range(half):
                            products[row, half + j] = products[row, j]
                            products[row, j] = below[source, j] * newest[m, j]
                if kept:
                    target, columns, stride = (
                        (above[done], 2 * n, 2 * size)
                        if level < levels - 1
                        else (out[done, start:], n, len(w))
                    )
                    gemm(
                        N,
                        N,
                        columns,
                        kept,
                        width,
                        1.0,
                        products,
                        2 * size,
                        blocks[block:],
                        width,
                        0.0,
                        target,
                        stride,
                    )
                product, block, done = product + width, block + kept * width, done + kept
            below, above = above, below


@compiled
def _most_rows(counts: Ints, levels: int) -> int:
    """The most functions that any level starts from."""
    most = 0
    for level in range(levels):
        total = 0
        for k in range(counts.shape[1]):
            total += counts[level, k]
        most = max(most, total)
    return most


@compiled
def _project(factors: Floats, points: Floats, start: int, n: int, out: Floats) -> None:
    for i in range(n):
        total = 0.0
        for k in range(len(factors)):
            total += factors[k] * points[k, start + i]
        out[i] = total
