from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product
from math import factorial, prod

import flint
import modepy
import numpy as np
import pytest

import quadgen
from quadgen import InputError, NoSolutionError, Rule, refine
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.generate.refine.movement import movement
from quadgen.kinds import request_for
from quadgen.quadrature.rule import exact_values, from_orbits


def sqrt(n):
    with localcontext(prec=1100):
        return Fraction(Decimal(n).sqrt())


def symmetric(element, degree, rows):
    """Rows are an orbit's type, its point and its total weight."""
    types, points, weights = zip(*rows, strict=True)
    orbits = Orbits(element_named(element).full, types, Nodes(np.array(points), np.array(weights)))
    return from_orbits(orbits, request_for(element, degree), "imported", {})


def toward_vertices(dimension, a):
    return (a,) * dimension + (1 - dimension * a,)


def worst_monomial(rule):
    """The largest relative error on a monomial of the rule's degree, in exact arithmetic."""
    points, weights = exact_values(rule, "barycentric")
    points, weights = (
        np.frompyfunc(lambda x: flint.fmpq(*x.as_integer_ratio()), 1, 1)(a) for a in (points, weights)
    )
    d, q = rule.dimension, rule.degree
    errors = []
    for alpha in product(range(q + 1), repeat=d + 1):
        if sum(alpha) == q and (rule.orbits is None or list(alpha) == sorted(alpha)):
            mean = flint.fmpq(factorial(d) * prod(map(factorial, alpha)), factorial(q + d))
            errors.append(abs((weights * (points ** np.array(alpha, object)).prod(axis=1)).sum() / mean - 1))
    return Fraction(int(max(errors).p), int(max(errors).q))


THIRD = Fraction(1, 3)
# Radon's rule, and Hammer and Stroud's rules of degree 2 and 3, the last with a negative weight.
CLOSED_FORMS = {
    "radon": (
        "tri",
        5,
        [
            (0, (THIRD,) * 3, Fraction(9, 40)),
            *((1, toward_vertices(2, (6 + s * sqrt(15)) / 21), (155 + s * sqrt(15)) / 400) for s in (-1, 1)),
        ],
    ),
    "tet": ("tet", 2, [(1, toward_vertices(3, (5 - sqrt(5)) / 20), 1)]),
    "pent": ("pent", 2, [(1, toward_vertices(4, (6 - sqrt(6)) / 30), 1)]),
    "negative": (
        "tet",
        3,
        [
            (0, (Fraction(1, 4),) * 4, Fraction(-4, 5)),
            (1, toward_vertices(3, Fraction(1, 6)), Fraction(9, 5)),
        ],
    ),
}


@pytest.mark.parametrize("digits", [40, 1000])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name, digits):
    rows = CLOSED_FORMS[name][2]
    precise = refine(symmetric(*CLOSED_FORMS[name]), digits).precise
    assert precise.digits == digits
    for (_, point, weight), texts, weight_text in zip(
        rows, precise.coordinates, precise.weights, strict=True
    ):
        for exact, text in zip((*point, weight), (*texts, weight_text), strict=True):
            assert abs(Fraction(text) / exact - 1) < Fraction(1, 10 ** (digits + 5))


@pytest.mark.parametrize("digits", [1, 17, 40])
def test_doubles_are_the_closed_form_correctly_rounded(digits):
    rows = CLOSED_FORMS["radon"][2]
    rough = [(kind, np.round(np.array(point, float), 6), round(weight, 6)) for kind, point, weight in rows]
    rule = refine(symmetric("tri", 5, rough), digits)
    assert set(rule.points.ravel()) == {float(2 * x - 1) for _, point, _ in rows for x in point}
    assert set(rule.weights) == {float(2 * weight / (3 if kind else 1)) for kind, _, weight in rows}
    assert set(rule.to_frame("unit").points.ravel()) == {float(x) for _, point, _ in rows for x in point}
    assert quadgen.verify(rule, digits=17).ok


@pytest.mark.parametrize(
    ("element", "degree", "digits"), [("tri", 20, 128), ("tet", 7, 1000), ("pent", 6, 40)]
)
def test_spare_unknowns_stay_where_they_are(solved, element, degree, digits):
    given = solved(element, degree)
    rule = refine(given, digits)
    assert worst_monomial(given) > 1e-20
    assert worst_monomial(rule) < Fraction(1, 10**digits)
    assert max(movement(given, rule)) < 1e-13
    assert (rule.stage, rule.provenance) == (given.stage, given.provenance)
    assert quadgen.verify(rule, digits=digits).ok


def test_more_digits_extend_the_same_rule(solved):
    given = solved("tri", 11)
    short, long = refine(given, 40), refine(given, 100)
    assert max(movement(short, long)) < 1e-45
    assert max(movement(short, refine(short, 100))) < 1e-45
    assert max(movement(long, refine(long, 40))) < 1e-45


@pytest.mark.parametrize("gap", [1e-8, 1e-13])
def test_a_node_near_the_boundary_stays_there_with_all_its_digits(gap):
    """Beside the centroid, orbits (a, a, 1 − 2a) of weight w are exact to degree 2 if Σ w·(1 − 3a)² = 1/4."""
    a, b = (1 - gap) / 2, 0.1
    edge, corner = (0.125 / (1 - 3 * x) ** 2 for x in (a, b))
    rows = [(1, (a, a, gap), edge), (1, (b, b, 0.8), corner), (0, (THIRD,) * 3, 1 - edge - corner)]
    rule = refine(symmetric("tri", 2, rows), 40)
    smallest = Decimal(rule.precise.coordinates[0][2])
    assert float(smallest) == pytest.approx(gap, rel=0, abs=1e-15)
    assert len(smallest.as_tuple().digits) > 45
    assert worst_monomial(rule) < 1e-50
    assert quadgen.verify(rule, digits=40).ok


def test_a_node_on_the_boundary_stays_exactly_on_it():
    # The rule of the vertices, the edges' midpoints and the centroid.
    rows = [(0, (0.33333,) * 3, 0.45), (1, (0, 0, 1), 0.15), (1, (0.5, 0.5, 0), 0.40001)]
    rule = refine(symmetric("tri", 3, rows), 40)
    assert set(rule.points.ravel()) == {-1, -1 / 3, 0, 1}
    assert [Fraction(text) for text in rule.precise.weights] == [Fraction(n, 20) for n in (9, 3, 8)]


def test_a_rule_without_symmetry():
    theirs = modepy.XiaoGimbutasSimplexQuadrature(4, 3)
    given = Rule("tet", 4, theirs.nodes.T, theirs.weights)
    rule = refine(given, 60)
    assert rule.orbits is None
    assert worst_monomial(rule) < 1e-60
    assert np.abs(rule.points - given.points).max() < 1e-13
    assert quadgen.verify(rule, digits=60, allow="asymmetric").ok


def test_any_frame_and_node_order_without_orbits(solved):
    exact = refine(solved("tet", 6), 40)
    unit, order = exact.to_frame("unit"), np.random.default_rng(0).permutation(exact.nodes)
    rule = refine(Rule("tet", 6, unit.points[order], unit.weights[order], "unit"), 40)
    assert sorted(rule.orbits.types) == sorted(exact.orbits.types)
    assert max(movement(exact, rule)) < 1e-14


def test_threads_do_not_disturb_each_other_or_the_caller(solved):
    given, before = solved("tri", 8), flint.ctx.prec
    with ThreadPoolExecutor(2) as pool:
        rules = list(pool.map(lambda digits: refine(given, digits), (30, 200)))
    assert [rule.precise for rule in rules] == [refine(given, digits).precise for digits in (30, 200)]
    assert flint.ctx.prec == before


def test_a_degree_out_of_reach_is_no_solution():
    with pytest.raises(NoSolutionError, match="no exact tri rule of degree 6"):
        refine(replace(symmetric(*CLOSED_FORMS["radon"]), degree=6))


def test_a_guess_is_refused():
    with pytest.raises(NoSolutionError, match="solve it first"):
        refine(quadgen.init("tri", 8))


@pytest.mark.parametrize("digits", [0, -3, 2001, 40.0, True, "40"])
def test_bad_digits(digits):
    with pytest.raises(InputError, match="from 1 to 2000"):
        refine(symmetric(*CLOSED_FORMS["tet"]), digits)


def test_a_large_rule_without_symmetry_is_refused():
    points = np.random.default_rng(0).dirichlet([1] * 4, 10)
    with pytest.raises(InputError, match="up to 4,000 moments"):
        refine(Rule("tet", 27, points, np.full(10, 0.1), "barycentric"))
