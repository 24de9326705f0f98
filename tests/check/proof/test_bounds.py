"""Each bound of the proof by itself: against the truth, on input that leaves it no room for a slip."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import comb
from types import SimpleNamespace

import numpy as np
import pytest
from flint import arb, arb_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from quadgen.check.moments import basis_values
from quadgen.check.proof import doubles
from quadgen.check.proof.choices import independent_polynomials
from quadgen.check.proof.claim import distance, require_placement, rounded_up
from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.family import NotProvedError, OrbitFamily, Pattern, largest
from quadgen.check.proof.kantorovich import reach_of_zero
from quadgen.check.proof.polynomials import Domain, derivative_bound, invariant_count
from quadgen.elements import bounds, frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.rule import fractions
from quadgen.support.arithmetic import working_precision

EACH_ELEMENT = pytest.mark.parametrize("element", ELEMENTS, ids=repr)


@pytest.fixture(autouse=True)
def precision():
    with working_precision(300):
        yield


def as_balls(values):
    return np.frompyfunc(arb, 1, 1)(np.array(values, dtype=object))


def scattered(group, degree):
    """The equations of an orbit of each type, at random unknowns."""
    element, random = group.element, np.random.default_rng(1)
    family = OrbitFamily(element, group.permutations, [Pattern(kind.firsts) for kind in group.orbit_types])
    domain = Domain.of(element)
    equations = Equations(domain, family, degree, independent_polynomials(domain, family.group, degree))
    return Evaluation(equations, as_balls(random.uniform(0.1, 0.2, family.used.sum())))


def quadratic(value, slope, curvature, in_balls=False):
    """The reach that the test gives for value + slope·x + curvature·x²/2 about x = 0, by B."""
    system = SimpleNamespace(
        residual=as_balls([value]),
        jacobian=arb_mat([[slope]]),
        rounded_jacobian=(np.array([[slope]], float), np.zeros((1, 1))),
        curvature=lambda reach: abs(arb(curvature)),
    )

    def reach(inverse):
        try:
            return float(reach_of_zero(system, as_balls([[inverse]]) if in_balls else np.array([[inverse]])))
        except NotProvedError:
            return None

    return reach


@pytest.mark.parametrize("in_balls", [False, True])
class TestExistence:
    def test_the_threshold_and_the_reach_are_the_theorem_s(self, in_balls):
        """δ = 1/2 and β = 8, so it needs 1024·L·η < 1, and gives 32 η."""
        assert quadratic(-1e-3, 1 / 16, 0.97, in_balls)(8.0) == pytest.approx(0.032, 3e-3)
        assert quadratic(-1e-3, 1 / 16, 0.977, in_balls)(8.0) is None

    @pytest.mark.parametrize("inverse", [0.0, -1.0, 2.0, 3.0, np.nan, np.inf])
    def test_a_poor_inverse_proves_nothing(self, inverse, in_balls):
        with np.errstate(all="ignore"):
            assert quadratic(1e-40, 1, 0, in_balls)(inverse) is None

    def test_a_tiny_residual_with_no_real_zero(self, in_balls):
        """x² + 1e-35, about x = 1e-18."""
        assert quadratic(1.1e-35, 2e-18, 2, in_balls)(5e17) is None
        assert quadratic(1e-37, 2e-18, 2, in_balls)(5e17) < 1e-18

    def test_a_residual_is_as_large_as_its_ball(self, in_balls):
        assert quadratic(arb(0, 1e-3), 1, 0, in_balls)(1.0) >= 2e-3
        assert quadratic(arb.nan(), 1, 0, in_balls)(1.0) is None


@settings(max_examples=200)
@given(st.floats(-1, 1), st.floats(0.01, 10), st.floats(-10, 10), st.floats(0.05, 1.95))
def test_a_zero_is_where_the_test_says(value, slope, curvature, quality):
    if (reach := quadratic(value, slope, curvature)(quality / slope)) is not None:
        a, b, c, x = map(Fraction, (value, slope, curvature, reach))
        assert (a - b * x + c * x * x / 2) * (a + b * x + c * x * x / 2) <= 0


def test_the_curvature_is_asked_for_over_the_whole_reach():
    asked = []
    system = SimpleNamespace(residual=as_balls([1]), rounded_jacobian=(np.eye(1) / 4, np.zeros((1, 1))))
    system.curvature = lambda reach: asked.append(reach) or arb(0)
    assert [reach_of_zero(system, 4 * np.eye(1))] == asked


def test_the_defect_covers_the_matrix_s_errors_and_sums_rows():
    matrix, errors = np.array([[1.0, 0, 0], [0, 1, 0]]), np.array([[0, 0, 0], [0.01, 0.02, 0.03]])
    inverse = np.array([[1, 0], [-0.25, 0.5], [3, -4]])
    delta, beta = doubles.defect(matrix, errors, inverse)
    assert 0.75 + 0.01 + 0.015 + 0.21 <= delta < 0.99 and 7 <= beta < 7.01


def test_the_defect_covers_the_worst_order_of_summation():
    """A sum of 1,001 terms may lose 1,000 roundings, even where the product looks exact."""
    row = np.eye(1, 1001)
    assert doubles.defect(-row, 0 * row, -np.ones((1001, 1)))[0] >= 1000 * doubles.UNIT


def test_the_defect_covers_underflow():
    """The second entry may be a flushed 1e-308."""
    assert doubles.defect(np.array([[1.0, 0.0]]), np.zeros((1, 2)), np.array([[1.0], [1e307]]))[0] > 0.1


def test_the_defect_covers_underflow_against_a_large_error():
    """The inverse's second entry may be a flushed 1e-308."""
    assert doubles.defect(np.array([[1.0, 0.0]]), np.array([[0, 1e307]]), np.array([[1.0], [0]]))[0] > 0.1


@pytest.mark.parametrize("ball", ["1.1", "[2 +/- 1e-5]", "[0 +/- 1e-30]", "1e-400"])
def test_a_rounded_number_is_within_a_unit_of_its_size(ball):
    ((value,), _), ((size,), _) = doubles.rounded([as_balls([[ball], [0]])])
    assert abs(value) <= size and abs(arb(ball) - value) <= arb(size) * doubles.UNIT


def test_the_error_of_sums_covers_each_source():
    def bound(sizes, terms, copies):
        factors = [doubles.Rounded(np.array([size]), np.array([size])) for size in sizes]
        return doubles.error_of_sums(np.prod(sizes) * np.ones(1), [factors] * terms, copies)[0]

    # Each input is a unit off, and each product and each sum rounds by up to another.
    assert bound([1.0] * 50, 1, 1) >= 99 * doubles.UNIT
    assert bound([1.0], 1, 1000) >= 1000 * doubles.UNIT
    assert bound([1.0], 1000, 1) >= 1000 * doubles.UNIT
    assert bound([1e-200, 1e-200, 1e300], 1, 1) >= 1e-100
    assert np.nextafter(1, 2) - 1 <= doubles.UNIT


@EACH_ELEMENT
def test_the_residual_is_that_of_the_checker_s_own_basis(element):
    degree = 4
    rows = [row for row in product(range(degree + 1), repeat=element.dimension) if sum(row) <= degree]
    order = [rows[k] for k in np.lexsort(np.cumsum(rows, axis=1).T)]
    for group in element.groups:
        here = scattered(group, degree)
        points, weights = here.equations.family.nodes(here.x).in_doubles().columns.values()
        errors = basis_values(element, points, degree) @ weights - np.eye(len(rows))[0]
        expected = errors[[order.index(tuple(row)) for row in here.equations.polynomials]]
        assert here.residual.astype(float) == pytest.approx(expected, rel=1e-10, abs=1e-11)


@EACH_ELEMENT
def test_the_derivatives_are_those_of_the_residual(element):
    for group in element.full, element.groups[len(element.groups) // 2]:
        here, step = scattered(group, 5), arb(2) ** -80
        values, errors = here.rounded_jacobian
        exact = np.array(here.jacobian.tolist())
        assert (np.abs(exact - values) <= errors).all() and errors.max() < 1e-12 * np.abs(values).max()

        direction = as_balls(np.random.default_rng(2).choice([-1.0, 1.0], len(here.x)))
        ahead, behind = (Evaluation(here.equations, here.x + direction * h).residual for h in (step, -step))
        assert largest((ahead - behind) / (2 * step) - exact @ direction) < 1e-35
        assert 0 < largest((ahead + behind - 2 * here.residual) / step**2) < here.curvature(arb(0))


def test_the_curvature_is_the_manual_s():
    """Orbits (a, a, 1 − 2a) at degree 2: M = 3·6, a coordinate's speed is 1, and so k = 4·2²·2·1."""
    element = element_named("tri")
    family = OrbitFamily(element, element.full.permutations, [Pattern((0, 0, 2))] * 2)
    equations = Equations(Domain.of(element), family, 2, np.array([[0, 0], [0, 2]]))
    here = Evaluation(equations, as_balls([0.25, 2, 0.5, -3]))
    assert float(here.curvature(arb(0))) == 18 * (32**2 * 5 + 2 * 32 * 2)
    # A reach of 0.35 takes a coordinate to −0.1, where the growth is T₂(2) = 7.
    assert float(here.curvature(arb(0.35)).upper()) == pytest.approx(
        7 * 18 * (32**2 * 5.7 + 2 * 32 * 2), 1e-6
    )
    # One coordinate of (a, b, 1 − a − b) has speed 2.
    general = Equations(
        equations.domain, OrbitFamily(element, family.group, [Pattern((0, 1, 2))]), 2, equations.polynomials
    )
    assert float(Evaluation(general, as_balls([0.25, 0.25, 1])).curvature(arb(0))) == 18 * (64**2 + 2 * 64)


def test_the_jacobian_s_error_counts_every_node_of_an_orbit():
    """The derivative of the constant by a weight adds 60 shares, and is 1."""
    _, errors = scattered(element_named("pent").full, 1).rounded_jacobian
    assert errors[0, -1] >= 60 * doubles.UNIT


def test_an_unknown_number_is_not_passed_over():
    assert not largest(np.array([arb(1), arb.nan(), arb(2)])) < 1e300


def test_norms_in_balls_are_row_sums():
    system = SimpleNamespace(
        residual=as_balls([1]), jacobian=arb_mat([[0.5, 0.5]]), curvature=lambda _: arb(0)
    )
    assert reach_of_zero(system, as_balls([[3], [-1]])) == 2 * 3


@EACH_ELEMENT
def test_the_polynomials_are_within_their_bound(element):
    random, domain = np.random.default_rng(3), Domain.of(element)
    slacks = np.hstack([random.dirichlet([0.05] * size, 300) for size in element.factors])
    sizes = np.abs(basis_values(element, frames.from_slacks(element, slacks), 6))
    bound = derivative_bound(domain, 6, 0, arb(0))
    assert sizes.max() < bound == np.prod([comb(7 + axis.shrinks, 6) for axis in element.axes])
    if element.name == "line":
        # The bound is the 2-norm of them all at an end.
        assert np.linalg.norm(sizes, axis=0).max() == pytest.approx(float(bound))


@EACH_ELEMENT
def test_what_markov_s_inequality_assumes_of_the_element(element):
    """Each axis of the unit frame joins two vertices, and some point has no coordinate below 1/5."""
    corners = np.eye(element.dimension + 1, element.dimension, dtype=int).tolist()
    assert all(corner in frames.vertices(element, "unit").tolist() for corner in corners)
    middle = np.array([[Fraction(1, size) for size in element.factors for _ in range(size)]])
    assert frames.from_slacks(element, middle).min() >= Fraction(1, 5)


@EACH_ELEMENT
def test_molien_s_count_agrees_with_the_ranks_behind_the_bounds(element):
    for group, degree in product(element.groups, (1, 2, 7, 16)):
        assert invariant_count(element, group.permutations, degree) == bounds.equations(group, degree)


def test_equations_need_a_group_of_the_measure_and_polynomials_of_the_degree():
    element = element_named("tri")
    domain, full = Domain.of(element), element.full.permutations

    def equations(domain, group, rows):
        return Equations(domain, OrbitFamily(element, group, [Pattern((0, 1, 2))]), 2, np.array(rows))

    equations(domain, full, [[0, 0], [0, 2]])
    for arguments in [
        (domain, full[:-1], [[0, 0], [0, 2]]),
        (domain._replace(symmetries=full[:1]), full, [[0, 0], [0, 2]]),
    ]:
        with pytest.raises(NotProvedError, match="group"):
            equations(*arguments)
    for rows in [[0, 0]], [[0, 0], [0, 3]], [[0, 0], [1, 1]], [[0, 0], [2, -1]]:
        with pytest.raises(NotProvedError, match="invariant"):
            equations(domain, full, rows)


@pytest.mark.parametrize(
    ("points", "weight", "allowed", "fault"),
    [
        (["0.2", "0.4"], "[1e-9 +/- 2e-9]", "", "positive"),
        (["0.2", "0.4"], "0", "", "positive"),
        (["[1e-9 +/- 2e-9]", "0.4"], "1", "", "interior"),
        (["0", "0.4"], "1", "", "interior"),
        (["[1e-9 +/- 2e-9]", "0.4"], "1", "boundary", "in the element"),
        (["[0.2 +/- 2e-9]", "0.7", "0.200000001"], "1", "", "distinct"),
    ],
)
def test_placement_must_hold_over_the_whole_ball(points, weight, allowed, fault):
    x = as_balls(points)
    with pytest.raises(NotProvedError, match=fault):
        require_placement(Nodes(np.column_stack([1 - x, x]), as_balls([weight] * len(x))), {allowed})


def test_the_distance_is_biunit_and_rounded_up():
    element, centre = element_named("hex"), Nodes(as_balls([[0.5] * 6]), as_balls([1]))
    blurred = replace(centre, weights=np.array([arb(1, 1e-6)]))
    moved = replace(centre, coordinates=as_balls([[0.5] * 4 + [0.25, 0.75]]))
    assert 8e-6 <= distance(element, blurred, centre) < 8.1e-6
    assert distance(element, moved, centre) == 0.5
    assert [rounded_up(arb(text)) for text in ("1.201e-9", "[1 +/- 0.11]")] == [1.3e-9, 1.2]
    assert fractions([rounded_up(1 + arb(2) ** -80)])[0] > 1
    assert rounded_up(arb(2) ** -2000) > rounded_up(arb(0)) == 0
