"""The one refiner on every element and group, from products of SciPy's Gauss rules."""

from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product

import flint
import numpy as np
import pytest
from scipy.special import roots_jacobi

import quadgen
from quadgen import InputError, Rule, refine
from quadgen.check.precise import check_digits
from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import gathered
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.generate.refine.movement import movement
from quadgen.generate.refine.residual import basis_errors
from quadgen.kinds import request_for
from quadgen.quadrature.rule import exact_values, fractions, from_orbits
from quadgen.support.arithmetic import balls

PRODUCTS = ["line", "quad", "hex", "prism", "pyramid"]


def factor_rule(size, degree, shrinks):
    if size > 2:
        rule = quadgen.rule({3: "tri", 4: "tet", 5: "pent"}[size], degree).to_frame("barycentric")
        return rule.points, rule.weights
    roots, weights = roots_jacobi(degree // 2 + 1, shrinks, 0)
    return np.column_stack([1 - roots, 1 + roots]) / 2, weights / weights.sum()


def product_rule(element, degree, factors, symmetry="full"):
    slacks = np.array([np.concatenate(parts) for parts in product(*(points for points, _ in factors))])
    weights = np.prod(list(product(*(weights for _, weights in factors))), axis=1)
    orbits = gathered(element.group(symmetry), Nodes(frames.from_slacks(element, slacks), weights))
    return from_orbits(orbits, request_for(element.name, degree), "imported", {})


def gauss(name, degree, symmetry="full"):
    element = element_named(name)
    shrinks = [element.axes[block[-1] - k - 1].shrinks for k, block in enumerate(element.blocks)]
    factors = [factor_rule(size, degree, a) for size, a in zip(element.factors, shrinks, strict=True)]
    return product_rule(element, degree, factors, symmetry)


def blend(name, degree, symmetry="full"):
    """The mean of two products, which is exact, has spare unknowns, and is no product itself."""
    rules = [gauss(name, q).orbits for q in (degree, degree + 2)]
    points, weights = map(np.concatenate, zip(*(o.expand().columns.values() for o in rules), strict=True))
    orbits = gathered(rules[0].element.group(symmetry), Nodes(points, weights / 2))
    return from_orbits(orbits, request_for(name, degree), "imported", {})


def as_table(rule, decimals=17):
    """Node by node, with the rounding that reading a table records."""
    unit = 10.0**-decimals
    record = {"rounding": {"digits": decimals, "coordinate": unit / 2, "weight": unit, "relative": 1.0}}
    points, weights = rule.points.round(decimals), rule.weights.round(decimals)
    return Rule(rule.element, rule.degree, points, weights, provenance=record, symmetry=rule.symmetry)


@pytest.mark.parametrize("group", [group for element in ELEMENTS for group in element.groups], ids=repr)
def test_an_exact_rule_keeps_its_symmetry_and_moves_by_rounding(group):
    given = blend(group.element.name, 3, group.name)
    rule = refine(given, 40)
    assert (rule.symmetry, rule.orbits.group, rule.nodes) == (group.name, group, given.nodes)
    assert np.abs(rule.points - given.points).max() < 1e-14
    assert np.abs(rule.weights - given.weights).max() < 1e-14
    assert not quadgen.verify(given, digits=40).ok
    assert quadgen.verify(rule, digits=40).ok


@pytest.mark.parametrize("symmetry", ["full", "none"])
def test_the_longest_line_has_flints_gauss_nodes(symmetry):
    points, weights = exact_values(refine(gauss("line", 200, symmetry), 60), "biunit")
    with flint.ctx.workdps(80):
        roots = [flint.arb.legendre_p_root(101, k, weight=True) for k in range(101)]
        expected = sorted([Fraction(value.str(75, radius=False)) for value in pair] for pair in roots)
    found = sorted(zip(points[:, 0], weights, strict=True))
    assert np.abs(np.array(found) - expected).max() < 1e-68


@pytest.mark.parametrize(
    ("name", "degree", "decimals"), [("hex", 7, 6), ("pyramid", 7, 6), ("pyramid", 24, 17)]
)
def test_a_gauss_product_stays_one(name, degree, decimals):
    """Products integrate x^q·y^q too, which no nearby rule of the same total degree does."""
    given = as_table(gauss(name, degree), decimals)
    rule = refine(given, 40)
    assert max(movement(given, rule)) < max(10.0**-decimals, 1e-14)
    assert quadgen.verify(rule, digits=40).ok
    points, weights = exact_values(rule, "gmsh")
    n, is_cone = degree // 2 * 2, element_named(name).cone
    base = points[:, :2] / (1 - points[:, 2:]) if is_cone else points[:, :2]
    with flint.ctx.workdps(70):
        moment = (balls(weights) * balls(base.prod(axis=1)) ** n).sum()
        assert abs(moment * (n + 1) ** 2 / (flint.fmpq(4, 3) if is_cone else 8) - 1) < 1e-42


def test_a_repeated_node_is_not_taken_for_a_gauss_product():
    points = np.array([(1, 1), (1, -1), (-1, 1), (1, 1)]) / 3**0.5
    rule = refine(Rule("quad", 1, points, np.ones(4), symmetry="none"), 40)
    assert check_digits(rule, 40).ok


@pytest.mark.parametrize(("name", "degree", "symmetry"), [("tet", 14, "c2"), ("tet", 14, "none")])
def test_a_rule_with_more_symmetry_than_it_states(name, degree, symmetry):
    orbits = quadgen.rule(name, degree).orbits.split(element_named(name).group(symmetry))
    given = from_orbits(orbits, request_for(name, degree), "eliminated", {})
    rule = refine(given, 40)
    assert rule.orbits.group.name == rule.symmetry == symmetry
    assert np.abs(rule.points - given.points).max() < 1e-14
    assert quadgen.verify(rule, digits=40).ok


def test_a_ring_of_nodes_moves_to_the_height_of_the_pyramids_centroid():
    points = [(x, y, 0.25001) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
    rule = refine(Rule("pyramid", 1, points, [0.33333] * 4, "gmsh"), 50)
    points, weights = exact_values(rule, "gmsh")
    assert np.abs(points[:, 2] - Fraction(1, 4)).max() < 1e-58
    assert np.abs(weights - Fraction(1, 3)).max() < 1e-58


def test_the_squares_eight_node_rule_of_degree_5_is_restored_to_its_closed_form():
    a, b = 0.68313, 0.88192
    points = [(a, 0), (-a, 0), (0, a), (0, -a), *product((b, -b), repeat=2)]
    points, weights = exact_values(
        refine(Rule("quad", 5, points, [0.81633] * 4 + [0.18367] * 4), 50), "biunit"
    )
    with localcontext(prec=70):
        a, b = (Fraction((Decimal(7) / n).sqrt()) for n in (15, 9))
    found = sorted({(max(abs(point)), weight) for point, weight in zip(points, weights, strict=True)})
    assert np.abs(np.array(found) - [(a, Fraction(40, 49)), (b, Fraction(9, 49))]).max() < 1e-58


@pytest.mark.parametrize("symmetry", ["full", "none"])
@pytest.mark.parametrize("name", PRODUCTS)
def test_a_rough_table_is_restored(name, symmetry):
    given = as_table(blend(name, 5, symmetry), 6)
    rule = refine(given, 30)
    assert rule.orbits.group.name == symmetry
    assert 1e-8 < max(movement(given, rule)) < 2e-5
    assert quadgen.verify(rule, digits=30).ok


@pytest.mark.parametrize("symmetry", ["full", "none"])
@pytest.mark.parametrize("name", PRODUCTS)
def test_a_mistyped_node_is_put_back(name, symmetry):
    exact = blend(name, 5, symmetry)
    points = exact.points.copy()
    points[2, -1] += 0.009
    assert max(movement(exact, refine(replace(as_table(exact), points=points), 30))) < 1e-12


@pytest.mark.parametrize("symmetry", ["full", "none"])
@pytest.mark.parametrize("name", PRODUCTS)
def test_nodes_on_the_boundary_stay_exactly_on_it(name, symmetry):
    element = element_named(name)
    lobatto = (np.array([[1, 0], [0.5, 0.5], [0, 1]]), np.array([1, 4, 1]) / 6)
    # Exact to degree 3 for the density 3(1 − t)², with a node at the apex.
    heights = (np.array([[1, 0], [2 / 3, 1 / 3], [0, 1]]), np.array([12, 27, 1]) / 40)
    factors = [lobatto if size == 2 else factor_rule(size, 3, 0) for size in element.factors]
    exact = product_rule(element, 3, [*factors[:-1], heights if element.cone else factors[-1]], symmetry)
    table = as_table(exact, 7)
    rule = refine(table, 40)
    on_boundary = (exact_values(rule, "barycentric")[0] == 0).sum()
    assert on_boundary == (exact_values(exact, "barycentric")[0] == 0).sum() > 0
    assert max(movement(table, rule)) < 1e-5
    assert quadgen.verify(rule, digits=40, allow="boundary").ok


@pytest.mark.parametrize("claimed", ["full", "rotation"])
def test_a_table_without_the_symmetry_that_it_claims_goes_on_claiming_it(claimed):
    element = element_named("quad")
    oblong = product_rule(element, 3, [factor_rule(2, 3, 0), factor_rule(2, 5, 0)], "none")
    given = replace(as_table(oblong), symmetry=claimed)
    rule = refine(given, 40)
    assert (rule.symmetry, rule.orbits) == (claimed, None)
    assert np.abs(rule.points - given.points).max() < 1e-15
    assert not quadgen.verify(rule).ok
    assert quadgen.verify(rule, digits=40, allow="asymmetric").ok


@pytest.mark.parametrize(("name", "degree"), [("line", 120), ("quad", 60), ("tri", 40), ("pyramid", 16)])
def test_the_residual_has_the_bits_asked_for(name, degree):
    rule = refine(gauss(name, degree), 40)
    values = fractions(rule.precise.coordinates), fractions(rule.precise.weights)
    table, power = basis_errors(rule.orbits.group, *values, degree, 100)
    assert np.linalg.norm(table) * 2.0**power < 2.0**-100


@pytest.mark.parametrize(
    ("name", "degree", "symmetry", "nodes", "limit"),
    [
        ("quad", 88, "none", 9, "without symmetry can be refined up to 4,000 moments"),
        ("hex", 60, "c2", 9, "with symmetry c2 can be refined up to 4,000 moments"),
        ("hex", 9, "none", 5001, "up to 20,000 unknowns"),
        ("pyramid", 9, "full", 40_001, "up to 20,000 unknowns"),
    ],
)
def test_a_rule_past_a_limit_is_refused(name, degree, symmetry, nodes, limit):
    points = np.random.default_rng(0).random((nodes, element_named(name).dimension))
    with pytest.raises(InputError, match=limit):
        refine(Rule(name, degree, points, np.ones(nodes), symmetry=symmetry))
