from dataclasses import replace
from math import factorial, prod

import numpy as np
import pytest
from flint import acb
from scipy.special import j0

import quadgen
from quadgen.catalogue.published import accuracies
from quadgen.check.moments import moment_errors
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.merit import Quality, merit
from quadgen.quadrature.rule import stored_nodes
from quadgen.quadrature.waves import wave_error, wave_number, waves
from quadgen.support.arithmetic import working_precision

GROUPS = [group for element in ELEMENTS for group in element.groups]


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_the_means_are_those_of_a_far_higher_gauss_rule(gauss, element):
    points, shares = stored_nodes(gauss(element.name, 15 if element.dimension == 4 else 21, "none"))
    found = waves(element.full, 2)
    # SciPy's rule is itself off by this much.
    own_error = moment_errors(element, points, shares, 8).sum() + 1e-15
    assert np.abs(shares @ np.exp(1j * points @ found.vectors.T) - found.means).max() < own_error
    assert found.weights.sum() == pytest.approx(1, abs=1e-14)


def test_the_means_stay_exact_at_the_highest_wave_number():
    found = waves(element_named("hex").full, 60)
    assert np.abs(np.sinc(found.vectors[:, 1::2] / np.pi).prod(axis=1) - found.means).max() < 1e-16


@pytest.mark.parametrize(("name", "degree"), [("tri", 3), ("tri", 200), ("tet", 5), ("tet", 60), ("pent", 9)])
def test_the_means_on_a_simplex_match_the_closed_form_in_many_digits(name, degree):
    found = waves(element_named(name).full, degree)
    with working_precision(1000):
        for vector, mean in zip(found.vectors, found.means, strict=True):
            # Parted, since the closed form divides by their differences.
            z = [acb(0, value) + acb(0, k * 1e-30) for k, value in enumerate(vector)]
            exact = factorial(len(z) - 1) * sum(a.exp() / prod(a - b for b in z if b is not a) for a in z)
            assert abs(complex(exact) - mean) < 5e-16


def test_the_midpoint_rule_has_its_closed_form_error():
    assert wave_error(quadgen.Rule("line", 1, [[0.0]], [2.0])) == pytest.approx(1 - np.sin(1))


def test_the_error_is_the_mean_over_all_directions(gauss):
    """In the plane, exp(ik·r) has the mean J₀(|k||r|), which turns the squared error into a double sum."""
    rule, exact = gauss("quad", 3).to_frame("unit"), gauss("quad", 31).to_frame("unit")
    points, weights = np.vstack([rule.points, exact.points]), np.append(rule.weights, -exact.weights)
    kernel = j0(10 / 3 * np.linalg.norm(points[:, None] - points, axis=2))
    assert wave_error(rule) == pytest.approx(np.sqrt(weights @ kernel @ weights), rel=1e-4)


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_the_few_directions_of_a_group_give_the_error_of_many_random_ones(gauss, group):
    element = group.element
    rule = gauss(element.name, 3, group.name)
    assert wave_error(rule) == pytest.approx(wave_error(replace(rule, symmetry="none")), rel=1e-9)
    if group.is_full and element.dimension < 4:
        directions = np.random.default_rng(0).normal(size=(2000, element.dimension))
        directions *= 10 / 3 / np.linalg.norm(directions, axis=1, keepdims=True)
        ours, exact = (
            shares @ np.exp(1j * points @ frames.regular_map(element) @ directions.T)
            for points, shares in map(stored_nodes, (rule, gauss(element.name, 11, "none")))
        )
        assert wave_error(rule) == pytest.approx(np.sqrt(np.mean(np.abs(ours - exact) ** 2)), rel=0.05)


def test_a_false_claim_of_symmetry_does_not_change_the_error(gauss):
    rule = gauss("tet", 3, "none")
    assert wave_error(replace(rule, symmetry="full")) == wave_error(rule)


@pytest.mark.parametrize(("name", "top"), [("tri", 25), ("tet", 13)])
def test_the_wave_number_is_raised_only_at_high_degree(name, top):
    element = element_named(name)
    assert all(wave_number(element, q) == 2 * (q + 2) / 3 for q in range(1, top + 1))
    for degree in 30, 40, 50:
        assert 1e-13 < wave_error(quadgen.rule(name, degree)) < 1e-9


@pytest.mark.parametrize(("element", "degree"), [("tri", 5), ("tri", 8), ("tet", 5), ("tet", 6)])
def test_rules_that_their_count_fixes_have_the_published_errors(element, degree):
    assert wave_error(quadgen.rule(element, degree)) == pytest.approx(
        accuracies(element)[degree].wave_error, 1e-3
    )


def test_distance_decides_only_between_close_errors():
    assert merit(1.02e-9, 1e-2) < merit(1e-9, 1e-3) < merit(1.1e-9, 1e-2)


def test_on_a_pyramid_the_distance_is_a_share_of_the_cross_section(gauss):
    height = (5 - 10**0.5) / 15
    assert Quality(gauss("pyramid", 3)).smallest_coordinate == pytest.approx(height)
