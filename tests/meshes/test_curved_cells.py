"""Curved cells, against Gmsh's own maps and VTK's own numbering."""

import json
from math import pi
from pathlib import Path

import meshio
import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import element_named

FAMILIES = {
    **{"line": "Line", "tri": "Triangle", "tet": "Tetrahedron", "quad": "Quadrangle"},
    **{"hex": "Hexahedron", "prism": "Prism", "pyramid": "Pyramid"},
}
TYPES = [
    *((element, order, False) for element in ("line", "tri", "tet") for order in range(1, 11)),
    *((element, order, False) for element in ("quad", "hex", "prism", "pyramid") for order in (1, 2)),
    *((element, 2, True) for element in ("quad", "hex", "prism", "pyramid")),
]
# Each node's parametric coordinates times the order, as GetParametricCoords of VTK 9.7 gives them.
VTK_NODES = json.loads(Path(__file__).with_name("vtk_nodes.json").read_text())


def one(x):
    return 1


def straight_cell(gmsh, element, order, serendipity):
    kind = gmsh.model.mesh.getElementType(FAMILIES[element], order, serendipity)
    _, dimension, _, count, local, _ = gmsh.model.mesh.getElementProperties(kind)
    return kind, np.pad(local.reshape(count, dimension), [(0, 0), (0, 3 - dimension)])


def add_cell(gmsh, kind, dimension, nodes):
    gmsh.clear()
    entity, tags = gmsh.model.addDiscreteEntity(dimension), 1 + np.arange(len(nodes))
    gmsh.model.mesh.addNodes(dimension, entity, tags, nodes.ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, [1], tags)


@pytest.mark.parametrize(
    ("element", "order", "serendipity"),
    [pytest.param(*each, marks=[pytest.mark.slow] * (each[1] > 4)) for each in TYPES],
)
def test_points_and_jacobians_are_gmshs(gmsh, tmp_path, element, order, serendipity):
    kind, nodes = straight_cell(gmsh, element, order, serendipity)
    nodes += 0.1 * np.sin(2 * nodes[:, ::-1] + nodes[:, [1, 0, 0]])
    nodes += np.random.default_rng(0).uniform(-0.2, 0.2, nodes.shape) / 3**order
    rule = quadgen.rule(element, 5).to_frame("gmsh")
    add_cell(gmsh, kind, rule.dimension, nodes)
    local = np.pad(rule.points, [(0, 0), (0, 3 - rule.dimension)])
    _, jacobians, points = gmsh.model.mesh.getJacobians(kind, local.ravel())
    points, weights = points.reshape(-1, 3), rule.weights * np.abs(jacobians)
    # Gmsh inverts a matrix of monomials, which costs it digits at a high order.
    tolerance = 1e-14 * 6**order
    files = [tmp_path / "cell.msh"]
    # Gmsh writes no other cells to VTK whole.
    if order <= 2 - (element == "pyramid"):
        files.append(tmp_path / "cell.vtk")
    for path in files:
        gmsh.write(str(path))
    for mesh in {element: nodes}, *files:
        mapped = quadgen.on_mesh(mesh, 5)
        # meshio mirrors a linear wedge from VTK, which permutes the points of a symmetric rule.
        nearest = np.linalg.norm(mapped.points - points[:, None], axis=2).argmin(axis=1)
        np.testing.assert_allclose(mapped.points[nearest], points, rtol=0, atol=tolerance)
        np.testing.assert_allclose(mapped.weights[nearest], weights, rtol=tolerance)
    np.testing.assert_allclose(rule.integrate(np.exp, nodes), weights @ np.exp(points), rtol=tolerance)


@pytest.mark.parametrize("name", VTK_NODES)
def test_vtks_numbering(name):
    kind, order = name.split()
    unit = np.array([list(map(int, node)) for node in VTK_NODES[name].split()]) / int(order)

    def bent(x):
        return x + 0.1 * np.roll(x, 1, axis=1) ** int(order)

    mapped = quadgen.on_mesh(meshio.Mesh(bent(unit), [(kind, [range(len(unit))])]), 4)
    np.testing.assert_allclose(mapped.points, bent(mapped.reference), rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("element", "order", "serendipity"),
    [
        ("tri", 2, 0),
        ("tri", 4, 0),
        ("tet", 2, 0),
        ("tet", 3, 0),
        ("quad", 2, 1),
        ("hex", 2, 0),
        ("prism", 2, 1),
    ],
)
def test_a_cell_is_tangled_where_gmsh_bounds_its_jacobian_below_zero(gmsh, element, order, serendipity):
    kind, straight = straight_cell(gmsh, element, order, serendipity)
    rule, random, verdicts = quadgen.rule(element, 1), np.random.default_rng(1), set()
    for size in np.linspace(0.05, 0.4, 25) * np.ptp(straight[:, 0]) / order:
        nodes = straight + random.uniform(-size, size, straight.shape) * (np.arange(3) < rule.dimension)
        add_cell(gmsh, kind, rule.dimension, nodes)
        least, most = (
            gmsh.model.mesh.getElementQualities([1], each)[0] for each in ("minDetJac", "maxDetJac")
        )
        if abs(least) < 0.01 * most:
            continue
        verdicts.add(bool(least > 0))
        for given in nodes, nodes[:, : rule.dimension]:
            if least > 0:
                assert rule.integrate(one, given) > 0
            else:
                with pytest.raises(InputError, match="the cell is tangled"):
                    rule.integrate(one, given)
    assert verdicts == {True, False}


def test_a_tangled_cell_is_named():
    sound = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0.5, 0.5], [0, 0.5]])
    mesh = sound + np.arange(50)[:, None, None]
    mesh[37, 3, 0] -= 0.3
    with pytest.raises(InputError, match=r"cell 39 \(a triangle with a vertex at \(37, 37\)\) is tangled"):
        quadgen.integrate(one, {"tri": mesh[:2, :3], "triangle6": mesh})
    with pytest.raises(InputError, match=r"cell 0 .* is tangled"):
        quadgen.on_mesh({"line": [[0, 0], [1, 1], [0.9, 0.9]]}, 2)


def test_a_quarter_point_cell_is_sound():
    crack_tip = [[0, 0], [1, 0], [0, 1], [0.25, 0], [0.5, 0.5], [0, 0.25]]
    result = quadgen.integrate(lambda x: x.sum(axis=1) ** -1.5, {"tri": crack_tip}, rtol=1e-10)
    assert result.value == pytest.approx(2, rel=1e-10)


def test_a_curve_may_turn_right_round():
    angles = 1.5 * pi * np.array([0, 10, *range(1, 10)]) / 10
    arc = np.column_stack([np.cos(angles), np.sin(angles)])
    assert quadgen.integrate(one, {"line": arc}).value == pytest.approx(1.5 * pi, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("element", "order", "serendipity"), [each for each in TYPES if each[1] == 2])
def test_the_parts_of_a_curved_cell_fill_it(gmsh, element, order, serendipity):
    _, nodes = straight_cell(gmsh, element, order, serendipity)
    nodes += np.random.default_rng(0).uniform(-0.03, 0.03, nodes.shape)
    shape = element_named(element)
    rule = quadgen.rule(element, 30 if element == "prism" else 50, space="product")
    # The weak kink forces cuts, and its two sides cancel it.
    centre = frames.vertices(shape, "gmsh")[:, 0].mean() + 0.1

    def f(x):
        kink = np.abs(x[:, 0] - centre) ** 3
        return np.column_stack([np.exp(x[:, 1]) + kink, np.exp(x[:, 1]) - kink])

    result = quadgen.integrate(f, {element: nodes}, rtol=1e-5)
    assert result.value.mean() == pytest.approx(rule.integrate(lambda x: np.exp(x[:, 1]), nodes), rel=1e-6)


@pytest.mark.parametrize("name", ["tetra", "tetra10", "VTK_LAGRANGE_TETRAHEDRON"])
def test_meshios_names_are_elements(name):
    assert quadgen.rule(name, 4) is quadgen.rule("tet", 4)
