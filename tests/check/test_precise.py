from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import quadgen
from quadgen.check.moments import moment_errors
from quadgen.check.precise import check_digits
from quadgen.check.precise_moments import error_exponents
from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.rule import Precise, Rule, fractions
from tests.check.rows import rule_of, with_rows


def radon(claimed, written, slip=0):
    """Radon's rule from its closed form, with `slip` of the weight moved between its two outer orbits."""
    with localcontext(prec=written + 20):
        root = Decimal(15).sqrt()
        points = [[Decimal(1) / 3] * 3] + [[a, a, 1 - 2 * a] for a in ((6 - root) / 21, (6 + root) / 21)]
        weights = [Decimal("0.225"), (155 - root) / 400 + Decimal(slip), (155 + root) / 400 - Decimal(slip)]
        texts = [tuple(f"{x:.{written}f}" for x in row) for row in (*points, weights)]
    orbits = Orbits(
        element_named("tri").full, [0, 1, 1], Nodes(np.array(points, float), np.array(weights, float))
    )
    return rule_of(orbits, 5, "imported", Precise(claimed, Nodes(texts[:-1], texts[-1])))


@pytest.mark.parametrize(("digits", "written"), [(40, 50), (40, 40), (1000, 1010)])
def test_a_closed_form_holds_its_digits(digits, written):
    report = quadgen.verify(radon(digits, written), digits=digits)
    assert (report.ok, report.digits) == (True, digits)


def test_fewer_digits_than_asked_for_fail():
    (failure,) = quadgen.verify(radon(40, 50), digits=41).failures
    assert "stores 40 digits" in failure
    (failure,) = quadgen.verify(replace(radon(40, 50), precise=None), digits=20).failures
    assert "only doubles" in failure


def test_a_claim_of_more_digits_than_are_written_fails():
    report = check_digits(radon(40, 30), 40)
    assert not report
    assert 27 <= report.digits <= 30


@pytest.mark.parametrize(("digits", "place"), [(40, 25), (40, 39), (1000, 990)])
def test_one_late_slip_fails(digits, place):
    rule = radon(digits, digits + 10, f"1e-{place}")
    # The last three digits of an imported rule may be noise.
    assert quadgen.verify(rule).ok == (place > digits - 3)
    report = quadgen.verify(rule, digits=digits)
    assert not report.ok
    assert report.digits == place - 1
    assert quadgen.verify(rule, digits=place - 1).ok


def test_a_degree_one_too_high_holds_no_digit():
    assert check_digits(replace(radon(40, 50), degree=6), 40).digits == 0


def test_damaged_digits_are_bad_input():
    rule = radon(40, 50)
    with pytest.raises(quadgen.InputError, match="damaged"):
        check_digits(replace(rule, precise=with_rows(rule.precise, weights=("0.2", "x", "1"))), 40)


@pytest.mark.parametrize("group", [group for element in ELEMENTS for group in element.groups], ids=repr)
def test_the_bounds_match_the_basis_in_doubles_on_the_expanded_nodes(group):
    element, random = group.element, np.random.default_rng(0)
    degree = 14 - 2 * element.dimension
    inside = fractions(random.integers(1, 1000, (3, element.dimension))) / 2500
    points = frames.to_coordinates(element, inside, "unit")
    weights = np.array([Fraction(n, 10) for n in (2, 3, 4)])
    nodes = points.astype(float)[:, group.permutations].reshape(-1, element.width)
    expected = moment_errors(element, nodes, weights.astype(float).repeat(group.order) / group.order, degree)
    bounds = 10 ** np.array(error_exponents(group, points, weights, degree, 30))
    assert bounds == pytest.approx(expected, rel=1e-10, abs=1e-13)


def closed_form(name, symmetry, slip):
    """Two-point Gauss rules multiplied out to degree 3, with 60 digits. One point is moved by `slip`."""
    element = element_named(name)
    with localcontext(prec=60):
        ends = (1 - 1 / Decimal(3).sqrt()) / 2, (1 + 1 / Decimal(3).sqrt()) / 2
        rules = [[(end, Decimal("0.5")) for end in ends]] * element.dimension
        if element.cone:
            root = Decimal(10).sqrt()
            rules[-1] = [((5 + sign * root) / 15, (8 - sign * root) / 16) for sign in (-1, 1)]
        rows = np.array(list(product(*rules)))
        points, weights = rows[..., 0], rows[..., 1].prod(axis=1)
        points[:, :-1] *= 1 - points[:, -1:] * element.cone
        points[0, 0] += Decimal(slip)
        coordinates = frames.to_coordinates(element, points, "unit")
    precise = Precise(50, Nodes(coordinates, weights).converted(np.frompyfunc(str, 1, 1)))
    rule = Rule(name, 3, points.astype(float), weights.astype(float), "unit", "imported", symmetry=symmetry)
    return replace(rule, precise=precise).to_frame("biunit")


@pytest.mark.parametrize("name", ["line", "quad", "hex", "pyramid"])
def test_a_product_of_closed_forms_holds_its_digits_unless_one_slips(name):
    assert quadgen.verify(closed_form(name, "full", 0), digits=50).digits == 50
    report = quadgen.verify(closed_form(name, "none", "1e-30"), digits=50)
    assert not report.ok
    assert 28 <= report.digits <= 30
