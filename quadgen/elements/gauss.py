"""Gauss and Lobatto rules on a line, to any number of digits."""

from decimal import Decimal, getcontext
from functools import lru_cache

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.support.arrays import Numbers
from quadgen.support.decimals import decimal_arithmetic, decimals

# What the eigenvalues that start Newton's method are good to, and what its recurrence may lose.
_FIRST_DIGITS, _LOST_DIGITS = 12, 5


@lru_cache(maxsize=16)
def gauss_jacobi(count: int, power: int, digits: int) -> Nodes:
    """For the density (1 − t)^power on [0, 1]. A node's coordinates are 1 − t and t, in ascending t."""
    with decimal_arithmetic(digits + _LOST_DIGITS):
        return _at_roots(*_recurrence(count, power))


@lru_cache(maxsize=16)
def lobatto(count: int, digits: int) -> Nodes:
    """Of degree 2·count − 3, in the form of `gauss_jacobi`."""
    with decimal_arithmetic(digits + _LOST_DIGITS):
        centres, couplings = _recurrence(count, 0)
        # This makes the last polynomial vanish at ±1 (Golub).
        couplings[-1] = Decimal(count - 1) / (2 * count - 3)
        nodes = _at_roots(centres, couplings)
    nodes.coordinates[[0, -1]] = decimals([[1, 0], [0, 1]])
    return nodes


def _at_roots(centres: Numbers, couplings: Numbers) -> Nodes:
    """The rule whose nodes are the roots of a recurrence's last polynomial."""
    count, places, is_symmetric = len(centres), getcontext().prec - _LOST_DIGITS, not centres.any()
    matrix = np.diag(centres.astype(float)) + np.diag(couplings[1:].astype(float) ** 0.5, -1)
    # A symmetric rule needs only its lower half, and its mirror images are then exact.
    x = decimals(np.linalg.eigvalsh(matrix)[: (count + 1) // 2 if is_symmetric else count])
    for _ in range((places // _FIRST_DIGITS).bit_length() + 1):
        value, slope, before = _evaluated(x, centres, couplings)
        x = x - value / slope
    weights = couplings.prod() / (slope * before)
    t = np.array([round((1 + each) / 2, places) for each in x])
    if is_symmetric:
        mirrored = np.arange(count // 2)[::-1]
        t, weights = np.append(t, 1 - t[mirrored]), np.append(weights, weights[mirrored])
    return Nodes(np.column_stack([1 - t, t]), weights)


def _recurrence(count: int, a: int) -> tuple[Numbers, Numbers]:
    """pₙ₊₁ = (x − centre)·pₙ − coupling·pₙ₋₁ gives the monic Jacobi polynomials on [−1, 1], for mass 1."""
    centres = [Decimal(-a * a) / (2 * n + a) / (2 * n + a + 2) if a else Decimal(0) for n in range(count)]
    couplings = [
        Decimal(2 * n * (n + a)) ** 2 / (2 * n + a) ** 2 / ((2 * n + a) ** 2 - 1) for n in range(1, count)
    ]
    return np.array(centres), np.array([Decimal(1), *couplings])


def _evaluated(x: Numbers, centres: Numbers, couplings: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """The last polynomial, its slope, and the polynomial before it."""
    value, slope, before, slope_before = 0 * x + 1, 0 * x, 0 * x, 0 * x
    for centre, coupling in zip(centres, couplings, strict=True):
        shifted = x - centre
        slope, slope_before = value + shifted * slope - coupling * slope_before, slope
        value, before = shifted * value - coupling * before, value
    return value, slope, before
