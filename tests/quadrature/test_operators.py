import pickle
import subprocess
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.polynomial import Legendre

import quadgen
from quadgen import InputError, Rule
from quadgen.quadrature.rule import table_of
from quadgen.schemes import spectral_radius

CASES = [("line", 9), ("tri", 1), ("tri", 7), ("quad", 5), ("tet", 2), ("tet", 6), ("hex", 3), ("prism", 4)]
SKEWED = np.array([[2, 1, 0], [0.5, -3, 1], [0.25, 1, 1.5]])
CORNERS = {
    "line": "0 1",
    "tri": "00 10 01",
    "quad": "00 10 11 01",
    "tet": "000 100 010 001",
    "hex": "000 100 110 010 001 101 111 011",
    "prism": "000 100 010 001 101 011",
}


def sbp(element, degree):
    return quadgen.rule(element, degree, sbp=True)


def in_frame(rule, frame):
    if frame != "affine":
        return rule.to_frame(frame)
    corners = np.array([list(map(int, word)) for word in CORNERS[rule.element].split()])
    return rule.to_frame(vertices=corners @ SKEWED[: rule.dimension, : rule.dimension] - 1)


def assert_is_operator(op, points, tolerance=1e-13):
    """Exact on products of Legendre polynomials over the nodes' box, and summation by parts."""
    domains = list(zip(points.min(axis=0), points.max(axis=0), strict=True))
    lines = [[Legendre.basis(n, domain) for n in range(op.order + 1)] for domain in domains]
    powers = np.array([n for n in product(range(op.order + 1), repeat=len(lines)) if sum(n) <= op.order])

    def tabulated(along=None):
        tables = [[f.deriv(int(k == along))(points[:, k]) for f in line] for k, line in enumerate(lines)]
        return np.prod([np.array(table)[powers[:, k]] for k, table in enumerate(tables)], axis=0).T

    for k, (d, q, e) in enumerate(zip(op.D, op.Q, op.E, strict=True)):
        assert np.abs(d @ tabulated() - tabulated(k)).max() < tolerance * np.abs(tabulated(k)).max()
        assert np.abs(q + q.T - np.diag(e)).max() < tolerance * np.abs(q).max()
        assert np.array_equal(q, op.H[:, None] * d)


@pytest.mark.parametrize("frame", ["biunit", "unit", "gmsh", "affine"])
@pytest.mark.parametrize(("element", "degree"), CASES)
def test_every_element_in_every_frame(element, degree, frame):
    rule = in_frame(sbp(element, degree), frame)
    op = quadgen.operators(rule)
    assert op.order == -(-rule.degree // 2) >= degree / 2
    assert np.array_equal(op.H, rule.weights)
    assert_is_operator(op, rule.points)
    np.testing.assert_allclose(op.E, op.normals.T @ rule.facet_weights, atol=1e-15)
    for normal, weights in zip(op.normals, rule.facet_weights, strict=True):
        heights = rule.points @ normal
        assert np.array_equal(heights > heights.max() - 1e-12, weights > 0)


@pytest.mark.parametrize(("element", "degree"), [("tri", 40), ("tet", 20), ("line", 199)])
def test_the_highest_orders(element, degree):
    rule = sbp(element, degree)
    assert_is_operator(quadgen.operators(rule), rule.points, 1e-12)


def test_simpsons_rule_has_the_textbook_matrix():
    simpson = Rule(
        "line", 3, [[0], [0.5], [1]], [1 / 6, 2 / 3, 1 / 6], "unit", facet_weights=[[0, 0, 1], [1, 0, 0]]
    )
    op = quadgen.operators(simpson)
    np.testing.assert_allclose(op.D, [[[-3, 4, -1], [-1, 0, 1], [1, -4, 3]]], atol=1e-14)
    assert (op.normals.tolist(), op.E.tolist()) == ([[1], [-1]], [[-1, 0, 1]])


def test_normals_are_as_long_as_their_facets():
    rule = sbp("tri", 2).to_frame(vertices=[[0, 0], [0, 3], [4, 0]])
    np.testing.assert_allclose(quadgen.operators(rule).normals, [[3, 4], [0, -4], [-3, 0]], atol=1e-15)


def test_a_small_cell_far_from_the_origin_loses_nothing():
    far = sbp("tri", 6).to_frame(vertices="1000000,0; 1000000.001,0; 1000000,0.001")
    unit = quadgen.operators(sbp("tri", 6).to_frame("unit"))
    np.testing.assert_allclose(quadgen.operators(far).D / 1000, unit.D, atol=1e-13)


def test_barycentric_is_the_unit_frame_with_a_volume_of_1():
    ours, unit = (quadgen.operators(sbp("tet", 4).to_frame(frame)) for frame in ("barycentric", "unit"))
    np.testing.assert_allclose(ours.D, unit.D, atol=1e-13)
    for name in ("H", "Q", "E", "normals"):
        np.testing.assert_allclose(getattr(ours, name), 6 * getattr(unit, name), atol=1e-14)


@pytest.mark.parametrize(("element", "degree"), CASES)
def test_bare_nodes_in_any_order(element, degree):
    rule = sbp(element, degree)
    order = np.random.default_rng(0).permutation(rule.nodes)
    bare = Rule(
        element,
        rule.degree,
        rule.points[order],
        rule.weights[order],
        facet_weights=rule.facet_weights[:, order],
    )
    expected = quadgen.operators(rule).D[:, order][:, :, order]
    np.testing.assert_allclose(quadgen.operators(bare).D, expected, atol=1e-12)


def test_a_product_couples_only_the_nodes_of_a_line():
    rule = sbp("hex", 5)
    (x, y, z), op = rule.points.T, quadgen.operators(rule)
    assert not op.D[0][(y[:, None] != y) | (z[:, None] != z)].any()
    np.testing.assert_allclose(op.D[1] @ (x * y * z) ** 3, 3 * x**3 * y**2 * z**3, atol=1e-14)


def test_a_prisms_line_keeps_lobattos_operator_at_an_even_degree():
    rule = sbp("prism", 4)
    z, op = rule.points[:, 2], quadgen.operators(rule)
    assert (op.order, len(set(z))) == (2, 4)
    np.testing.assert_allclose(op.D[2] @ z**3, 3 * z**2, atol=1e-14)


def test_an_operator_is_read_only_and_pickles():
    op = quadgen.operators(sbp("tri", 3))
    assert not any(array.flags.writeable for array in (op.H, op.D, op.Q, op.E, op.normals))
    assert np.array_equal(pickle.loads(pickle.dumps(op)).Q, op.Q)


def changed(rule, **parts):
    return replace(rule, orbits=None, precise=None, **parts)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda: quadgen.rule("tet", 8), r"ask for quadgen.rule\('tet', 8, sbp=True\)"),
        (lambda: quadgen.rule("pyramid", 2), "no summation-by-parts rules on the pyramid"),
        (lambda: "tet", "takes a Rule"),
        (lambda: sbp("hex", 31), r"4,096 nodes, not 4,913.*quadgen.rule\('line', 31, sbp=True\)"),
        (lambda: quadgen.init("tri", 6, sbp=True), "unsolved guess"),
        (lambda: changed(sbp("tri", 4), degree=5), "not exact enough for order 3"),
        (lambda: changed(sbp("tri", 4), degree=99), "not exact enough"),
        (lambda: changed(sbp("tet", 6), points=sbp("tet", 6).points.round(4)), "not exact enough"),
        (lambda: changed(sbp("tri", 4), weights=-sbp("tri", 4).weights), "positive weights"),
        (lambda: changed(sbp("quad", 3), weights=np.arange(1, 10) * 4 / 45), "no product"),
    ],
)
def test_refusals(rule, message):
    with pytest.raises(InputError, match=message):
        quadgen.operators(rule())


def test_neither_numba_nor_scipy_is_loaded():
    code = """
import sys, quadgen
for element in ("tet", "prism"):
    quadgen.operators(quadgen.rule(element, 4, sbp=True))
print({"numba", "scipy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(("element", "degree"), [("tri", 16), ("tet", 3), ("tet", 5)])
def test_the_iterated_spectral_radius_is_that_of_all_eigenvalues(monkeypatch, element, degree):
    rule = sbp(element, degree).to_frame("barycentric")
    arguments = table_of(rule), quadgen.operators(rule).D
    iterated = spectral_radius.spectral_radius(*arguments)
    monkeypatch.setattr(spectral_radius, "_DENSE", 1000)
    assert iterated == pytest.approx(spectral_radius.spectral_radius(*arguments), rel=1e-6)
