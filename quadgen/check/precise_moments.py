"""Rigorous bounds on a rule's moment errors, in ball arithmetic.

No orthogonal polynomial is evaluated. The rule is compared with the closed-form means of the monomials λ^α.
The Bernstein–Durrmeyer operator has the orthogonal polynomials of each degree as an eigenspace, so sums of
squares of those errors give, exactly, the error's 2-norm within each degree of any orthonormal basis.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import comb, factorial, prod

import numpy as np
from flint import arb, arb_mat

from quadgen.arithmetic import Numbers, balls, bits_for, working_precision

Exponents = tuple[int, ...]


def error_exponents(
    coordinates: Numbers, weights: Numbers, degree: int, *, symmetric: bool, digits: int
) -> list[float]:
    """log₁₀ of an upper bound on the error in each degree up to `degree`, tight down to 10^-digits.

    Rows are barycentric points of Fractions, with weights that should sum to 1.
    If `symmetric`, each row stands for all of its permutations, which share its weight.
    """
    dimension = coordinates.shape[1] - 1
    # The alternating sum in _squared_norm cancels up to log₂(3 + √8) bits a degree.
    with working_precision(bits_for(digits) + 3 * degree + 64):
        sums: dict[Exponents, arb] = defaultdict(arb)
        copies: Counter[Exponents] = Counter()
        for alpha, value in _monomial_sums(balls(coordinates), balls(weights), degree):
            key = tuple(sorted(alpha)) if symmetric else alpha
            sums[key] += value
            copies[key] += 1
        errors = {alpha: sums[alpha] / copies[alpha] - _mean(alpha) for alpha in sums}
        squares = [arb(0)] * (degree + 1)
        for m in range(degree, -1, -1):
            squares[m] = comb(m + dimension, m) * _bernstein_squares(errors, m, symmetric)
            errors = _one_degree_lower(errors, symmetric)
        floor = arb(10) ** (-2 * digits - 10)
        bounds = [_squared_norm(squares, n, dimension).abs_upper() + floor for n in range(degree + 1)]
        return [float(bound.log() / arb(100).log()) for bound in bounds]


def _monomial_sums(points: Numbers, weights: Numbers, degree: int) -> Iterator[tuple[Exponents, arb]]:
    """Σ w·λ^α for every α of just this degree, as products of a matrix for each half of the coordinates."""
    powers = np.ones((points.shape[1], degree + 1, len(points)), dtype=object)
    for n in range(degree):
        powers[:, n + 1] = powers[:, n] * points.T
    powers[0] *= weights
    head, tail = np.split(powers, [len(powers) // 2])
    for m in range(degree + 1):
        left, right = _monomials(head, m), _monomials(tail, degree - m)
        rows, columns = (arb_mat([row.tolist() for row in half.values()]) for half in (left, right))
        yield from zip(
            (a + b for a in left for b in right), (rows * columns.transpose()).entries(), strict=True
        )


def _monomials(powers: Numbers, degree: int) -> dict[Exponents, Numbers]:
    if len(powers) == 1:
        return {(degree,): powers[0, degree]}
    return {
        (first, *rest): powers[0, first] * values
        for first in range(degree + 1)
        for rest, values in _monomials(powers[1:], degree - first).items()
    }


def _mean(alpha: Exponents) -> arb:
    dimension = len(alpha) - 1
    return arb(factorial(dimension) * prod(map(factorial, alpha))) / factorial(sum(alpha) + dimension)


def _one_degree_lower(errors: dict[Exponents, arb], symmetric: bool) -> dict[Exponents, arb]:
    """λ^α = Σᵢ λ^α·λᵢ, because the coordinates sum to 1."""
    lower = {}
    for above in errors:
        alpha = (*above[:-1], above[-1] - 1)
        if alpha[-1] >= (alpha[-2] if symmetric else 0):
            raised = [(*alpha[:i], alpha[i] + 1, *alpha[i + 1 :]) for i in range(len(alpha))]
            lower[alpha] = sum((errors[tuple(sorted(b)) if symmetric else b] for b in raised), arb(0))
    return lower


def _bernstein_squares(errors: dict[Exponents, arb], degree: int, symmetric: bool) -> arb:
    """The sum of the squared errors of all the Bernstein polynomials of this degree."""
    factorials = [factorial(n) for n in range(degree + 1)]
    total = arb(0)
    for alpha, error in errors.items():
        scaled = error / prod(factorials[n] for n in alpha)
        total += scaled * scaled * (_permutations(alpha) if symmetric else 1)
    return total * factorials[degree] ** 2


def _permutations(alpha: Exponents) -> int:
    return factorial(len(alpha)) // prod(factorial(alpha.count(n)) for n in set(alpha))


def _squared_norm(squares: list[arb], n: int, d: int) -> arb:
    """Inverts squares[m] = Σₙ ρ·‖error of degree n‖², with eigenvalues ρ = m!(m+d)! / ((m−n)!(m+n+d)!)."""
    terms = (
        squares[m] * ((-1) ** (n - m) * comb(n, m) * comb(n + m + d, n)) / (n + m + d) for m in range(n + 1)
    )
    return sum(terms, arb(0)) * (2 * n + d)
