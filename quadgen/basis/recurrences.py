"""Evaluation of an invariant basis, one axis at a time, with a point in each lane of a vector."""

from typing import Any, NamedTuple

import numpy as np

from quadgen.basis.compiled import compiled, inner
from quadgen.basis.lanes import load_lanes, spread, store_lanes
from quadgen.support.arrays import Floats, Ints

# Functions that are combined at once, so that each product is loaded once for all of them.
PANEL = 4
# Numba would compile again for a literal 0.
_FIRST: Any = np.int64(0)


class Tables(NamedTuple):
    """Level l takes (x, s) = `maps[l]` @ coordinates, and multiplies each of the `counts[l, m]` functions of
    degree m from the level below by pₙ = (ax + bs)·pₙ₋₁ − cs²·pₙ₋₂, with p₀ = a, where `recurrence[l, m, n]`
    is (a, b, c). The products are numbered by m, then n, then the function below.

    Its own functions come from rows `levels[l]` to `levels[l + 1]` of `panels`. A row (first, start, end)
    makes PANEL functions from number `first` on, as the products `terms[start:end]` times their `mixes`.
    """

    maps: Floats
    recurrence: Floats
    counts: Ints
    levels: Ints
    panels: Ints
    terms: Ints
    mixes: Floats


@compiled
def moments(tables: Tables, points: Floats, w: Floats, work: Floats, out: Floats) -> None:
    """Σ w·φ, with a row of `points` for each. The last level sums before it combines, which saves work."""
    maps, recurrence, counts = tables.maps, tables.recurrence, tables.counts
    last, top, lanes = len(maps) - 1, counts.shape[1], work.shape[2]
    below, products, sums, axis = work[0], work[1], work[2], work[3]
    for row in range(len(sums)):
        store_lanes(sums, row, 0, spread(0.0))
    for start in range(0, len(w), lanes):
        for i in range(lanes):
            below[0, i] = w[start + i] if start + i < len(w) else 0.0
        for level in range(last + 1):
            _project(maps[level], points, start, axis)
            x, s = load_lanes(axis, 0, 0), load_lanes(axis, 1, 0)
            squared, product, first = s * s, 0, 0
            for m in range(top):
                count = counts[level, m]
                p, older = spread(recurrence[level, m, 0, 0]), s - s
                for n in range(top - m if count else 0):
                    if n:
                        u = spread(recurrence[level, m, n, 0]) * x + spread(recurrence[level, m, n, 1]) * s
                        p, older = u * p - spread(recurrence[level, m, n, 2]) * squared * older, p
                    for source in range(first, first + count):
                        if level == last:
                            store_lanes(
                                sums,
                                product,
                                0,
                                load_lanes(sums, product, 0) + load_lanes(below, source, 0) * p,
                            )
                        else:
                            store_lanes(products, product, 0, load_lanes(below, source, 0) * p)
                        product += 1
                first += count
            if level < last:
                _combine(tables, level, products, below, _FIRST)
    _combine(tables, last, sums, below, _FIRST)
    for row in range(len(out)):
        out[row] = 0.0
        for i in range(lanes):
            out[row] += below[row, i]


@compiled
def derivatives(
    tables: Tables,
    points: Floats,
    directions: Floats,
    w: Floats,
    dw: Floats,
    work: Floats,
    out: Floats,
    part: int,
    parts: int,
) -> None:
    """The change of w·φ as each point moves along its direction and each w by its dw, in the tables' type.

    `out` gets a column for each point. It needs whole vectors of them, and PANEL rows to spare.
    Only number `part` of so many `parts` of the columns is filled.
    """
    maps, recurrence, counts = tables.maps, tables.recurrence, tables.counts
    last, top, lanes = len(maps) - 1, counts.shape[1], work.shape[2]
    below, d_below, products, d_products, axis = work[0], work[1], work[2], work[3], work[4]
    vectors = out.shape[1] // lanes
    for start in range(vectors * part // parts * lanes, vectors * (part + 1) // parts * lanes, lanes):
        for i in range(lanes):
            below[0, i] = w[start + i] if start + i < len(w) else 0.0
            d_below[0, i] = dw[start + i] if start + i < len(w) else 0.0
        for level in range(last + 1):
            _project(maps[level], points, start, axis)
            _project(maps[level], directions, start, axis[2:])
            x, s, dx, ds = (
                load_lanes(axis, 0, 0),
                load_lanes(axis, 1, 0),
                load_lanes(axis, 2, 0),
                load_lanes(axis, 3, 0),
            )
            squared, d_squared, product, first = s * s, (s + s) * ds, 0, 0
            for m in range(top):
                count = counts[level, m]
                p, dp, older, d_older = spread(recurrence[level, m, 0, 0]), s - s, s - s, s - s
                for n in range(top - m if count else 0):
                    if n:
                        a, b = spread(recurrence[level, m, n, 0]), spread(recurrence[level, m, n, 1])
                        c, u = spread(recurrence[level, m, n, 2]), a * x + b * s
                        rest = (a * dx + b * ds) * p - c * (d_squared * older + squared * d_older)
                        dp, d_older = u * dp + rest, dp
                        p, older = u * p - c * squared * older, p
                    for source in range(first, first + count):
                        value = load_lanes(below, source, 0)
                        store_lanes(d_products, product, 0, load_lanes(d_below, source, 0) * p + value * dp)
                        if level < last:
                            store_lanes(products, product, 0, value * p)
                        product += 1
                first += count
            if level < last:
                _combine(tables, level, products, below, _FIRST)
                _combine(tables, level, d_products, d_below, _FIRST)
        _combine(tables, last, d_products, out, start)


@inner
def _combine(tables: Tables, level: int, products: Floats, out: Floats, column: int) -> None:
    """A panel that is not full writes zeros, which the next one overwrites."""
    panels, terms, mixes = tables.panels, tables.terms, tables.mixes
    for panel in range(tables.levels[level], tables.levels[level + 1]):
        a = b = c = d = spread(mixes[0, 0] - mixes[0, 0])
        # Unsigned indices spare the test for negative ones.
        for term in range(np.uint64(panels[panel, 1]), np.uint64(panels[panel, 2])):
            value = load_lanes(products, terms[term], 0)
            a, b = a + spread(mixes[term, 0]) * value, b + spread(mixes[term, 1]) * value
            c, d = c + spread(mixes[term, 2]) * value, d + spread(mixes[term, 3]) * value
        first = panels[panel, 0]
        store_lanes(out, first, column, a)
        store_lanes(out, first + 1, column, b)
        store_lanes(out, first + 2, column, c)
        store_lanes(out, first + 3, column, d)


@inner
def _project(maps: Floats, points: Floats, start: int, out: Floats) -> None:
    for i in range(out.shape[1]):
        point, x, s = min(start + i, len(points) - 1), 0.0, 0.0
        for k in range(points.shape[1]):
            x += maps[0, k] * points[point, k]
            s += maps[1, k] * points[point, k]
        out[0, i], out[1, i] = x, s
