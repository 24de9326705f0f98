"""The stated symmetry, on every element and group, and the node or orbit that a message names."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

import quadgen
from quadgen import InputError, Rule, verify
from quadgen.elements.shapes import ELEMENTS
from quadgen.quadrature.recovery import recover_orbits, with_orbits
from quadgen.quadrature.rule import stored_nodes
from tests.check.rows import rule_of, with_rows

GROUPS = [group for element in ELEMENTS for group in element.groups]


def example(gauss, group):
    return gauss(group.element.name, 5 if group.element.dimension < 4 else 3, group.name)


def nudged(rule, node, slip):
    points = rule.points.copy()
    points[node, 0] += slip
    return replace(rule, points=points)


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_a_rule_passes_with_its_stated_symmetry_and_its_orbits_come_back(gauss, group):
    rule = example(gauss, group)
    report = verify(rule)
    assert (report.ok, report.exact_degree, report.symmetry) == (True, rule.degree, group.name)
    orbits = recover_orbits(rule)
    assert (orbits.group, orbits.nodes) == (group, rule.nodes)
    assert verify(replace(rule, orbits=orbits)).ok
    assert verify(rule_of(orbits, rule.degree, "solved")).ok


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_a_fully_symmetric_rule_has_every_smaller_symmetry(gauss, group):
    report = verify(with_orbits(replace(example(gauss, group.element.full), symmetry=group.name)))
    assert (report.ok, report.symmetric) == (True, True)


@pytest.mark.parametrize("symmetry", ["d2", "c3", "none"])
def test_a_smaller_symmetry_is_not_the_full_one(gauss, symmetry):
    rule = gauss("tet", 3, symmetry)
    assert not verify(rule).symmetric
    unstated = replace(rule, symmetry="full")
    assert (verify(unstated).ok, verify(unstated, allow="asymmetric").ok) == (False, True)
    with pytest.raises(InputError, match="fully symmetric"):
        with_orbits(unstated)


def test_a_false_claim_of_a_subgroup_is_named(gauss):
    rule = replace(gauss("tet", 3, "c3"), symmetry="d2")
    assert "no complete orbit of the symmetry d2" in verify(rule).failures[0]
    with pytest.raises(InputError, match="states, d2"):
        with_orbits(rule)


def test_stored_orbits_must_be_of_the_stated_symmetry(gauss):
    (failure,) = verify(replace(with_orbits(gauss("quad", 3)), symmetry="none")).failures
    assert failure == "orbits: the stored orbits have the symmetry full, but the rule states none"


@pytest.mark.parametrize(
    ("group", "slip"), [*zip((group for group in GROUPS if group.order > 2), cycle([1e-9, 1e-3]))], ids=repr
)
def test_a_mistyped_node_is_named_and_outvoted(gauss, group, slip):
    orbits = recover_orbits(example(gauss, group))
    rule = replace(rule_of(orbits, 3, "imported"), orbits=None)
    node = rule.nodes - 1
    (failure,) = (line for line in verify(nudged(rule, node, slip)).failures if "asymmetric" in line)
    assert f"node {node}: coordinate 1 " in failure
    assert f"off by {slip:.1e}" in failure
    mended = recover_orbits(nudged(rule, node, slip))
    assert verify(rule_of(mended, 3, "solved")).ok


@pytest.mark.parametrize(("name", "degree"), [("tri", 6), ("tri", 12), ("tet", 8), ("pent", 5)])
def test_a_value_mistyped_in_every_row_is_named(name, degree):
    rule = quadgen.rule(name, degree).to_frame("unit")
    points = np.where(rule.points == rule.points[-1, 0], rule.points + 3e-8, rule.points)
    failures = " ".join(verify(Rule(name, degree, points, rule.weights, "unit")).failures)
    assert f"the coordinate {rule.points[-1, 0] + 3e-8:.15g}"[:28] in failures
    assert f"should be {rule.points[-1, 0]:.15g}"[:22] in failures
    assert "0.0e+00" not in failures


@pytest.mark.parametrize("slip", [1e-10, 1e-4])
@pytest.mark.parametrize(
    ("name", "degree"), [("tri", 9), ("line", 11), ("quad", 9), ("hex", 9), ("pyramid", 7)]
)
def test_a_typo_that_keeps_the_symmetry_names_its_orbit(gauss, name, degree, slip):
    orbits = quadgen.rule(name, degree).orbits if name == "tri" else recover_orbits(gauss(name, degree))
    weights, coordinates = orbits.weights.copy(), orbits.coordinates.copy()
    weights[-1] += slip
    coordinates[-1] += slip * (coordinates[-1] - coordinates[-1, orbits.group.permutations].mean(axis=0))
    for wrong in with_rows(orbits, weights=weights), with_rows(orbits, coordinates=coordinates):
        report = verify(rule_of(wrong, degree, "imported"))
        first = report.nodes - orbits.sizes[-1]
        assert report.symmetric
        assert f"nodes {first}{'-' if name != 'line' else ', '}{report.nodes - 1}" in report.failures[-1]


def test_no_orbit_is_blamed_for_a_degree_too_high():
    for degree in range(1, 13):
        (failure,) = verify(
            replace(quadgen.rule("tri", degree), stage="imported"), degree=degree + 2
        ).failures
        assert "orbit" not in failure


@pytest.mark.parametrize(("height", "fault"), [(1.0, "boundary"), (1.1, "outside")])
def test_the_apex_of_a_pyramid_is_on_the_boundary(height, fault):
    low = (0.25 - 0.1 * height) / 0.9
    rule = Rule("pyramid", 1, [[0, 0, height], [0, 0, low]], np.array([0.1, 0.9]) * 4 / 3, "gmsh")
    (failure,) = verify(rule).failures
    assert failure.startswith(f"{fault}: node 0 ")
    assert with_orbits(rule).orbits.coordinates == pytest.approx(stored_nodes(rule)[0])
