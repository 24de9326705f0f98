"""The unit frame is Basix's and the gmsh frame is Gmsh's, as are the order of vertices and the cell's map."""

from itertools import product

import basix
import numpy as np
import pytest

import quadgen
from quadgen import Rule
from quadgen.elements.frames import vertices
from quadgen.elements.shapes import ELEMENTS

MESH_ELEMENTS = [element for element in ELEMENTS if element.dimension < 4]
pytestmark = pytest.mark.parametrize("element", MESH_ELEMENTS, ids=repr)


@pytest.fixture(scope="module")
def gmsh():
    try:
        import gmsh
    except OSError as error:
        pytest.skip(f"Gmsh does not load: {error}")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


def gmsh_type(gmsh, element):
    name = {"interval": "line", "quadrilateral": "quadrangle"}.get(element.long_name, element.long_name)
    return gmsh.model.mesh.getElementType(name, 1)


def from_gmsh(gmsh, element, degree):
    points, weights = gmsh.model.mesh.getIntegrationPoints(
        gmsh_type(gmsh, element), f"CompositeGauss{degree}"
    )
    return Rule(element.name, degree, points.reshape(-1, 3)[:, : element.dimension], weights, "gmsh")


def from_basix(element, degree):
    cell = basix.CellType[element.long_name]
    points, weights = basix.make_quadrature(cell, degree, basix.QuadratureType.gauss_jacobi)
    return Rule(element.name, degree, points, weights, "unit")


def moments(rule, degree):
    powers = [p for p in product(range(degree + 1), repeat=rule.dimension) if sum(p) <= degree]
    return rule.weights @ (rule.points[:, None] ** np.array(powers)).prod(axis=2)


def test_the_unit_vertices_are_those_of_basix(element):
    theirs = basix.geometry(basix.CellType[element.long_name])
    assert sorted(vertices(element, "unit").tolist()) == sorted(theirs.tolist())


def test_the_gmsh_vertices_are_those_of_gmsh_in_its_order(gmsh, element):
    theirs = gmsh.model.mesh.getElementProperties(gmsh_type(gmsh, element))[4]
    assert vertices(element, "gmsh").ravel().tolist() == theirs.tolist()


def test_each_librarys_rule_turns_into_one_for_the_other(gmsh, element):
    rules = from_basix(element, 5), from_gmsh(gmsh, element, 5)
    for rule, other in rules, rules[::-1]:
        np.testing.assert_allclose(moments(rule.to_frame(other.frame), 5), moments(other, 5), atol=1e-14)


def test_the_catalogue_has_the_moments_of_both(gmsh, element):
    for other, symmetry in product([from_basix(element, 7), from_gmsh(gmsh, element, 7)], ["full", "any"]):
        rule = quadgen.rule(element.name, 7, symmetry).to_frame(other.frame)
        np.testing.assert_allclose(moments(rule, 7), moments(other, 7), atol=1e-14)


def test_a_distorted_cell_has_the_points_and_jacobians_that_gmsh_gives_it(gmsh, element):
    """In 3-D space, so that a quadrilateral is warped."""
    corners = np.pad(vertices(element, "unit"), [(0, 0), (0, 3 - element.dimension)])
    corners = corners + np.random.default_rng(0).uniform(-0.15, 0.15, corners.shape)
    tags = np.arange(1, len(corners) + 1)
    gmsh.clear()
    entity = gmsh.model.addDiscreteEntity(element.dimension)
    gmsh.model.mesh.addNodes(element.dimension, entity, tags, corners.ravel())
    gmsh.model.mesh.addElementsByType(entity, gmsh_type(gmsh, element), [1], tags)

    rule = from_gmsh(gmsh, element, 3)
    local = np.pad(rule.points, [(0, 0), (0, 3 - element.dimension)])
    _, jacobians, points = gmsh.model.mesh.getJacobian(1, local.ravel())
    expected = (rule.weights * jacobians) @ np.exp(3 * points.reshape(-1, 3))
    np.testing.assert_allclose(rule.integrate(lambda x: np.exp(3 * x), corners), expected, rtol=1e-14)
