"""The orthonormal Jacobi polynomials along one axis of an element.

Where the cross-section shrinks, a function of degree m from the earlier axes brings a factor (1 − t)^m, so
the polynomials depend on m. Elsewhere they are the same for every m.
"""

from collections.abc import Iterator

import numpy as np

from quadgen.support.arrays import Floats


def recurrence(shrinks: int, degree: int, exponent: float) -> Floats:
    """Entry [m, n] is (a, b, c) in pₙ = (at + b)·pₙ₋₁ − c·pₙ₋₂, for the weight (1−t)^α (1+t)^exponent."""
    m, n = np.ogrid[: degree + 1, 1 : degree + 1]
    inner = (shrinks + 1) * (exponent + 1)
    alpha, beta = 2.0 * m * bool(shrinks) + inner - 1, exponent
    total = 2 * n + alpha + beta
    coupling = 2 / total * np.sqrt(n * (n + alpha) * (n + beta) * (n + alpha + beta) / (total**2 - 1))
    centre = (beta**2 - alpha**2) / np.maximum(total * (total - 2), 1e-300)
    table = np.zeros((degree + 1, degree + 1, 3))
    # Each further power of 1 − t takes a share of the weight's mass, as B(a + 1, b) = B(a, b)·a/(a + b).
    ratios = np.cumprod([1.0, *(1 + (beta + 1) / (inner + np.arange(2 * degree)))])
    table[:, 0, 0] = np.sqrt(ratios[::2]) if shrinks else 1.0
    table[:, 1:, 0] = 1 / coupling
    table[:, 1:, 1] = -centre / coupling
    table[:, 2:, 2] = coupling[:, :-1] / coupling[:, 1:]
    return table


def values(table: Floats, x: Floats, s: Floats) -> Iterator[Floats]:
    """For each total degree k in turn, sⁿ·pₙ(x/s) with a row for each m = k − n up to k."""
    newest = older = np.empty((0, len(x)))
    for k in range(len(table)):
        a, b, c = table[np.arange(k + 1), np.arange(k, -1, -1)].T[:, :, None]
        row = a * x + b * s
        row[:k] *= newest
        row[: len(older)] -= c[: len(older)] * s**2 * older
        row[k] = a[k]
        newest, older = row, newest
        yield row


def plain_means(table: Floats, shrinks: int) -> Iterator[Floats]:
    """The means of those rows, each times its factor from the earlier axes, in the plain measure."""
    t, weights = np.polynomial.legendre.leggauss((len(table) + shrinks + 1) // 2 + 1)
    powers = np.arange(len(table))[:, None] * bool(shrinks) + shrinks
    measure = ((1 - t) / 2) ** powers * weights * (shrinks + 1) / 2
    return ((row * measure[: len(row)]).sum(axis=1) for row in values(table, t, np.ones(1)))
