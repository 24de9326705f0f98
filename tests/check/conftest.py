"""Rules that owe nothing to the generator."""

from functools import cache

import numpy as np
import pytest
from scipy.special import roots_jacobi

from quadgen import Rule
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.shapes import element_named


@cache
def collapsed_gauss(name, degree):
    """The product of SciPy's Gauss–Jacobi rules, in the unit frame. It states no symmetry."""
    element = element_named(name)
    points, weights = np.empty((1, 0)), np.ones(1)
    for axis in element.axes:
        roots, factors = roots_jacobi(degree // 2 + 1, axis.shrinks, 0)
        t = np.tile((roots + 1) / 2, len(points))[:, None]
        points = np.hstack([np.repeat(points, len(roots), axis=0) * (1 - t if axis.shrinks else 1), t])
        weights = np.outer(weights, factors / 2 ** (axis.shrinks + 1)).ravel()
    return Rule(name, degree, points, weights, "unit", symmetry="none")


@cache
def averaged_gauss(name, degree, symmetry="full"):
    """That rule averaged over a group, node by node, without stored orbits."""
    element, rule = element_named(name), collapsed_gauss(name, degree)
    group, points = element.group(symmetry), frames.to_coordinates(element, rule.points, "unit")
    images = points[:, group.permutations].reshape(-1, element.width)
    node = clusters(images, 1e-12)
    weights = np.bincount(node, np.repeat(rule.weights, group.order)) / group.order
    points = frames.from_coordinates(element, images[np.unique(node, return_index=True)[1]], "unit")
    return Rule(name, degree, points, weights, "unit", symmetry=symmetry)


@pytest.fixture(scope="session")
def gauss():
    return averaged_gauss
