"""What an operator has for a solver on a mesh, against geometry and monomials."""

from dataclasses import replace
from functools import cache
from itertools import permutations, product
from math import comb, factorial

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import element_named

CASES = [("line", 5), ("tri", 1), ("tri", 8), ("tet", 2), ("tet", 4), ("tet", 5), ("quad", 5), ("hex", 3)]
CASES += [("prism", 1), ("prism", 4)]
every = pytest.mark.parametrize(("name", "degree"), CASES)


@cache
def element(name, degree):
    rule = quadgen.rule(name, degree, sbp=True).to_frame("unit")
    return rule, quadgen.operators(rule)


def corners(name):
    return frames.vertices(element_named(name), "unit").astype(float)


def lattice(name, degree):
    """Equispaced Lagrange nodes."""
    shape = element_named(name)
    points = np.array(list(product(range(degree + 1), repeat=shape.dimension))) / degree
    return points[frames.to_coordinates(shape, points, "unit").min(axis=1) > -1e-9]


def monomials(points, degree):
    powers = [p for p in product(range(degree + 1), repeat=points.shape[1]) if sum(p) <= degree]
    return (points[:, None] ** powers).prod(axis=2)


def turned_pairs(name):
    """The unit cell, and its mirror image in each facet with its vertices numbered in every affine way."""
    own = corners(name)
    lifted = np.column_stack([own, np.ones(len(own))])
    group = element_named(name).full
    coordinates = frames.to_coordinates(element_named(name), own, "unit")
    for facet, turn in product(range(coordinates.shape[1]), group.permutations):
        gradient = np.linalg.lstsq(lifted, coordinates[:, facet])[0][:-1]
        image = own - 2 * np.outer(coordinates[:, facet], gradient) / (gradient @ gradient)
        numbers = np.arange(len(own)) + len(own) * (coordinates[:, facet] > 0)
        order = (coordinates[:, None, turn] == coordinates).all(axis=2).argmax(axis=1)
        yield facet, np.array([range(len(own)), numbers[order]]), np.array([own, image[order]])


def placed(name, points, vertices):
    lifted = np.column_stack([corners(name), np.ones(len(corners(name)))])
    return np.column_stack([points, np.ones(len(points))]) @ np.linalg.pinv(lifted) @ vertices


def bent(x):
    return (
        x + 0.05 * np.sin(2 * np.roll(x, 1, axis=-1) + np.arange(x.shape[-1])) * np.cos(x.sum(-1))[..., None]
    )


@every
def test_facet_nodes_are_those_with_weight_and_alike_on_every_facet(name, degree):
    rule, op = element(name, degree)
    for nodes, weights in zip(op.facet_nodes, rule.facet_weights, strict=True):
        assert sorted(nodes) == np.flatnonzero(weights).tolist() and not nodes.flags.writeable
    if name in ("tri", "tet"):
        shares = rule.to_frame("barycentric").points
        first, *others = (shares[n][:, v] for n, v in zip(op.facet_nodes, op.facet_vertices, strict=True))
        assert np.abs(np.array(others) - first).max() < 1e-15
        assert first.round(9).tolist() == sorted(first.round(9).tolist(), reverse=True)
        assert set(op.facet_permutations) == set(permutations(range(rule.dimension)))
        for turn, order in op.facet_permutations.items():
            assert np.abs(first[order][:, turn] - first).max() < 1e-15


def test_the_standard_order_depends_on_neither_the_frame_nor_the_order_of_the_nodes():
    rule, op = element("tet", 5)
    order = np.random.default_rng(0).permutation(rule.nodes)
    moved = rule.to_frame(vertices=corners("tet")[:, ::-1] * [3, 1, 2])
    arrays = moved.points[order], moved.weights[order], moved.frame
    shuffled = quadgen.Rule("tet", 5, *arrays, facet_weights=moved.facet_weights[:, order])
    assert np.array_equal(order[quadgen.operators(shuffled).facet_nodes], op.facet_nodes)


@every
def test_neighbours_meet_however_they_are_turned_and_curved(name, degree):
    _, op = element(name, degree)
    reference, pairs = lattice(name, 5 if degree == 1 else 3), list(turned_pairs(name))
    positions = np.concatenate([bent(placed(name, reference, vertices)) for *_, vertices in pairs])
    cells = np.concatenate([numbers + 100 * k for k, (_, numbers, _) in enumerate(pairs)])
    metrics, (across, on_boundary) = op.metrics(reference, positions), op.neighbours(cells)
    assert (~on_boundary).sum(axis=1).tolist() == [1] * len(cells)
    assert (~on_boundary[::2]).argmax(axis=1).tolist() == [facet for facet, *_ in pairs]

    def on(values, facet):
        return values[facet] if name == "prism" else values[:, facet]

    points, inner = metrics.points.reshape(-1, len(op.D)), np.zeros_like(metrics.points)
    for facet, nodes in enumerate(op.facet_nodes):
        assert np.abs(points[on(across, facet)] - metrics.points[:, nodes]).max() < 1e-13
        inner[:, nodes] += on(metrics.normals, facet) * ~on_boundary[:, facet, None, None]
    for facet, nodes in enumerate(op.facet_nodes):
        sums = inner.reshape(points.shape)[on(across, facet)] + inner[:, nodes]
        assert np.abs(sums[~on_boundary[:, facet]]).max() < 1e-13
    assert np.abs(np.einsum("aij,cakj->cki", op.Q, metrics.terms)).max() < 1e-13


def test_a_high_order_adds_no_rounding_of_its_own():
    _, op = element("tri", 40)
    terms = op.metrics(lattice("tri", 3), bent(lattice("tri", 3))).terms
    assert np.abs(np.einsum("aij,akj->ki", op.D, terms)).max() < 1e-14 * np.abs(op.D).sum(axis=2).max()


def test_the_obvious_terms_lose_the_free_stream():
    _, op = element("tet", 6)
    metrics = op.metrics(lattice("tet", 3), 1e4 + bent(lattice("tet", 3)))
    slopes = op.D @ (metrics.points - 1e4)
    obvious = np.array([np.cross(slopes[a - 2], slopes[a - 1]).T for a in range(3)])
    drifts = [np.abs(np.einsum("aij,akj->ki", op.D, terms)).max() for terms in (obvious, metrics.terms)]
    assert drifts[0] > 1e-5 and drifts[1] < 1e-12 and np.abs(obvious - metrics.terms).max() < 1e-2


@pytest.mark.parametrize("frame", ["unit", "biunit", "barycentric", "0,0,1; 0,2,0; 1,0,0; 0,0,0"])
def test_metrics_of_a_quadratic_map_in_closed_form(frame):
    rule, reference = element("tet", 4)[0], lattice("tet", 2)
    op, shape = quadgen.operators(rule.to_frame(frame)), element_named("tet")
    own = frames.from_coordinates(shape, frames.to_coordinates(shape, reference, "unit"), frame)
    x, y, z = reference.T
    # A reflection, with |J| = 1 + x.
    metrics = op.metrics(own, np.column_stack([y + z * z, x + x * x / 2, z]))
    weights = op.H * metrics.jacobian
    assert weights.sum() == pytest.approx(1 / 6 + 1 / factorial(4), rel=1e-13)
    gradient = (
        np.einsum("aki,aij,jm->ikm", metrics.terms, op.D, metrics.points) / metrics.jacobian[:, None, None]
    )
    assert np.abs(gradient - np.eye(3)).max() < 1e-12
    # The facet z = 0 has the area ∫ (1 + x).
    assert metrics.normals[3].sum(axis=0) == pytest.approx([0, 0, -2 / 3], abs=1e-13)


@every
def test_affine_metrics_are_the_cell_s_own_operator(name, degree):
    rule, op = element(name, degree)
    vertices = corners(name) @ (np.eye(rule.dimension) * 2 + np.tri(rule.dimension) / 4).T + 1
    cell, metrics = quadgen.operators(rule.to_frame(vertices=vertices)), op.metrics(corners(name), vertices)
    assert np.abs(np.einsum("aki,aij->kij", metrics.terms / metrics.jacobian, op.D) - cell.D).max() < 1e-12
    assert np.abs([own.sum(axis=0) for own in metrics.normals] - cell.normals).max() < 1e-13


@every
def test_interpolation_is_exact_and_bounded(name, degree):
    rule, op = element(name, degree)
    points = lattice(name, 7)
    matrix = op.interpolation(points)
    assert np.abs(matrix @ monomials(rule.points, op.order) - monomials(points, op.order)).max() < 1e-13
    assert np.abs(matrix).sum(axis=1).max() < 20
    biunit = quadgen.operators(rule.to_frame("biunit"))
    assert np.abs(biunit.interpolation(2 * points - 1) - matrix).max() < 1e-13
    assert op.interpolation(points[:0]).shape == (0, rule.nodes)


@every
def test_dissipation_damps_all_but_the_polynomials(name, degree):
    rule, op = element(name, degree)
    matrix, kept = op.dissipation, comb(op.order + rule.dimension, op.order)
    assert (
        np.array_equal(matrix, matrix.T) and np.abs(matrix @ monomials(rule.points, op.order)).max() < 1e-15
    )
    rates = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(op.H, op.H)))
    assert rates == pytest.approx([0] * kept + [1] * (rule.nodes - kept), abs=1e-13)


def test_refusals():
    _, op = element("tet", 2)
    reference = lattice("tet", 2)
    for call, message in [
        (lambda: op.interpolation([0.1, 0.2, 0.3]), r"must be \(n, 3\)"),
        (lambda: op.interpolation([[np.nan, 0, 0]]), "NaN"),
        (lambda: op.metrics(reference[:9], reference[:9]), "4, 10, 20 or more"),
        (lambda: op.metrics(reference, reference.T), "a row for each reference point"),
        (lambda: op.metrics(reference[[0] * 10], reference), "do not determine"),
        (lambda: op.metrics(reference, [reference, (reference - 0.3) ** 2]), "cell 1 is flat or folds over"),
        (lambda: op.neighbours([[0.0, 1, 2, 3]]), "whole numbers"),
        (lambda: op.neighbours([[0, 1, 2, 2]]), "a vertex twice"),
        (lambda: op.neighbours([[0, 1, 2, k] for k in (3, 4, 5)]), r"more than two .* \[0, 1, 2\]"),
        (lambda: element("prism", 3)[1].neighbours([range(6), [0, 3, 6, 1, 4, 7]]), "axes cross"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_rule_whose_facets_differ_has_no_permutations():
    rule, op = element("tri", 8)
    weights = rule.facet_weights.copy()
    weights[0, op.facet_nodes[0, 0]] *= 1.01
    lopsided = replace(op, _rule=replace(rule, facet_weights=weights))
    with pytest.raises(InputError, match="not fully symmetric"):
        lopsided.neighbours([[0, 1, 2]])
