from dataclasses import replace
from itertools import product
from math import factorial, prod, sqrt

import numpy as np
import pytest

import quadgen
from quadgen import InputError, Rule, verify
from quadgen.quadrature.merit import Quality
from tests.check.rows import rule_of, with_rows


def s21(a):
    return [[1 - 2 * a, a, a], [a, 1 - 2 * a, a], [a, a, 1 - 2 * a]]


def triangle(degree, points, weights):
    return Rule("tri", degree, points, weights, "barycentric")


ROOT = sqrt(15)
CENTROID = [[1 / 3] * 3]
RADON = triangle(
    5,
    CENTROID + s21((6 - ROOT) / 21) + s21((6 + ROOT) / 21),
    [9 / 40] + [(155 - ROOT) / 1200] * 3 + [(155 + ROOT) / 1200] * 3,
)
NEGATIVE = triangle(3, CENTROID + s21(0.2), [-27 / 48] + [25 / 48] * 3)
MIDPOINTS = triangle(2, s21(0.5), [1 / 3] * 3)
LOPSIDED = triangle(1, [[1 / 2, 1 / 3, 1 / 6], [1 / 6, 1 / 3, 1 / 2]], [1 / 2] * 2)
OUTSIDE = triangle(1, s21(0.6), [1 / 3] * 3)


def kinds(report):
    return {failure.split(":")[0] for failure in report.failures}


@pytest.mark.parametrize("frame", ["biunit", "unit", "barycentric"])
def test_a_closed_form_rule_passes_in_every_frame(frame):
    report = verify(RADON.to_frame(frame))
    assert report
    assert (report.exact_degree, report.nodes, report.failures) == (5, 7, ())
    assert report.max_error < 2e-15


def test_the_degree_is_a_claim():
    assert (verify(RADON, degree=2).ok, verify(RADON, degree=2).exact_degree) == (True, 5)
    report = verify(RADON, degree=6)
    assert (bool(report), report.exact_degree, kinds(report)) == (False, 5, {"inexact"})


@pytest.mark.parametrize(
    ("rule", "fault", "lost"),
    [
        (NEGATIVE, "negative", "positive"),
        (MIDPOINTS, "boundary", "interior"),
        (OUTSIDE, "outside", "interior"),
        (LOPSIDED, "asymmetric", "symmetric"),
    ],
)
def test_each_property_is_reported_apart_and_can_be_allowed(rule, fault, lost):
    report = verify(rule)
    assert (kinds(report), report.exact_degree) == ({fault}, rule.degree)
    assert [name for name in ("positive", "interior", "symmetric") if not getattr(report, name)] == [lost]
    allowed = verify(rule, allow=fault.upper())
    assert (allowed.ok, allowed.allowed, getattr(allowed, lost)) == (True, report.failures, False)
    assert not verify(rule, allow={"negative", "boundary", "asymmetric"} - {fault})


@pytest.mark.parametrize("arguments", [{"allow": "inexact"}, {"digits": 0}, {"digits": 2.5}, {"degree": -1}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        verify(RADON, **arguments)


def test_a_node_split_in_two_is_exact_but_a_duplicate():
    weights = np.append(RADON.weights, RADON.weights[2] / 2)
    weights[2] /= 2
    report = verify(triangle(5, [*RADON.points, RADON.points[2]], weights))
    assert (report.exact_degree, report.distinct, kinds(report)) == (5, False, {"duplicate"})
    assert "node 7 repeats the point of node 2" in report.failures[0]


def test_a_zero_weight_is_not_positive():
    assert kinds(verify(triangle(2, CENTROID + s21(1 / 6), [0] + [1 / 3] * 3))) == {"negative"}


@pytest.mark.parametrize(("element", "degree"), [("tri", 9), ("tet", 6), ("pent", 3)])
def test_the_exact_degree_is_the_one_that_monomials_give(solved, element, degree):
    rule = solved(element, degree).to_frame("unit")
    report = verify(rule)
    worst = np.zeros(report.exact_degree + 2)
    for powers in product(range(len(worst)), repeat=rule.dimension):
        if (total := sum(powers)) < len(worst):
            exact = prod(map(factorial, powers)) / factorial(total + rule.dimension)
            worst[total] = max(
                worst[total], abs(rule.weights @ (rule.points**powers).prod(axis=1) / exact - 1)
            )
    assert report.ok
    assert worst[:-1].max() < 1e-12 < 1e-7 < worst[-1]


def test_an_unsolved_guess_fails():
    assert "inexact" in kinds(verify(quadgen.init("tet", 8)))


@pytest.mark.parametrize("slip", [1e-9, 1e-12])
@pytest.mark.parametrize("balanced", [False, True])
def test_one_orbits_weight_slightly_off_fails(solved, slip, balanced):
    rule = solved("tri", 9)
    weights = rule.orbits.weights.copy()
    weights[:2] += slip, -slip * balanced
    report = verify(rule_of(with_rows(rule.orbits, weights=weights), 9, "solved"))
    assert report.symmetric
    assert ("inexact" if balanced else "weight sum") in kinds(report)
    assert report.max_error > slip / 2


def test_a_moved_node_is_named(solved):
    rule = solved("tet", 6)
    points = rule.points.copy()
    points[-1, 1] += 3e-8
    report = verify(replace(rule, points=points))
    assert kinds(report) == {"inexact", "asymmetric", "orbits"}
    assert any(f"node {rule.nodes - 1}: coordinate 2" in f and "3.0e-08" in f for f in report.failures)


def test_points_must_agree_with_the_stored_orbits_in_any_order(solved):
    rule = solved("tri", 9)
    assert verify(replace(rule, points=rule.points[::-1], weights=rule.weights[::-1]))
    assert kinds(verify(replace(rule, orbits=quadgen.init("tri", 9).orbits))) == {"orbits"}
    assert kinds(verify(replace(rule, orbits=solved("tri", 4).orbits))) == {"orbits"}


def test_digits_are_checked_only_as_far_as_they_are_stored(solved):
    rule = solved("tri", 4)
    refined = quadgen.refine(rule, 50)
    assert verify(rule, digits=13)
    assert "quadgen refine --digits 30" in verify(rule, digits=30).failures[0]
    assert (verify(refined, digits=50).ok, verify(refined, digits=20).digits) == (True, 50)
    assert kinds(verify(refined, digits=51)) == {"digits"}


def test_a_wrong_stored_digit_fails_although_the_doubles_pass(solved):
    refined = quadgen.refine(solved("tri", 4), 50)
    first, *rest = refined.precise.weights
    spoilt = first[:32] + str((int(first[32]) + 5) % 10) + first[33:]
    rule = replace(refined, precise=with_rows(refined.precise, weights=(spoilt, *rest)))
    assert verify(rule, digits=15)
    report = verify(rule)
    assert kinds(report) == {"digits"}
    assert 28 <= report.digits <= 31


def test_doubles_must_be_the_stored_digits_correctly_rounded(solved):
    refined = quadgen.refine(solved("tri", 4), 50)
    assert kinds(verify(replace(refined, weights=np.nextafter(refined.weights, 1)))) == {"digits"}


def test_a_record_of_rounding_excuses_only_an_imported_rule():
    record = {"rounding": {"digits": 6, "coordinate": 1e-6, "weight": 1e-6, "relative": 1.0}}
    short = replace(RADON, weights=RADON.weights.round(6), provenance=record)
    assert (verify(short).ok, verify(short).digits) == (True, 6)
    assert not verify(replace(short, stage="eliminated"))
    assert not verify(replace(short, provenance={"rounding": record["rounding"] | {"digits": 15}}))


def test_quality_does_not_depend_on_the_frame():
    figures = Quality(RADON.to_frame("biunit"))
    assert figures.smallest_weight == pytest.approx((155 - ROOT) / 1200)
    assert figures.smallest_coordinate == pytest.approx((9 - 2 * ROOT) / 21)
