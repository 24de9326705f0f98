import random
from itertools import combinations, combinations_with_replacement, product
from math import prod

import flint
import pytest
from scipy.optimize import LinearConstraint, milp

from quadgen import InputError
from quadgen.elements.bounds import (
    check_degree,
    conditions,
    equations,
    free_degree,
    least_bound,
    lower_bound,
    max_degree,
    type_counts,
)
from quadgen.elements.shapes import ELEMENTS, element_named
from tools import series
from tools.figures import PUBLISHED

PRIME = 2**31 - 1
TRI, TET, PENT = ELEMENTS[:3]
GROUPS = [group for element in ELEMENTS for group in element.groups]


def test_known_figures():
    assert (equations(TRI.full, 84), equations(TET.full, 40)) == (631, 632)
    assert sum(lower_bound(TRI.full, degree).nodes for degree in range(1, 85)) == 35_433
    assert sum(lower_bound(TET.full, degree).nodes for degree in range(1, 41)) == 31_982
    # Radon's rule, and the 14-node rule of degree 5.
    assert lower_bound(TRI.full, 5).orbits == (1, 2, 0)
    assert lower_bound(TET.full, 5).orbits == (0, 2, 1, 0, 0)


def test_published_table():
    for element in (TRI, TET):
        for degree, counts in PUBLISHED[element.name].items():
            assert equations(element.full, degree) == counts.equations
            assert lower_bound(element.full, degree).nodes == counts.lower_bound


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


@pytest.mark.parametrize("element", [TRI, TET, PENT], ids=lambda element: element.name)
def test_conditions_equal_exact_ranks(element):
    kinds = element.full.orbit_types
    totals = [0] * len(kinds)
    for degree in range(31):
        totals = [total + vanishing(element, kinds[:i], degree) for i, total in enumerate(totals)]
        needed = dict(conditions(element.full, degree))
        assert [needed[tuple(range(k, len(kinds)))] for k in range(len(kinds))] == totals


def test_pentatope_bound_is_the_least_over_every_set_of_types():
    kinds = PENT.full.orbit_types
    others = [(kinds[0], *rest) for count in range(6) for rest in combinations(kinds[1:], count)] + [()]
    unknowns = [[0 if kind in other else kind.unknowns for kind in kinds] for other in others]
    needed = [0] * len(others)
    for degree in range(17):
        needed = [total + vanishing(PENT, other, degree) for total, other in zip(needed, others, strict=True)]
        least = milp(
            [kind.size for kind in kinds], constraints=LinearConstraint(unknowns, needed), integrality=1
        )
        assert lower_bound(PENT.full, degree).nodes == round(least.fun), degree


@pytest.mark.parametrize(
    ("name", "degrees", "total"),
    [
        ("quad", range(1, 78, 2), 13_771),
        ("hex", range(1, 46, 2), 24_747),
        ("prism", range(1, 31), 11_050),
        ("pyramid", range(1, 31), 11_067),
    ],
)
def test_totals_from_numerical_ranks(name, degrees, total):
    assert sum(lower_bound(element_named(name).full, degree).nodes for degree in degrees) == total


def test_the_line_needs_gauss_counts():
    assert all(lower_bound(element_named("line").full, q).nodes == q // 2 + 1 for q in range(1, 201))


@pytest.mark.parametrize("group", GROUPS, ids=repr)
@pytest.mark.slow
def test_the_stored_series_can_be_derived_and_the_bound_is_the_least(group):
    kinds, derived = group.orbit_types, series.vanishing(group, 14)
    assert list(type_counts(group)) == [(kind.name, kind.size, kind.unknowns) for kind in kinds]
    for degree in (2, 5, 8, 14):
        demands = conditions(group, degree)
        assert [needed for _, needed in demands] == [forms[: degree + 1].sum() for forms in derived.values()]
        unknowns = [[kind.unknowns * (k in types) for k, kind in enumerate(kinds)] for types, _ in demands]
        least = milp(
            [kind.size for kind in kinds],
            constraints=LinearConstraint(unknowns, [n for _, n in demands]),
            integrality=1,
        )
        assert lower_bound(group, degree).nodes == round(least.fun), degree


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_the_least_bound_passes_over_no_group_that_matters(element):
    for degree in range(1, min(element.max_degree, 60) + 1):
        least = min(element.groups, key=lambda group: lower_bound(group, degree).nodes)
        assert least_bound(element.groups, degree) is least


def test_a_group_has_a_limit_that_names_what_would_work():
    assert [max_degree(TET.group(name)) for name in ("full", "c3", "none")] == [60, 39, 26]
    with pytest.raises(InputError, match=r"up to degree 26 .* not 40: .* any, full, .* c2v$"):
        check_degree(TET.group("none"), 40)


def test_a_point_reflection_gives_odd_degrees_for_nothing():
    quad = element_named("quad")
    assert [free_degree(quad.group(name), 8) for name in ("full", "central", "mirror")] == [9, 9, 8]
    assert free_degree(TRI.full, 8) == 8
