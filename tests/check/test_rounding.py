"""A correctly rounded exact rule passes, and one with a typo does not."""

from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

import quadgen
from quadgen import Rule, verify
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import ELEMENTS
from quadgen.quadrature.rounding import Rounding
from quadgen.quadrature.rule import Precise

UNUSUAL = "negative,outside,asymmetric"


def printed(rule, places, typo=0.0):
    """The rule as a table in the unit frame shows it. A typo changes the weight of the heaviest node."""
    rule = rule.to_frame("unit")
    unit, weights = 10.0**-places, rule.weights.round(places)
    weights[weights.argmax()] += typo
    rounding = Rounding(places, unit, unit / rule.weights.sum(), 1.0)
    record = {"provenance": rounding.as_provenance(), "symmetry": rule.symmetry}
    return Rule(rule.element, rule.degree, rule.points.round(places), weights, "unit", **record)


def with_remote_node(degree, place, weight):
    """Exact Fractions: a node anywhere, and a lattice on the triangle whose weights make up for it."""
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    points = [(fmpq(3 * i + 1, 3 * degree + 3), fmpq(3 * j + 1, 3 * degree + 3)) for i, j in powers]
    (x, y), weight = (fmpq(*Fraction(text).as_integer_ratio()) for text in place), fmpq(1, weight)
    rest = [
        [fmpq(factorial(i) * factorial(j), factorial(i + j + 2)) - weight * x**i * y**j] for i, j in powers
    ]
    weights = fmpq_mat([[a**i * b**j for a, b in points] for i, j in powers]).solve(fmpq_mat(rest))
    rows = zip([*points, (x, y)], [*weights.entries(), weight], strict=True)
    return np.array([[Fraction(str(value)) for value in (*point, share)] for point, share in rows])


REMOTE = [(("-1/7", "-1/7"), 700_001), (("9/7", "1/3"), 30_001), (("-20/7", "3/7"), 7 * 10**8 + 1)]


@pytest.mark.parametrize("places", [3, 4, 6, 9, 12, 15])
@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_a_gauss_rule_passes_at_any_digits(gauss, element, places):
    rule = gauss(element.name, 21 - 4 * element.dimension, "none")
    report = verify(printed(rule, places), allow="negative,boundary")
    assert [failure for failure in report.failures if not failure.startswith("duplicate")] == []
    assert report.exact_degree >= rule.degree
    if 6 <= places <= 12:
        assert report.digits == places
        assert not verify(printed(rule, places, 1000 * 10.0**-places), allow="negative,boundary")


@pytest.mark.parametrize(("name", "degree"), [("tri", 8), ("tri", 20), ("tet", 8)])
def test_few_digits_do_not_excuse_a_degree_too_high(name, degree):
    table = printed(quadgen.rule(name, degree), 4)
    assert verify(table, allow="negative,boundary").exact_degree == degree
    assert not verify(table, degree=degree + 1, allow="negative,boundary")


@pytest.mark.parametrize("places", [4, 5, 8, 12, 14])
@pytest.mark.parametrize(("place", "weight"), REMOTE)
def test_a_node_outside_passes_at_any_digits_and_a_typo_fails(place, weight, places):
    rows = with_remote_node(6, place, weight).astype(float)
    rule = Rule("tri", 6, rows[:, :2], rows[:, 2], "unit")
    assert verify(rule, allow=UNUSUAL).ok
    report = verify(printed(rule, places), allow=UNUSUAL)
    assert (report.failures, report.digits) == ((), places)
    assert not verify(printed(rule, places, 300 * 10.0**-places), allow=UNUSUAL)


@pytest.mark.parametrize(("place", "weight"), REMOTE)
def test_a_node_outside_passes_with_more_digits_than_a_double(place, weight):
    with localcontext(prec=60):
        exact = with_remote_node(6, place, weight)
        rows = [[round(Decimal(v.numerator) / v.denominator, 30) for v in row] for row in exact]
        coordinates = tuple((str(1 - x - y), str(x), str(y)) for x, y, _ in rows)
        shares = [2 * row[2] for row in rows]
        slipped = [shares[0] + Decimal("1e-22"), *shares[1:]]
    rule = Rule("tri", 6, exact[:, :2].astype(float), exact[:, 2].astype(float), "unit")
    for weights, ok in (shares, True), (slipped, False):
        long = replace(rule, precise=Precise(30, Nodes(coordinates, tuple(map(str, weights))))).to_frame(
            "biunit"
        )
        assert verify(long, digits=30, allow=UNUSUAL).ok == ok


def test_a_last_digit_above_zero_is_inside_unless_it_is_derived():
    def table(x, y):
        return printed(Rule("tri", 1, [[x, y]], [0.5], "unit"), 4)

    assert verify(table(0.0001, 0.5)).interior
    assert not verify(table(0.4999, 0.5)).interior
