"""Rigorous bounds on a rule's moment errors, in ball arithmetic.

An element is some lines, and at most one other factor, its core: a simplex, or the height of a cone.
The rule is summed on products of the lines' Legendre polynomials and the core's monomials λ^α. A symmetry
permutes those up to sign, so one point stands for its orbit.

The Bernstein–Durrmeyer operator has the core's orthogonal polynomials of each degree as an eigenspace, so
sums of squares of the monomials' errors give, exactly, the error's 2-norm within each degree.
"""

from math import comb, factorial, perm, prod
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from quadgen.elements.shapes import Element, Group
from quadgen.support.arithmetic import balls, bits_for, error_exponent, working_precision
from quadgen.support.arrays import Ints, Numbers

# Above every degree, so that a row of indices can be the digits of one number.
_BASE = 1024


class _Factors(NamedTuple):
    """A product has an index for each line, then one for each of the core's coordinates.

    They sum to the rule's degree. Without a core, one last index takes up what is left.
    """

    lines: list[range]
    core: list[int]
    cone: bool


def error_exponents(
    group: Group, coordinates: Numbers, weights: Numbers, degree: int, digits: int
) -> list[float]:
    """log₁₀ of an upper bound on the error in each degree up to `degree`, tight down to 10^-digits.

    Rows are points of Fractions, each standing for its orbit. Their weights should sum to 1.
    """
    factors = _factors(group.element)
    # The alternating sum in _squared_norm cancels up to log₂(3 + √8) bits a degree.
    with working_precision(bits_for(digits) + 3 * degree + 64):
        indices, sums = _product_sums(_values(factors, balls(coordinates), degree), balls(weights))
        errors = _averaged(group, factors, indices, sums)
        # Every Legendre polynomial but the first has mean 0.
        level = ~indices[:, : len(factors.lines)].any(axis=1)
        errors[level] -= _means(factors, indices[level, len(factors.lines) :], degree)
        squares = _squares_by_degree(group, factors, indices, errors, degree)
        return [error_exponent(square, digits) for square in squares]


def _factors(element: Element) -> _Factors:
    core = element.blocks[-1] if element.cone else next((b for b in element.blocks if len(b) > 2), ())
    return _Factors([block for block in element.blocks if block != core], list(core), element.cone)


def _values(factors: _Factors, points: Numbers, degree: int) -> Numbers:
    """Entry [column, n, point] is a line's orthonormal Legendre polynomial, or a coordinate's power."""
    lines = len(factors.lines)
    values = np.full((lines + max(len(factors.core), 1), degree + 1, len(points)), arb(1))
    for own, (low, high) in zip(values, factors.lines, strict=False):
        # Homogeneous, so that it shrinks with a cone.
        x, s_squared = points[:, high] - points[:, low], (points[:, high] + points[:, low]) ** 2
        for n in range(degree):
            own[n + 1] = (own[n] * x * (2 * n + 1) - own[n - 1] * s_squared * n) / (n + 1)
        own *= np.array([arb(2 * n + 1).sqrt() for n in range(degree + 1)])[:, None]
    for own, column in zip(values[lines:], factors.core, strict=False):
        for n in range(degree):
            own[n + 1] = own[n] * points[:, column]
    return values


def _product_sums(values: Numbers, weights: Numbers) -> tuple[Ints, Numbers]:
    """The rule's sum of every product of the full degree, from a matrix for each half of the columns."""
    degree = values.shape[1] - 1
    values[0] *= weights
    head, tail = np.split(values, [len(values) // 2])
    indices, sums = [], []
    for m in range(degree + 1):
        left, right = _products(head, m), _products(tail, degree - m)
        rows, columns = (arb_mat([row.tolist() for row in half.values()]) for half in (left, right))
        indices += [a + b for a in left for b in right]
        sums += (rows * columns.transpose()).entries()
    return np.array(indices), np.array(sums)


def _products(values: Numbers, degree: int) -> dict[tuple[int, ...], Numbers]:
    if len(values) == 1:
        return {(degree,): values[0, degree]}
    return {
        (first, *rest): values[0, first] * product
        for first in range(degree + 1)
        for rest, product in _products(values[1:], degree - first).items()
    }


def _averaged(group: Group, factors: _Factors, indices: Ints, sums: Numbers) -> Numbers:
    """A product's mean over the images of a point is the mean of the product's own images at that point."""
    place_values = _BASE ** np.arange(indices.shape[1])
    column_of = {k: column for column, block in enumerate(factors.lines) for k in block}
    column_of |= {k: column for column, k in enumerate(factors.core, len(factors.lines))}
    leading = [block[0] for block in factors.lines] + factors.core
    # For each product, the lowest key among its images with the sign +, and with the sign −.
    lowest = np.full((2, len(indices)), np.iinfo(np.int64).max)
    every = np.arange(len(indices))
    for g in group.permutations:
        keys = indices[:, : len(leading)] @ place_values[[column_of[g[k]] for k in leading]]
        flipped = [column for column, (low, high) in enumerate(factors.lines) if g[low] > g[high]]
        negated = indices[:, flipped].sum(axis=1) % 2
        lowest[negated, every] = np.minimum(lowest[negated, every], keys)
    signs = np.sign(lowest[1] - lowest[0]).astype(object)
    _, family, sizes = np.unique(lowest.min(axis=0), return_inverse=True, return_counts=True)
    totals = np.full(len(sizes), arb(0))
    np.add.at(totals, family, sums * signs)
    return np.asarray((totals / sizes.astype(object))[family] * signs)


def _excess(factors: _Factors, m: int) -> int:
    """Beside lines of degree m, the core's measure has this power of its first coordinate."""
    return 2 * m + len(factors.lines) if factors.cone else 0


def _means(factors: _Factors, exponents: Ints, degree: int) -> Numbers:
    """Dirichlet's integral."""
    if not factors.core:
        return np.array([arb(1)])
    excess = _excess(factors, 0)
    rising = np.array([arb(perm(excess + n, n)) for n in range(degree + 1)])
    factorials = np.array([arb(factorial(n)) for n in range(degree + 1)])
    whole = perm(excess + len(factors.core) - 1 + degree, degree)
    return np.asarray(prod(factorials[exponents[:, 1:].T], start=rising[exponents[:, 0]]) / arb(whole))


def _squares_by_degree(
    group: Group, factors: _Factors, indices: Ints, errors: Numbers, degree: int
) -> Numbers:
    squares = np.full(degree + 1, arb(0))
    line_degrees = indices[:, : len(factors.lines)].sum(axis=1)
    for m in np.unique(line_degrees).tolist():
        own = line_degrees == m
        if not factors.core:
            squares[m] = (errors[own] * errors[own]).sum()
            continue
        excess = _excess(factors, m)
        sums = _bernstein_squares(group, factors.core, indices[own], errors[own], excess)
        scale = arb(excess + 1) / (_excess(factors, 0) + 1)
        for n in range(degree + 1 - m):
            squares[m + n] += scale * _squared_norm(sums, n, len(factors.core) - 1 + excess)
    return squares


def _bernstein_squares(
    group: Group, core: list[int], indices: Ints, errors: Numbers, excess: int
) -> list[arb]:
    """For each degree r of the core, Σ (r choose α)·error(λ^α)² / mean(λ^α), over all rows of the lines."""
    dimension = len(core) - 1
    degree = int(indices[0, -len(core) :].sum())
    # λ₀ takes the rest of the degree, so a row serves every degree that it fits in. Sorted, those come first.
    order = np.argsort(-indices[:, -len(core)], kind="stable")
    rows, errors = np.delete(indices[order], -len(core), axis=1), errors[order]
    keys = _row_keys(group, core, rows)
    distinct, kept, copies = np.unique(keys, return_index=True, return_counts=True)
    order = np.argsort(kept)
    rows, errors, position = rows[kept[order]], errors[kept[order]], np.argsort(order)
    ends = np.searchsorted(rows[:, -dimension:].sum(axis=1), np.arange(degree + 1), side="right")
    lower, steps = rows[: ends[-2] if degree else 0], np.eye(rows.shape[1], dtype=np.int64)[-dimension:]
    raised = [position[np.searchsorted(distinct, _row_keys(group, core, lower + step))] for step in steps]

    inverses = np.array([1 / arb(factorial(n)) for n in range(degree + 1)])
    errors_scale = prod(inverses[rows[:, -dimension:].T]) ** 2 * copies[order].astype(object)
    first_scale = inverses / np.array([arb(perm(excess + n, n)) for n in range(degree + 1)])
    sums = []
    for r in range(degree, -1, -1):
        terms = np.add.reduceat(errors * errors * errors_scale[: ends[r]], [0, *ends[:r]])
        sums.append((terms * first_scale[r::-1]).sum() * factorial(r) * perm(excess + dimension + r, r))
        # λ^α = Σᵢ λ^α·λᵢ, because the coordinates sum to 1.
        count = ends[r - 1] if r else 0
        errors = sum((errors[above[:count]] for above in raised), errors[:count])
    return sums[::-1]


def _row_keys(group: Group, core: list[int], rows: Ints) -> Ints:
    """A number shared by the rows that are equal by a symmetry which moves neither the lines nor λ₀."""
    lines = rows.shape[1] - len(core) + 1
    fixed = [k for k in range(group.element.width) if k not in core[1:]]
    columns = [
        [*range(lines), *(lines + core.index(g[k]) - 1 for k in core[1:])]
        for g in group.permutations
        if all(g[k] == k for k in fixed)
    ]
    return np.asarray((rows @ (_BASE ** np.array(columns)).T).min(axis=1))


def _squared_norm(squares: list[arb], n: int, d: int) -> arb:
    """Inverts squares[m] = Σₙ ρ·‖error of degree n‖², with eigenvalues ρ = m!(m+d)! / ((m−n)!(m+n+d)!)."""
    terms = (
        squares[m] * ((-1) ** (n - m) * comb(n, m) * comb(n + m + d, n)) / (n + m + d) for m in range(n + 1)
    )
    return sum(terms, arb(0)) * (2 * n + d)
