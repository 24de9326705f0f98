"""What docs/choosing.md says of the spaces that each kind of rule integrates."""

import basix
import numpy as np
import pytest

import quadgen
from quadgen.elements.frames import vertices
from quadgen.elements.shapes import element_named

# The total degree of the Lagrange functions of order 1. The pyramid's are rational.
TOTAL_DEGREE = {"quad": 2, "hex": 3, "prism": 2, "pyramid": None}


def reference(element):
    cell = basix.CellType[element_named(element).long_name]
    return quadgen.Rule(
        element, 26, *basix.make_quadrature(cell, 26, basix.QuadratureType.gauss_jacobi), "unit"
    )


def mass_error(rule, order):
    """Basix's orthonormal functions span its Lagrange element, so their mass matrix is the identity."""
    unit, cell = rule.to_frame("unit"), basix.CellType[element_named(rule.element).long_name]
    values = basix.polynomials.tabulate_polynomials(
        basix.PolynomialType.legendre, cell, order, unit.points.copy()
    )
    return np.abs((values * unit.weights) @ values.T - np.eye(len(values))).max()


@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize("element", TOTAL_DEGREE)
def test_solve_gives_a_rule_for_the_elements_whole_space(solved, element, order):
    assert mass_error(solved(element, 2 * order), order) < 1e-13
    assert mass_error(solved(element, 2 * order + 1), order) < 1e-13


@pytest.mark.parametrize("symmetry", ["full", "any"])
@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("element", ["line", "tri", "tet", *TOTAL_DEGREE])
def test_product_degree_2k_gives_the_mass_matrix_of_basix_lagrange_elements(element, order, symmetry):
    cell = basix.CellType[element_named(element).long_name]
    lagrange = basix.create_element(basix.ElementFamily.P, cell, order, basix.LagrangeVariant.equispaced)

    def mass(rule):
        values = lagrange.tabulate(0, rule.points.copy())[0, :, :, 0]
        return (values.T * rule.weights) @ values

    rule = quadgen.rule(element, 2 * order, symmetry, space="product").to_frame("unit")
    assert np.abs(mass(rule) - mass(reference(element))).max() < 1e-13
    assert mass_error(rule, order) < 1e-13


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("element", TOTAL_DEGREE)
def test_the_catalogue_needs_the_spaces_total_degree(element, order):
    assert mass_error(quadgen.rule(element, 2 * order), order) > 1e-4
    if factor := TOTAL_DEGREE[element]:
        rule = quadgen.rule(element, 2 * order * factor)
        assert mass_error(rule, order) < 1e-13
        assert rule.nodes > quadgen.rule(element, 2 * order, space="product").nodes


@pytest.mark.parametrize("power", [3, 4])
@pytest.mark.parametrize(
    ("element", "extra", "total_extra"),
    [("quad", 1, 1), ("hex", 2, 4), ("prism", 2, 2), ("pyramid", 1, None)],
)
def test_the_degree_that_a_distorted_cell_needs(element, extra, total_extra, power):
    cell = vertices(element_named(element), "unit")
    cell = cell + np.random.default_rng(0).uniform(-0.2, 0.2, cell.shape)

    def f(x):
        return x.sum(axis=1) ** power

    exact = pytest.approx(reference(element).integrate(f, cell), rel=1e-13)
    assert quadgen.rule(element, power + extra, space="product").integrate(f, cell) == exact
    assert quadgen.rule(element, power).integrate(f, cell) != exact
    if total_extra:
        assert quadgen.rule(element, TOTAL_DEGREE[element] * power + total_extra).integrate(f, cell) == exact
