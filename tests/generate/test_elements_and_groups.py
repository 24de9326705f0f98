"""The one generator, on every element and under every group."""

from itertools import product
from math import factorial

import numpy as np
import pytest

import quadgen
from quadgen.catalogue.published import best_known
from quadgen.elements.shapes import ELEMENTS
from quadgen.generate.solver.lattices import FAMILIES, lattice
from quadgen.generate.solver.system import MomentSystem
from quadgen.kinds import request_for

GROUPS = [group for element in ELEMENTS for group in element.groups]


def unit_integral(element, powers):
    """The closed form of a monomial's integral in the unit frame."""
    if element == "pyramid":
        a, b, c = powers
        return factorial(a + b + 2) * factorial(c) / factorial(a + b + c + 3) / (a + 1) / (b + 1)
    simplex = {"tri": 2, "tet": 3, "pent": 4, "prism": 2}.get(element, 0)
    first, rest = powers[:simplex], np.array(powers[simplex:])
    return np.prod([*map(factorial, first)]) / factorial(sum(first) + simplex) / np.prod(rest + 1)


def assert_exact(rule):
    unit = rule.to_frame("unit")
    for powers in product(range(rule.degree + 1), repeat=rule.dimension):
        if sum(powers) <= rule.degree:
            found = unit.weights @ (unit.points**powers).prod(axis=1)
            assert found == pytest.approx(unit_integral(rule.element, powers), rel=1e-12), powers
    assert quadgen.verify(rule).ok


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_the_pipeline_keeps_the_group(group):
    solved = quadgen.solve(quadgen.init(group.element.name, 4, symmetry=group.name))
    rule = quadgen.eliminate(solved)
    assert solved.symmetry == rule.symmetry == group.name
    assert rule.nodes <= solved.nodes
    assert_exact(solved)
    assert_exact(rule)


@pytest.mark.parametrize(
    ("element", "degree", "nodes"),
    [("line", 200, 101), ("quad", 120, 61**2), ("hex", 45, 23**3), ("pyramid", 30, 16**3)],
)
def test_solve_gives_the_gauss_product(element, degree, nodes):
    rule = quadgen.solve(quadgen.init(element, degree))
    assert rule.nodes == nodes
    assert quadgen.verify(rule).max_error <= 1e-13


@pytest.mark.parametrize(
    ("element", "degree", "symmetry"),
    [
        *(("quad", 17, "full"), ("hex", 11, "full"), ("prism", 9, "full"), ("pyramid", 9, "full")),
        *(("tri", 7, "any"), ("tet", 4, "any"), ("tet", 7, "any"), ("quad", 9, "any"), ("hex", 5, "any")),
    ],
)
@pytest.mark.slow
def test_reaches_the_published_record(element, degree, symmetry):
    record = best_known(request_for(element, degree, symmetry)).nodes
    rule = quadgen.eliminate(quadgen.init(element, degree), target=record, symmetry=symmetry, jobs=1)
    assert rule.nodes <= record
    assert (rule.symmetry == "full") == (symmetry == "full") == quadgen.verify(rule).symmetric
    assert_exact(rule)


def test_any_passes_down_the_pipeline_and_needs_no_clock():
    solved = quadgen.solve(quadgen.init("tri", 7, symmetry="any"))
    rule, again = (quadgen.eliminate(solved, seed=1) for _ in range(2))
    assert rule.nodes < 15
    assert np.array_equal(rule.points, again.points)
    assert_exact(rule)


def test_any_keeps_full_symmetry_where_less_gains_nothing():
    assert quadgen.eliminate(quadgen.init("tri", 5), symmetry="any", time=0.3, jobs=1).symmetry == "full"


def test_a_rule_cannot_gain_symmetry():
    with pytest.raises(quadgen.InputError, match="symmetr"):
        quadgen.eliminate(quadgen.rule("tri", 7, symmetry="any"), symmetry="full")


def test_orbit_counts_need_a_named_group():
    with pytest.raises(quadgen.InputError, match="name a symmetry"):
        quadgen.eliminate(quadgen.init("tri", 7), symmetry="any", orbits=(0, 4))
    assert quadgen.eliminate(quadgen.init("tri", 7), symmetry="rotation", orbits=(0, 4), jobs=1).nodes == 12


@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
@pytest.mark.parametrize("degree", [1, 2, 5, 14])
@pytest.mark.slow
def test_every_lattice_is_a_positive_interior_start(element, degree):
    system, random = (
        MomentSystem(request_for(element.name, degree), element.full),
        np.random.default_rng(degree),
    )
    for family in FAMILIES * 3:
        start = lattice(system, family, random, is_first=False)
        assert start.slacks.min() > 0
        assert start.weights.min() > 0
        assert start.weights.sum() == pytest.approx(1)
