from fractions import Fraction

import numpy as np
import pytest
from scipy.special import eval_jacobi

from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS
from quadgen.generate.refine.residual import basis_errors
from quadgen.quadrature.rule import fractions

GROUPS = [group for element in ELEMENTS for group in element.groups]


def some_points(element):
    """Points inside, one outside, and the vertices, where a filler is zero."""
    unit = np.random.default_rng(0).integers(1, 64, (4, element.dimension)) / 256
    unit[0] -= 0.25
    return frames.to_coordinates(
        element, fractions(np.vstack([unit, frames.vertices(element, "unit")])), "unit"
    )


def errors_by_scipy(element, nodes, weights, degree):
    table = np.zeros((degree + 1,) * element.dimension)
    for index in filter(lambda index: sum(index) <= degree, np.ndindex(table.shape)):
        values = weights
        for k, (n, (top, rest, shrinks)) in enumerate(zip(index, element.axes, strict=True)):
            s = nodes[:, [top, *rest]].sum(axis=1)
            a = 2 * sum(index[:k]) + shrinks if shrinks else 0
            jacobi = s**n * eval_jacobi(n, a, 0, (2 * nodes[:, top] - s) / np.where(s, s, 1))
            values = values * jacobi * ((2 * n + a + 1) / (shrinks + 1)) ** 0.5
        table[index] = values.sum() - (not any(index))
    return table


@pytest.mark.parametrize("degree", [1, 6])
@pytest.mark.parametrize("group", GROUPS, ids=repr)
@pytest.mark.slow
def test_one_point_an_orbit_gives_the_errors_of_all_the_nodes(group, degree):
    points = some_points(group.element)
    weights = np.array([Fraction(k + 1, 37) for k in range(len(points))])
    nodes = points.astype(float)[:, group.permutations].reshape(-1, group.element.width)
    shares = np.repeat(weights.astype(float) / group.order, group.order)
    table, power = basis_errors(group, points, weights, degree, 100)
    expected = errors_by_scipy(group.element, nodes, shares, degree)
    assert table * 2.0**power == pytest.approx(expected, rel=1e-11, abs=1e-11)
