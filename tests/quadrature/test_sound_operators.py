"""Operators see every mode: on one cell, and in real solves on a mesh."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, KDTree

import quadgen
from quadgen import InputError, Rule
from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.quadrature.comparison import is_better
from quadgen.quadrature.merit import flaw_of, work
from quadgen.schemes import sbp_operator

CASES = [
    *(("tri", degree) for degree in (1, 2, 3, 12, 16, 25)),
    *(("tet", degree) for degree in (1, 2, 3, 4, 6, 10, 12)),
    *(("line", 5), ("quad", 5), ("hex", 3), ("prism", 3), ("prism", 12)),
]
MESH_CASES = [("tri", 12), ("tri", 16), ("tet", 4), ("tet", 10)]


def sbp(element, degree):
    return quadgen.rule(element, degree, sbp=True)


def scaled(op):
    return op.D * np.sqrt(op.H[:, None] / op.H)


def regular(rule):
    """On the element whose edges have length 1."""
    element = element_named(rule.element)
    corners = frames.to_coordinates(element, frames.vertices(element, "unit"), "unit").astype(float)
    return rule.to_frame(vertices=(corners @ frames.regular_map(element)).round(15))


def neumann_eigenvalues(rule):
    return (
        np.linalg.svd(np.concatenate(scaled(quadgen.operators(regular(rule)))), compute_uv=False)[::-1] ** 2
    )


def least_singular_value(rule, velocities):
    op = quadgen.operators(rule.to_frame("unit"))
    velocities = velocities / np.linalg.norm(velocities, axis=1, keepdims=True)
    inflows = np.maximum(-velocities @ op.normals.T, 0) @ rule.facet_weights / op.H
    matrices = np.tensordot(velocities, scaled(op), 1) + inflows[:, None] * np.eye(rule.nodes)
    return np.linalg.svd(matrices, compute_uv=False).min()


def ritz_eigenvalue_of_the_tetrahedron():
    """From monomials of degree 7, with an interior rule."""
    rule = regular(quadgen.rule("tet", 14))
    powers = np.array([n for n in product(range(8), repeat=3) if sum(n) <= 7])
    x, roots = 2 * rule.points[:, None] + 1e-30j * np.eye(3)[:, None, None], np.sqrt(rule.weights)[:, None]
    values = roots * (x**powers).prod(axis=3)
    inverse = np.linalg.inv(np.linalg.qr(values[0].real, mode="r"))
    return np.linalg.svd(np.concatenate(2e30 * values.imag @ inverse), compute_uv=False)[-2] ** 2


def test_the_guard_knows_the_tetrahedrons_eigenvalue():
    assert sbp_operator._LOWEST_EIGENVALUE[3] == pytest.approx(ritz_eigenvalue_of_the_tetrahedron(), abs=0.01)


@pytest.mark.parametrize(("element", "degree"), CASES)
def test_only_the_constants_have_no_derivative(element, degree):
    zero, lowest, *_ = neumann_eigenvalues(sbp(element, degree))
    true = {"tri": 16 * np.pi**2 / 9, "tet": 26.75}.get(element, np.pi**2)
    assert zero < 1e-20 and lowest >= (0.9 if degree > 2 else 0.3) * true


@pytest.mark.parametrize(("element", "degree"), CASES)
def test_steady_advection_is_well_posed_along_edges_and_between(element, degree):
    rule = sbp(element, degree)
    edges = [b - a for a, b in combinations(np.eye(rule.dimension + 1, rule.dimension), 2)]
    others = np.random.default_rng(0).normal(size=(6, rule.dimension))
    assert least_singular_value(rule, np.vstack([edges, others])) >= 0.1


@pytest.mark.parametrize(("element", "degree"), [("tri", 16), ("tet", 8)])
def test_the_operator_has_the_rules_symmetry(element, degree):
    rule = sbp(element, degree).to_frame("barycentric")
    # Along the edge from vertex 0 to each vertex.
    along = np.concatenate([np.zeros((1, rule.nodes, rule.nodes)), quadgen.operators(rule).D])
    for g in map(list, permutations(range(rule.dimension + 1))):
        image = KDTree(rule.points).query(rule.points[:, g])[1]
        np.testing.assert_allclose(along[:, image][:, :, image], along[g] - along[g[0]], atol=1e-9)


def test_a_finite_difference_norm_gets_a_sound_operator():
    weights = np.r_[17, 59, 43, 49, [48] * 13, 49, 43, 59, 17] / 48 / 20
    rule = Rule("line", 3, np.linspace(0, 1, 21)[:, None], weights, "unit", facet_weights=np.eye(21)[[-1, 0]])
    assert 0.9 <= neumann_eigenvalues(rule)[1] / np.pi**2 <= 1.1


def test_a_blind_operator_is_refused(monkeypatch):
    monkeypatch.setattr(sbp_operator, "_least_solutions", lambda matrix: 0 * matrix.T)
    for element in ("tri", "tet", "prism"):
        with pytest.raises(InputError, match="no sound summation-by-parts operator"):
            quadgen.operators(sbp(element, 12))


def test_seven_nodes_are_blind_along_an_edge_of_the_tetrahedron():
    """So the catalogue has more at degree 2, though these are the published ones, with the least work."""
    middles = [(a + b) / 2 for a, b in combinations(np.eye(4), 2)]
    points = np.array([*middles, np.full(4, 0.25)])
    rule = Rule("tet", 2, points, [0.1] * 6 + [0.4], "barycentric", facet_weights=(points.T == 0) / 3)
    assert quadgen.verify(rule).ok
    assert least_singular_value(rule, np.eye(3)) < 1e-12
    assert flaw_of(rule) and work(rule) < work(sbp("tet", 2)) and is_better(sbp("tet", 2), rule)


@pytest.mark.parametrize(("degree", "seed"), [(2, 0), (4, 0), (4, 1), (6, 0)])
def test_plain_elimination_ends_at_a_rule_that_sees_along_edges(degree, seed):
    rule = quadgen.eliminate(quadgen.init("tet", degree, sbp=True), seed=seed)
    assert least_singular_value(rule, np.eye(3)) >= 0.1


class Mesh:
    """The Delaunay mesh of the unit simplex's corners and some points inside. Arrays are cells × nodes."""

    def __init__(self, element, degree):
        self.rule = rule = sbp(element, degree).to_frame("unit")
        op, d = quadgen.operators(rule), rule.dimension
        corners = np.vstack(
            [np.eye(d + 1, d), np.random.default_rng(1).dirichlet([3] * (d + 1), 10 - 2 * d)[:, 1:]]
        )
        cells = corners[Delaunay(corners).simplices]
        edges = cells[:, 1:] - cells[:, :1]
        inverses, sizes = np.linalg.inv(edges), np.abs(np.linalg.det(edges))
        self.x = cells[:, :1] + rule.points @ edges
        self.H = sizes[:, None] * op.H
        self.D = np.einsum("cka,aij->ckij", inverses, op.D)
        self.normals = sizes[:, None, None] * op.normals @ inverses.mT
        flat = self.x.reshape(-1, d)
        self.places = np.array([min(near) for near in KDTree(flat).query_ball_point(flat, 1e-9)]).reshape(
            self.H.shape
        )

    def across(self):
        """Each facet of each cell, its nodes, and the neighbour's unknowns there, if it has one."""
        sides = {}
        for cell, (facet, on) in product(range(len(self.H)), enumerate(self.rule.facet_weights > 0)):
            nodes = np.flatnonzero(on)[np.argsort(self.places[cell, on])]
            sides.setdefault(self.places[cell, nodes].tobytes(), []).append((cell, facet, nodes))
        for first, *second in sides.values():
            for own, other in permutations([first, *second]) if second else [(first, None)]:
                yield *own, other and other[0] * self.rule.nodes + other[2]


WAVE = np.array([1.0, -0.7, 0.5])
# What interpolation at each order leaves on these coarse cells, with room.
ERRORS = {("tri", 12): 1e-6, ("tri", 16): 1e-8, ("tet", 4): 5e-2, ("tet", 10): 1e-4}


@pytest.mark.parametrize("velocity", [(0.8, 0.5, -0.3), (1, 0, 0)])
@pytest.mark.parametrize("case", MESH_CASES, ids=str)
def test_steady_advection_on_a_mesh(case, velocity):
    mesh = Mesh(*case)
    velocity, wave = (np.array(each[: mesh.x.shape[2]]) for each in (velocity, WAVE))
    exact, source = np.sin(mesh.x @ wave).ravel(), (velocity @ wave * np.cos(mesh.x @ wave)).ravel()
    matrix = sparse.block_diag(np.tensordot(velocity, mesh.D, (0, 1)), "lil")
    for cell, facet, nodes, theirs in mesh.across():
        rate = max(-mesh.normals[cell, facet] @ velocity, 0)
        own, lift = (
            cell * mesh.rule.nodes + nodes,
            (rate * mesh.rule.facet_weights[facet] / mesh.H[cell])[nodes],
        )
        matrix[own, own] = matrix.diagonal()[own] + lift
        if theirs is None:
            source[own] += lift * exact[own]
        else:
            matrix[own, theirs] = matrix[own, theirs].toarray().ravel() - lift
    assert np.abs(spsolve(matrix.tocsc(), source) - exact).max() < ERRORS[case]


@pytest.mark.parametrize("case", MESH_CASES, ids=str)
def test_a_continuous_poisson_problem_on_a_mesh(case):
    mesh = Mesh(*case)
    wave, x = WAVE[: mesh.x.shape[2]], mesh.x.reshape(mesh.H.size, -1)
    firsts, numbers = np.unique(mesh.places.ravel(), return_inverse=True)
    scatter = sparse.csr_array((np.ones(len(x)), (np.arange(len(x)), numbers)))
    blocks = (mesh.D.mT @ (mesh.H[:, None, :, None] * mesh.D)).sum(axis=1)
    stiffness = (scatter.T @ sparse.block_diag(blocks) @ scatter).tocsr()
    exact = np.sin(x[firsts] @ wave)
    inside = np.minimum(x.min(axis=1), 1 - x.sum(axis=1))[firsts] > 1e-9
    load = wave @ wave * exact * (scatter.T @ mesh.H.ravel()) - stiffness @ (exact * ~inside)
    assert np.abs(spsolve(stiffness[inside][:, inside], load[inside]) - exact[inside]).max() < ERRORS[case]
