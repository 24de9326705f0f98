"""The moment errors, against closed-form monomial integrals and another library's basis."""

from fractions import Fraction
from itertools import product
from math import comb, factorial, prod

import basix
import modepy
import numpy as np
import pytest

from quadgen.check import moments
from quadgen.check.moments import moment_errors
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.rule import stored_nodes

SIMPLEX = {element.dimension: element for element in ELEMENTS if element.is_simplex}


def mean_of_monomial(powers):
    """The Dirichlet integral, for the measure of mass 1."""
    dimension = len(powers)
    return Fraction(factorial(dimension) * prod(map(factorial, powers)), factorial(sum(powers) + dimension))


def random_nodes(dimension, count=9):
    rng = np.random.default_rng(dimension)
    return rng.dirichlet([1] * (dimension + 1), count), rng.uniform(-0.1, 0.3, count)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 4), (3, 3), (4, 3)])
def test_the_errors_are_those_of_the_monomials_made_orthonormal(dimension, degree):
    points, weights = random_nodes(dimension)
    powers = sorted((p for p in product(range(degree + 1), repeat=dimension) if sum(p) <= degree), key=sum)
    gram = np.array([[mean_of_monomial(np.add(p, q).tolist()) for p in powers] for q in powers], dtype=float)
    errors = [weights @ (points[:, 1:] ** p).prod(axis=1) - float(mean_of_monomial(p)) for p in powers]
    orthonormal = np.linalg.solve(np.linalg.cholesky(gram), errors)
    expected = np.sqrt(np.bincount([sum(p) for p in powers], orthonormal**2))
    assert moment_errors(SIMPLEX[dimension], points, weights, degree) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 25), (3, 9)])
def test_the_errors_match_modepys_basis(dimension, degree):
    points, weights = random_nodes(dimension)
    basis = modepy.orthonormal_basis_for_space(modepy.PN(dimension, degree), modepy.Simplex(dimension))
    scale = np.sqrt(2**dimension / factorial(dimension))
    values = scale * weights @ modepy.vandermonde(basis.functions, 2 * points[:, 1:].T - 1)
    values[0] -= 1
    expected = np.sqrt(np.bincount([sum(mode) for mode in basis.mode_ids], values**2))
    assert moment_errors(SIMPLEX[dimension], points, weights, degree) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 200), (3, 60), (4, 30)])
def test_a_vertex_has_its_closed_form_error_up_to_the_highest_degree(dimension, degree):
    kernel = [comb(n + dimension, n) ** 2 for n in range(degree + 1)]
    for vertex in np.eye(dimension + 1)[[0, -1]]:
        errors = moment_errors(SIMPLEX[dimension], vertex[None], np.ones(1), degree)
        assert errors[1:] ** 2 == pytest.approx(np.diff(kernel), rel=1e-10)


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_the_basis_is_orthonormal_under_a_gauss_rule(gauss, element):
    points, shares = stored_nodes(gauss(element.name, 7, "none"))
    values = moments.basis_values(element, points, 3).T
    assert values.T @ (values * shares[:, None]) == pytest.approx(
        np.eye(comb(3 + element.dimension, 3)), abs=1e-13
    )


@pytest.mark.parametrize("name", ["line", "quad", "hex", "prism", "pyramid"])
def test_the_errors_match_monomials_made_orthonormal_by_basixs_rule(name):
    element = element_named(name)
    points = np.random.default_rng(0).uniform(0, 0.5, (9, element.dimension))
    weights = np.full(9, 1 / 9)
    cell = basix.CellType[element.long_name]
    nodes, shares = basix.make_quadrature(cell, 8)
    powers = sorted((p for p in product(range(5), repeat=element.dimension) if sum(p) <= 4), key=sum)
    exact, ours = ((x[:, None] ** np.array(powers)).prod(axis=2) for x in (nodes, points))
    shares = shares / shares.sum()
    factor = np.linalg.qr(exact * np.sqrt(shares)[:, None], mode="r")
    errors = np.linalg.solve(factor.T, weights @ ours - shares @ exact)
    expected = np.sqrt(np.bincount([sum(p) for p in powers], errors**2))
    found = moment_errors(element, frames.to_coordinates(element, points, "unit"), weights, 4)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_the_basis_size_at_a_node_is_the_error_of_that_node_alone(element):
    points = frames.to_coordinates(
        element, np.random.default_rng(0).uniform(-1, 1, (2, element.dimension)), "unit"
    )
    alone = np.array([moment_errors(element, point[None], np.ones(1), 6) for point in points])
    assert moments.basis_sizes(element, points, 6)[1:] == pytest.approx(alone.T[1:])


def test_chunks_change_nothing(monkeypatch):
    points, weights = random_nodes(3, 100)
    whole = moment_errors(SIMPLEX[3], points, weights, 6)
    monkeypatch.setattr(moments, "_VALUES_PER_CHUNK", 1)
    assert moment_errors(SIMPLEX[3], points, weights, 6) == pytest.approx(whole, rel=1e-13)


def test_overflow_is_an_infinite_error():
    assert moment_errors(SIMPLEX[2], np.array([[1e90, -1e90, 1]]), np.ones(1), 9)[-1] == np.inf
