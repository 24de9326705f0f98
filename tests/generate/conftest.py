from fractions import Fraction
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np
import pytest


@pytest.fixture(scope="session")
def assert_valid():
    """Positive, interior, and exact for barycentric monomials, whose means have a closed form."""

    def check(rule, margin=1e-8):
        barycentric = rule.to_frame("barycentric")
        points, shares = barycentric.points, barycentric.weights / barycentric.weights.sum()
        assert points.min() > margin
        assert shares.min() > 0
        d, q = rule.dimension, rule.degree
        # Since Σ λ = 1, the monomials of degree q span the lower degrees too.
        cuts = list(combinations_with_replacement(range(q + 1), d))
        for cut in cuts[:: 1 + len(cuts) // 300]:
            powers = np.diff([0, *cut, q]).tolist()
            mean = Fraction(factorial(d) * prod(map(factorial, powers)), factorial(q + d))
            assert shares @ (points**powers).prod(axis=1) == pytest.approx(float(mean), rel=1e-11, abs=1e-17)

    return check
