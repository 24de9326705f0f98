from itertools import product

import numpy as np
import pytest
from scipy.special import roots_jacobi

from quadgen.basis.invariant import invariant_basis
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named

GROUPS = [group for element in ELEMENTS for group in element.groups]


def stick_breaking_rule(element, points, exponent):
    """A Gauss-Jacobi product rule of mass 1, for the measure that fades as distance^exponent."""
    lines = [roots_jacobi(points, (axis.shrinks + 1) * (exponent + 1) - 1, exponent) for axis in element.axes]
    picks = np.array(list(product(range(points), repeat=element.dimension))).T
    slacks, weights = np.ones((picks.shape[1], element.width)), 1.0
    for (top, rest, _), (roots, line_weights), pick in zip(element.axes, lines, picks, strict=True):
        slacks[:, top] = (1 + roots[pick]) / 2
        slacks[:, rest] *= 1 - slacks[:, top, None]
        weights = weights * line_weights[pick]
    return frames.from_slacks(element, slacks), weights / weights.sum()


def interior_points(element, count=7):
    random = np.random.default_rng(1)
    slacks = np.hstack([random.dirichlet(np.full(size, 0.7), count) for size in element.factors])
    return frames.from_slacks(element, slacks)


@pytest.mark.parametrize("exponent", [0.0, 0.5])
@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_orthonormal_and_invariant_with_the_right_means(group, exponent):
    degree = [40, 18, 8, 5][group.element.dimension - 1]
    basis = invariant_basis(group, degree, exponent)
    nodes, weights = stick_breaking_rule(group.element, degree + 1, exponent)
    values = basis.values(nodes)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(len(values)), atol=1e-12)
    for g in group.generators:
        np.testing.assert_allclose(basis.values(nodes[:, g]), values, atol=1e-12 * np.abs(values).max())
    nodes, weights = stick_breaking_rule(group.element, degree + 1, 0.0)
    np.testing.assert_allclose(basis.moments(nodes, weights), basis.means, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "degree"), [("tri", 84), ("tet", 40), ("quad", 99), ("hex", 45), ("pyramid", 30)]
)
def test_invariant_at_high_degree(name, degree):
    group = element_named(name).full
    basis, points = invariant_basis(group, degree), interior_points(group.element)
    values = basis.values(points)
    for g in group.permutations:
        np.testing.assert_allclose(basis.values(points[:, g]), values, atol=1e-12 * np.abs(values).max())


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize(
    ("name", "degree"), [("tri", 79), ("tri", 110), ("tet", 20), ("pent", 10), ("prism", 9), ("pyramid", 9)]
)
def test_derivatives_match_central_differences(name, degree, rough):
    element = element_named(name)
    basis = invariant_basis(element.full, degree, 0.5)
    # Near a vertex the Jacobi factors are at their largest.
    corners = frames.to_coordinates(element, frames.vertices(element, "unit") * 0.995 + 0.001, "unit")
    points = np.vstack([interior_points(element, 150), corners])
    moves = points[::-1] - points[0]
    random = np.random.default_rng(2)
    w, dw, h = random.random(len(points)), random.random(len(points)), 1e-8
    ahead, behind = (basis.values(points + t * moves) * (w + t * dw) for t in (h, -h))
    expected = (ahead - behind) / (2 * h)
    found = basis.padded_derivatives(points, moves, w, dw, rough)[:, : len(w)]
    errors = np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert errors.max() < (1e-3 if rough else 1e-5)
