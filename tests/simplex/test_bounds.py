import random
from itertools import combinations, combinations_with_replacement, product
from math import prod

import flint
import pytest
from scipy.optimize import LinearConstraint, milp

from experiments.published import PUBLISHED
from quadgen.simplex.bounds import equations, lower_bound, unknowns_needed
from quadgen.simplex.elements import ELEMENTS

PRIME = 2**31 - 1
TRI, TET, PENT = ELEMENTS


def test_known_figures():
    assert (equations(TRI, 84), equations(TET, 40)) == (631, 632)
    assert sum(lower_bound(TRI, degree).nodes for degree in range(1, 85)) == 35_433
    assert sum(lower_bound(TET, degree).nodes for degree in range(1, 41)) == 31_982
    # Radon's rule, and the 14-node rule of degree 5.
    assert lower_bound(TRI, 5).orbits == (1, 2, 0)
    assert lower_bound(TET, 5).orbits == (0, 2, 1, 0, 0)


def test_published_table():
    for element in (TRI, TET):
        for degree, counts in PUBLISHED[element.name].items():
            assert equations(element, degree) == counts.equations
            assert lower_bound(element, degree).nodes == counts.lower_bound


def vanishing(element, kinds, degree):
    """How many symmetric forms of this degree in the centred coordinates vanish on these orbit types."""
    powers = range(2, element.dimension + 2)
    forms = [
        factors
        for count in range(degree // 2 + 1)
        for factors in combinations_with_replacement(powers, count)
        if sum(factors) == degree
    ]
    draw, rows = random.Random(0), []
    for kind, _ in product(kinds, forms):
        values = [draw.randrange(PRIME) for _ in kind.partition]
        point = [values[label] for label in kind.labels]
        sums = {k: sum(pow(len(point) * x - sum(point), k, PRIME) for x in point) for k in powers}
        rows.append([prod(sums[k] for k in factors) % PRIME for factors in forms])
    return len(forms) - (flint.nmod_mat(rows, PRIME).rank() if rows else 0)


@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
def test_conditions_equal_exact_ranks(element):
    kinds = element.orbit_types
    totals = [0] * len(kinds)
    for degree in range(31):
        totals = [total + vanishing(element, kinds[:i], degree) for i, total in enumerate(totals)]
        assert unknowns_needed(element, degree) == tuple(totals)


def test_pentatope_bound_is_the_least_over_every_set_of_types():
    kinds = PENT.orbit_types
    others = [(kinds[0], *rest) for count in range(6) for rest in combinations(kinds[1:], count)] + [()]
    unknowns = [[0 if kind in other else kind.unknowns for kind in kinds] for other in others]
    needed = [0] * len(others)
    for degree in range(17):
        needed = [total + vanishing(PENT, other, degree) for total, other in zip(needed, others, strict=True)]
        least = milp(
            [kind.size for kind in kinds], constraints=LinearConstraint(unknowns, needed), integrality=1
        )
        assert lower_bound(PENT, degree).nodes == round(least.fun), degree
