"""The element, against closed forms and Basix."""

from dataclasses import replace
from itertools import permutations, product
from math import comb, factorial, prod

import basix
import numpy as np
import pytest
from scipy.linalg import eigvalsh

import quadgen
from quadgen import InputError
from quadgen.check.element import element_faults
from quadgen.quadrature.lumped_element import LumpedElement

CASES = [("line", 5), ("tri", 1), ("tri", 5), ("quad", 3), ("tet", 1), ("tet", 4), ("hex", 2), ("prism", 3)]


@pytest.mark.parametrize(("name", "order"), CASES)
def test_it_interpolates_polynomials_of_its_order_and_integrates_their_gradients(name, order):
    element = quadgen.lumped(name, order)
    rule, exact = element.rule, quadgen.rule(name, 2 * element.degree, space="product").to_frame("unit")
    assert (element.order, rule.frame, rule.precise.digits) == (order, "unit", 40)
    assert np.abs(element.tabulate(rule.points)[0] - np.eye(rule.nodes)).max() < 1e-11

    slope, table = np.array([0.7, -0.4, 0.3])[: rule.dimension], element.tabulate(exact.points)
    line = 0.5 + exact.points @ slope
    wanted = [line**order, *np.outer(order * slope, line ** (order - 1))]
    np.testing.assert_allclose(table @ (0.5 + rule.points @ slope) ** order, wanted, rtol=0, atol=1e-11)
    products = np.einsum("aqi,q,bqj->abij", table[1:], exact.weights, table[1:], optimize=True)
    np.testing.assert_allclose(element.stiffness, products, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("name", "order"), [("tri", 12), ("tet", 5)])
def test_the_rule_meets_the_moments_of_its_degree(name, order):
    rule = quadgen.lumped(name, order).rule
    for powers in product(range(2 * order - 1), repeat=rule.dimension):
        if sum(powers) <= 2 * order - 2:
            exact = prod(map(factorial, powers)) / factorial(sum(powers) + rule.dimension)
            assert rule.weights @ (rule.points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-13, abs=0)


def test_the_line_is_lobattos():
    rule = quadgen.lumped("line", 3).rule
    np.testing.assert_allclose(rule.points[:, 0], [0, 1, 0.5 - 0.05**0.5, 0.5 + 0.05**0.5], rtol=1e-15)
    np.testing.assert_allclose(rule.weights, np.array([1, 1, 5, 5]) / 12, rtol=1e-15)


@pytest.mark.parametrize(("name", "order"), CASES)
def test_basix_has_the_same_functions_and_entities(name, order):
    element = quadgen.lumped(name, order)
    theirs, points = element.to_basix(), quadgen.rule(name, 5).to_frame("unit").points
    np.testing.assert_allclose(
        theirs.tabulate(1, points)[..., 0], element.tabulate(points), rtol=0, atol=1e-10
    )
    assert np.array_equal(basix.geometry(theirs.cell_type), element.vertices)
    assert basix.topology(theirs.cell_type) == [list(map(list, own)) for own in element.entities]
    assert theirs.entity_dofs == [[nodes.tolist() for nodes in own] for own in element.entity_nodes]


def test_neighbours_agree_on_a_faces_nodes_and_functions_however_they_number_it():
    element, random = quadgen.lumped("tet", 5), np.random.default_rng(0)
    shares, corners, seen = random.dirichlet([1, 1, 1], 5), random.random((4, 3)), []
    for *face, opposite in permutations(range(4)):
        nodes = np.concatenate([element.nodes_on(face), element.nodes_on(face[:2])])
        vertices = corners[np.argsort([*face, opposite])]
        places = vertices[0] + element.rule.points[nodes] @ (vertices[1:] - vertices[0])
        seen.append(np.vstack([places.T, element.tabulate(shares @ element.vertices[face])[0][:, nodes]]))
    assert np.ptp(seen, axis=0).max() < 1e-12


def cube_eigenvalues(element, stiffness, cuts):
    """Of the Laplacian with free walls, over π². The cells' vertices are in any order."""
    random, cells = np.random.default_rng(0), []
    for corner, axes in product(product(range(cuts), repeat=3), permutations(np.eye(3))):
        cells.append(random.permutation(np.cumsum([corner, *axes], axis=0) / cuts))
    cells = np.array(cells)
    edges = cells[:, 1:] - cells[:, :1]
    places = (cells[:, :1] + element.rule.points @ edges).reshape(-1, 3).round(9) + 0.0
    numbers = np.unique(places, axis=0, return_inverse=True)[1].reshape(len(cells), -1)
    matrix, mass = np.zeros((numbers.max() + 1,) * 2), np.zeros(numbers.max() + 1)
    for own, inverse in zip(numbers, np.linalg.inv(edges), strict=True):
        matrix[np.ix_(own, own)] += np.tensordot(inverse.T @ inverse, stiffness)
        mass[own] += element.rule.weights
    return eigvalsh(matrix / np.sqrt(np.outer(mass, mass)), subset_by_index=(0, 10)) / np.pi**2


@pytest.mark.parametrize(("order", "cuts", "error"), [(2, 2, 0.1), (3, 2, 0.01), (5, 1, 0.01), (6, 1, 0.01)])
def test_the_lowest_eigenvalues_on_a_cube_hold_no_spurious_one(order, cuts, error):
    element = quadgen.lumped("tet", order)
    found = cube_eigenvalues(element, element.stiffness, cuts)
    np.testing.assert_allclose(found, [0, 1, 1, 1, 2, 2, 2, 3, 4, 4, 4], rtol=error, atol=1e-9)


def test_the_elements_own_rule_is_too_weak_for_the_stiffness():
    element = quadgen.lumped("tet", 5)
    slopes = element.tabulate(element.rule.points)[1:]
    weak = np.einsum("aqi,q,bqj->abij", slopes, element.rule.weights, slopes, optimize=True)
    good, bad = (abs(cube_eigenvalues(element, each, 1)[1] - 1) for each in (element.stiffness, weak))
    assert bad > 100 * good


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_only_up_to_order_2_do_triangles_have_the_edges_of_quadrilaterals(order):
    tri, quad, prism, hexahedron, tet = (
        quadgen.lumped(name, order) for name in ["tri", "quad", "prism", "hex", "tet"]
    )

    def same(one, other, vertices):
        ours, theirs = (each.rule.points[each.nodes_on(vertices), :2] for each in (one, other))
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=1e-12)

    assert same(tri, quad, [0, 1]) == same(prism, hexahedron, [0, 1]) == (order <= 2)
    assert (same(tet, prism, [0, 1, 2]) and same(tet, prism, [0, 1])) == (order == 1)
    assert len(tet.nodes_on([0, 1])) == order - 1 and len(tet.nodes_on([0, 1, 2])) >= comb(order - 1, 2)


def seven_nodes():
    """The cubic rule on the vertices, the midpoints and the centroid."""
    points = [[0, 0], [1, 0], [0, 1], [0.5, 0], [0, 0.5], [0.5, 0.5], [1 / 3, 1 / 3]]
    return quadgen.Rule("tri", 3, points, np.array([3, 3, 3, 8, 8, 8, 27]) / 120, "unit")


def test_a_rule_of_ones_own_gets_the_order_of_its_nodes():
    element = quadgen.lumped(seven_nodes())
    assert (element.order, quadgen.verify(seven_nodes(), lumped=True).order) == (2, 2)
    with pytest.raises(
        InputError, match="does not support order 3: the 3 nodes of each edge suit only order 2"
    ):
        quadgen.lumped(seven_nodes(), 3)


def changed(rows=slice(None), weights=None, point=None):
    rule = seven_nodes()
    points = rule.points.copy()
    points[3] = point or points[3]
    weights = (rule.weights if weights is None else np.array(weights))[rows]
    return replace(rule, degree=1, points=points[rows], weights=weights / weights.sum() / 2)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (changed(slice(3, 7)), "no node lies on a vertex"),
        (changed(weights=[0, 0, 0, 1, 1, 1, 0]), "a weight is not positive"),
        (changed(weights=[1] * 7), "needs degree 2, and it is exact to 1"),
        (changed(point=[0.4, 0]), "not fully symmetric"),
    ],
)
def test_a_rule_that_carries_no_element_says_why(rule, reason):
    report = quadgen.verify(rule, lumped=True)
    assert report.lumped and report.order is None and reason in report.failures[0]
    with pytest.raises(InputError, match=reason):
        quadgen.lumped(rule)


@pytest.mark.parametrize(
    ("spoil", "faults"),
    [
        (lambda x, y, z: 1e-9 + 0 * x, ["cardinal", "lacks a polynomial", "trace", "not exact"]),
        (lambda x, y, z: 1e-6 * x * y * z * (1 - x - y - z) * (x - y), ["lacks a polynomial"]),
        (lambda x, y, z: 1e-6 * x * y * (1 - x - y) * (x - y), ["lacks a polynomial", "trace"]),
    ],
)
def test_the_checks_notice_a_wrong_function(spoil, faults):
    class Spoilt(LumpedElement):
        def tabulate(self, points):
            table = super().tabulate(points)
            table[0, :, 0] += spoil(*points.T)
            return table

    found = " ".join(map(str, element_faults(Spoilt(quadgen.lumped("tet", 2).rule), 1e-11)))
    assert [fault for fault in faults if fault not in found] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pyramid", 2), "no mass-lumped elements on the pyramid"),
        (("pent", 2), "no mass-lumped elements on the pentatope"),
        (("tet", 0), "1 or more"),
        (("tet", 2.0), "whole number"),
        (("tet",), "give an element and an order"),
        (("tet", 9), "past the limit of 8"),
        (("tri", 13), "ends at order 12.*--order 13 --lumped"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(quadgen.QuadgenError, match=message):
        quadgen.lumped(*arguments)
