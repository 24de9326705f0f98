from itertools import permutations, product

import numpy as np
import pytest
from scipy.special import roots_jacobi

from experiments.published import PUBLISHED
from quadgen.basis.symmetric import symmetric_basis


def stick_breaking_rule(dimension, points, exponent):
    """A Gauss-Jacobi product rule of mass 1 for the density Π λ^exponent."""
    lines = [roots_jacobi(points, (k + 1) * (exponent + 1) - 1, exponent) for k in range(dimension)]
    nodes, weights = [], []
    for picks in product(range(points), repeat=dimension):
        node, weight = np.ones(1), 1.0
        for (roots, line_weights), pick in zip(lines, picks, strict=True):
            share = (1 + roots[pick]) / 2
            node, weight = np.append(node * (1 - share), share), weight * line_weights[pick]
        nodes.append(node)
        weights.append(weight)
    return np.array(nodes), np.array(weights) / sum(weights)


def interior_points(dimension, count=7):
    return np.random.default_rng(1).dirichlet(np.full(dimension + 1, 0.7), count)


@pytest.mark.parametrize("exponent", [0.0, 0.5])
@pytest.mark.parametrize(("dimension", "degree"), [(2, 40), (3, 14), (4, 8)])
def test_orthonormal_with_the_right_means(dimension, degree, exponent):
    basis = symmetric_basis(dimension, degree, exponent)
    nodes, weights = stick_breaking_rule(dimension, degree + 1, exponent)
    values = basis.values(nodes)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(len(values)), atol=1e-12)
    nodes, weights = stick_breaking_rule(dimension, degree + 1, 0.0)
    np.testing.assert_allclose(basis.values(nodes) @ weights, basis.means, atol=1e-12)


@pytest.mark.parametrize(("element", "dimension", "degree"), [("tri", 2, 84), ("tet", 3, 40)])
def test_symmetric_and_as_many_as_the_published_equations(element, dimension, degree):
    basis, points = symmetric_basis(dimension, degree), interior_points(dimension)
    values = basis.values(points)
    assert len(values) == PUBLISHED[element][degree].equations
    for order in permutations(range(dimension + 1)):
        np.testing.assert_allclose(basis.values(points[:, order]), values, atol=1e-12 * np.abs(values).max())


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize(("dimension", "degree"), [(2, 79), (2, 110), (3, 20), (4, 10)])
def test_derivatives_match_central_differences(dimension, degree, single):
    basis = symmetric_basis(dimension, degree, 0.5)
    # Near a vertex the Jacobi factors are at their largest.
    points = np.vstack([interior_points(dimension), np.roll([1 - dimension * 1e-3, *[1e-3] * dimension], 1)])
    points = np.vstack([points, points[:, ::-1], np.sort(points)[:, ::-1]])
    random = np.random.default_rng(2)
    moves = random.normal(size=points.shape)
    moves -= moves.mean(axis=1, keepdims=True)
    w, dw, h = random.random(len(points)), random.random(len(points)), 1e-8
    ahead, behind = (basis.values(points + t * moves) * (w + t * dw) for t in (h, -h))
    expected = (ahead - behind) / (2 * h)
    found = basis.derivatives(points.T.copy(), moves.T.copy(), w, dw, single)
    errors = np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert errors.max() < (1e-3 if single else 1e-5)
