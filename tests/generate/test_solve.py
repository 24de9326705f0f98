from dataclasses import replace

import numpy as np
import pytest

import quadgen
from quadgen.support.threads import blas_threads
from tools.figures import PUBLISHED


@pytest.mark.parametrize("element", ["tri", "tet"])
def test_guesses_have_the_papers_node_counts(element):
    counts = {degree: quadgen.init(element, degree).nodes for degree in PUBLISHED[element]}
    assert counts == {degree: published.line_lg for degree, published in PUBLISHED[element].items()}


@pytest.mark.parametrize("n1", [0, -1, 2.5, 10**6])
def test_a_bad_n1_is_refused(n1):
    with pytest.raises(quadgen.InputError, match="n1"):
        quadgen.init("tri", 8, n1=n1)


@pytest.mark.parametrize(
    ("element", "degrees"),
    [("tri", [*range(1, 31), 40, 84, 93]), ("tet", [*range(1, 25), 40]), ("pent", range(1, 15))],
)
@pytest.mark.slow
def test_solves_with_no_tuning(element, degrees, assert_valid):
    for degree in degrees:
        guess = quadgen.init(element, degree)
        rule = quadgen.solve(guess)
        assert (rule.stage, rule.nodes) == ("solved", guess.nodes)
        assert_valid(rule)
        verdict = quadgen.verify(rule)
        assert verdict.ok
        assert verdict.max_error <= 1e-13


def test_a_very_high_degree_converges_at_the_first_attempt(monkeypatch):
    """This is the lowest degree at which the guess is evened out. Without that, the first attempt stalls."""
    reports = []
    # On a busy machine BLAS's threads wait for each other, for ten times as long as the work takes.
    with blas_threads(1), monkeypatch.context() as patch:
        patch.setattr("quadgen.support.threads._apply_requests", lambda: None)
        rule = quadgen.solve(quadgen.init("tri", 121), progress=reports.append)
    residuals = [report.residual for report in reports if report.activity == "solving"]
    assert residuals == sorted(residuals, reverse=True)
    assert rule.nodes == 3 * 30**2 + 3 * 30 + 1
    assert quadgen.verify(rule).max_error <= 1e-13


def test_finds_radons_rule():
    rule = quadgen.solve(quadgen.init("tri", 5)).to_frame("barycentric")
    root = 15**0.5
    expected = [(155 - root) / 1200] * 3 + [(155 + root) / 1200] * 3 + [9 / 40]
    np.testing.assert_allclose(np.sort(rule.weights) / rule.weights.sum(), expected, rtol=1e-14)


def test_too_few_nodes_is_no_solution():
    with pytest.raises(quadgen.NoSolutionError, match="degree 20"):
        quadgen.solve(quadgen.init("tri", 20, n1=5))


def test_an_exact_rule_keeps_its_digits(solved):
    precise = quadgen.refine(solved("tri", 6), 30)
    assert quadgen.solve(precise).precise == precise.precise


def test_a_rule_that_claims_a_higher_degree_is_solved_for_it(solved, assert_valid):
    assert_valid(quadgen.solve(replace(solved("tri", 8), degree=9)))


def test_reports_a_falling_residual():
    reports = []
    quadgen.solve(quadgen.init("tet", 9), progress=reports.append)
    residuals = [report.residual for report in reports if report.activity == "solving"]
    assert len(residuals) > 1
    assert residuals == sorted(residuals, reverse=True)
