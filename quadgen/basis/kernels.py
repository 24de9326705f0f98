"""Evaluation of the symmetric basis, one vertex at a time, vectorised over points.

Every array has the points along its last axis. `recurrence`, `counts` and `blocks` are the tables that
`symmetric.py` describes. Derivatives are carried forward beside the values, along one direction per point.
"""

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.basis.compiled import compiled


@compiled
def values(recurrence: Floats, counts: Ints, blocks: Floats, points: Floats) -> Floats:
    """φ(λ), as functions × points, for barycentric `points` of shape (d+1, n)."""
    n = points.shape[1]
    top = counts.shape[1]
    below = np.ones((1, n))
    s = points[0].copy()
    x = np.empty(n)
    # Two arrays, swapped at each degree: LLVM does not vectorise between the rows of one.
    newest, before = np.zeros((top, n)), np.zeros((top, n))
    used = 0
    for level in range(1, len(points)):
        for i in range(n):
            x[i] = points[level, i] - s[i]
            s[i] += points[level, i]
        products = np.empty((len(below), n))
        above = np.empty((counts[level].sum(), n))
        done = 0
        for k in range(top):
            newest, before = before, newest
            row = 0
            for m in range(k + 1):
                if counts[level - 1, m] == 0:
                    continue
                a, b, c = _coefficients(recurrence, level, m, k)
                new, last = newest[m], before[m]
                if k == m:
                    new[:] = a
                else:
                    for i in range(n):
                        new[i] = (a * x[i] + b * s[i]) * last[i] - c * s[i] * s[i] * new[i]
                for _ in range(counts[level - 1, m]):
                    for i in range(n):
                        products[row, i] = below[row, i] * new[i]
                    row += 1
            kept = counts[level, k]
            if kept:
                np.dot(
                    blocks[used : used + kept * row].reshape(kept, row),
                    products[:row],
                    above[done : done + kept],
                )
            used += kept * row
            done += kept
        below = above
    return below


@compiled
def derivatives(
    recurrence: Floats,
    counts: Ints,
    blocks: Floats,
    points: Floats,
    directions: Floats,
    w: Floats,
    dw: Floats,
) -> Floats:
    """The change of w·φ(λ) as each λ moves along its direction and each w by its dw."""
    n = points.shape[1]
    real = points.dtype
    top = counts.shape[1]
    below, d_below = w.copy().reshape(1, n), dw.copy().reshape(1, n)
    s, ds = points[0].copy(), directions[0].copy()
    x, dx = np.empty(n, real), np.empty(n, real)
    newest, before = np.zeros((top, n), real), np.zeros((top, n), real)
    d_newest, d_before = np.zeros((top, n), real), np.zeros((top, n), real)
    used = 0
    for level in range(1, len(points)):
        for i in range(n):
            x[i] = points[level, i] - s[i]
            s[i] += points[level, i]
            dx[i] = directions[level, i] - ds[i]
            ds[i] += directions[level, i]
        feeds_next = level < len(points) - 1
        products, d_products = np.empty((len(below), n), real), np.empty((len(below), n), real)
        above = np.empty((counts[level].sum() if feeds_next else 0, n), real)
        d_above = np.empty((counts[level].sum(), n), real)
        done = 0
        for k in range(top):
            newest, before, d_newest, d_before = before, newest, d_before, d_newest
            row = 0
            for m in range(k + 1):
                if counts[level - 1, m] == 0:
                    continue
                a, b, c = _coefficients(recurrence, level, m, k)
                new, last = newest[m], before[m]
                d_new, d_last = d_newest[m], d_before[m]
                if k == m:
                    new[:] = a
                    d_new[:] = 0.0
                else:
                    for i in range(n):
                        u, v = a * x[i] + b * s[i], c * s[i]
                        du = a * dx[i] + b * ds[i]
                        d_new[i] = (
                            u * d_last[i] + du * last[i] - v * (s[i] * d_new[i] + (ds[i] + ds[i]) * new[i])
                        )
                        new[i] = u * last[i] - v * s[i] * new[i]
                for _ in range(counts[level - 1, m]):
                    for i in range(n):
                        d_products[row, i] = d_below[row, i] * new[i] + below[row, i] * d_new[i]
                    if feeds_next:
                        for i in range(n):
                            products[row, i] = below[row, i] * new[i]
                    row += 1
            kept = counts[level, k]
            if kept:
                block = blocks[used : used + kept * row].reshape(kept, row)
                np.dot(block, d_products[:row], d_above[done : done + kept])
                if feeds_next:
                    np.dot(block, products[:row], above[done : done + kept])
            used += kept * row
            done += kept
        below, d_below = above, d_above
    return d_below


@compiled
def _coefficients(recurrence: Floats, level: int, m: int, k: int) -> tuple[float, float, float]:
    return (
        recurrence[level - 1, m, k - m, 0],
        recurrence[level - 1, m, k - m, 1],
        recurrence[level - 1, m, k - m, 2],
    )
