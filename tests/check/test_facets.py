"""Summation-by-parts rules. The small ones are classical, with weights known in closed form."""

from dataclasses import replace
from decimal import Decimal
from itertools import product

import numpy as np
import pytest

import quadgen
from quadgen.check.findings import Origin
from quadgen.check.precise import check_digits
from quadgen.diagnosis.facet_weights import with_facet_weights
from quadgen.elements.shapes import element_named
from tests.check.rows import with_rows

X, SIMPSON, ENDS = np.array([-1.0, 0, 1]), np.array([1, 4, 1]) / 6, np.array([[0, 0, 1.0], [1, 0, 0]])
LINE = quadgen.Rule("line", 3, X[:, None], 2 * SIMPSON, facet_weights=ENDS)
QUAD = quadgen.Rule(
    "quad",
    3,
    list(product(X, X)),
    4 * np.kron(SIMPSON, SIMPSON),
    facet_weights=np.vstack([np.kron(ENDS, SIMPSON), np.kron(SIMPSON, ENDS)]),
)
# Vertices, midpoints and the centroid, with Simpson's rule on each edge. Its volume rule has degree 3.
SEVEN = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, np.full(3, 1 / 3)])
TRI = quadgen.Rule(
    "tri",
    2,
    SEVEN,
    np.array([3, 3, 3, 8, 8, 8, 27]) / 60,
    "barycentric",
    facet_weights=np.c_[(1 - np.eye(3)) / 6, np.eye(3) * 2 / 3, np.zeros(3)],
).to_frame("biunit")


def prism(tri):
    return quadgen.Rule(
        "prism",
        3,
        [[*point, z] for point in tri.points for z in X],
        2 * np.kron(tri.weights, SIMPSON),
        facet_weights=np.vstack([np.kron(tri.facet_weights, SIMPSON), np.kron(tri.weights / 2, ENDS)]),
    )


def bare(rule):
    orbits = rule.orbits and with_rows(rule.orbits, facet_weights=None)
    precise = rule.precise and with_rows(rule.precise, facet_weights=None)
    return replace(rule, facet_weights=None, orbits=orbits, precise=precise)


def found(rule):
    return with_facet_weights(
        bare(rule), Origin(element_named(rule.element), rule.frame, 1.0), {"sbp": True}
    )[0]


@pytest.fixture(scope="module")
def tet():
    return quadgen.rule("tet", 6, sbp=True)


@pytest.mark.parametrize("rule", [LINE, QUAD, TRI], ids=repr)
def test_classical_rules_pass_and_their_weights_are_found(rule):
    report = quadgen.verify(rule)
    assert (report.ok, report.sbp, report.interior, report.allowed) == (True, True, False, ())
    assert check_digits(rule, 14)
    assert not quadgen.verify(bare(rule))
    assert quadgen.verify(bare(rule), sbp=True).ok
    assert found(rule).facet_weights == pytest.approx(rule.facet_weights, abs=1e-15)


def test_a_facet_needs_the_next_even_degree():
    (failure,) = quadgen.verify(TRI, degree=3).failures
    assert failure.startswith("facet: the rule of facet 0 is not exact to degree 4")
    (failure,) = quadgen.verify(bare(TRI), degree=3, sbp=True).failures
    assert "no facet weights exist: degree 3 needs a rule of degree 4" in failure
    assert failure.endswith("--degree 2")


def test_a_prism_needs_that_degree_along_its_triangles_edges():
    good = prism(quadgen.rule("tri", 3, sbp=True))
    assert quadgen.verify(good).ok
    assert found(good).facet_weights == pytest.approx(good.facet_weights, abs=1e-14)
    (failure,) = quadgen.verify(prism(TRI)).failures
    assert "facet 0 is not exact to degree 4" in failure
    assert not check_digits(prism(TRI), 5)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ([0, 0.5, 0.5, 0, 0, 0, 0], "negative: node 3 has weight 0 on facet 0"),
        ([0, 0.6, 0.6, -0.2, 0, 0, 0], "negative: node 3 has weight -0.2 on facet 0"),
        ([0, 1 / 6, 1 / 6, 2 / 3, 0, 0, 1e-30], "facet: node 6 has weight 1e-30 on facet 0, but is 3.3e-01"),
        ([0, 1 / 3, 1 / 3, 4 / 3, 0, 0, 0], "facet: the rule of facet 0 sums to 2"),
        ([0, 1 / 6 + 1e-11, 1 / 6 - 1e-11, 2 / 3, 0, 0, 0], "asymmetric: the weight of node"),
        ([0, 0.2, 0.2, 0.6, 0, 0, 0], "facet: the rule of facet 0 is not exact to degree 2"),
        ([0] * 7, "facet: the rule of facet 0 has no weights"),
    ],
)
def test_each_fault_of_a_facet_is_named(row, fault):
    report = quadgen.verify(replace(TRI, facet_weights=[row, *TRI.facet_weights[1:]]))
    assert any(failure.startswith(fault) for failure in report.failures), report.failures


def test_every_facet_of_a_product_is_checked():
    for facet in range(4):
        weights = QUAD.facet_weights.copy()
        weights[facet] = (weights[facet] > 0) / 3
        assert any(
            f"facet {facet} is not exact" in line
            for line in quadgen.verify(replace(QUAD, facet_weights=weights)).failures
        )


def test_a_node_outside_is_still_a_fault():
    report = quadgen.verify(replace(LINE, points=LINE.points * (1 + 1e-9)))
    assert any(failure.startswith("outside") for failure in report.failures)


def test_the_orbits_and_the_digits_must_agree(tet):
    orbits = with_rows(tet.orbits, facet_weights=tet.orbits.rows.extra["facet_weights"] * (1 + 1e-12))
    assert "differs from the stored orbits" in quadgen.verify(replace(tet, orbits=orbits)).failures[0]
    moved = replace(tet, facet_weights=np.where(tet.facet_weights, np.nextafter(tet.facet_weights, 1), 0))
    assert "differs from the stored digits" in quadgen.verify(moved).failures[0]
    lacking = replace(tet, precise=bare(tet).precise)
    assert quadgen.verify(lacking).failures == ("digits: the stored digits have no facet weights",)
    assert not check_digits(lacking, 20)


def test_a_late_digit_of_a_facet_weight_is_seen(tet):
    assert check_digits(tet, 40)
    rows = tuple(tuple(f"{Decimal(text):.27e}" for text in row) for row in tet.precise.facet_weights)
    report = check_digits(replace(tet, precise=with_rows(tet.precise, facet_weights=rows)), 40)
    assert 26 <= report.digits <= 29
    assert "facet 0" in report.failures[0]


def test_weights_are_found_to_all_stored_digits(tet):
    assert quadgen.verify(found(tet), digits=40).ok
    assert quadgen.verify(bare(tet), digits=40, sbp=True).digits == 40


def composite(ends):
    """Equal weights on the triangle's edges, at these distances from each end."""
    edge = [[0, t, 1 - t] for t in (*ends, *(1 - t for t in ends))]
    points = np.vstack([np.roll(edge, k, axis=1) for k in range(3)])
    return quadgen.Rule("tri", 1, points, np.full(len(points), 1 / len(points)), "barycentric")


def test_a_positive_solution_is_found_among_many():
    # Degree 2 on the edge needs a variance of 1/12, so nearly all the weight goes to the outer pair.
    rule = composite([0.21, 0.3, 0.35, 0.49])
    assert quadgen.verify(rule, sbp=True).ok
    (failure,) = quadgen.verify(composite([0.22, 0.3, 0.35, 0.49]), sbp=True).failures
    assert failure.startswith("facet: no positive facet weights exist")


@pytest.mark.parametrize(("degree", "symmetry"), [(4, "full"), (3, "any")])
def test_an_interior_rule_says_so(degree, symmetry):
    report = quadgen.verify(quadgen.rule("tri", degree, symmetry=symmetry), sbp=True)
    assert report.sbp
    assert "this is an interior rule" in report.failures[0]


@pytest.mark.parametrize("element", ["pyramid", "pent"])
def test_other_elements_are_refused(element):
    with pytest.raises(quadgen.InputError, match="no summation-by-parts rules"):
        quadgen.verify(quadgen.rule(element, 2), sbp=True)
