"""What is stated is binding, and what nobody stated is not held against a rule."""

import re
from decimal import Decimal
from itertools import product

import numpy as np
import pytest

from quadgen import InputError
from quadgen.formats.export import export

RULES = [
    ("line", 7),
    ("tri", 5),
    ("quad", 5),
    ("tet", 3),
    ("hex", 5),
    ("prism", 4),
    ("pyramid", 3),
    ("pent", 3),
]
every_element = pytest.mark.parametrize(("element", "degree"), RULES)


@pytest.mark.parametrize(("element", "degree"), [*RULES[:3], ("prism", 2)])
def test_with_the_cell_stated_any_rows_get_a_verdict_as_written(read, printed, shipped, element, degree):
    rule, random = shipped(element, degree).to_frame("unit"), np.random.default_rng(0)
    points = random.uniform(-1, 2, rule.points.shape)
    for weights in rule.weights, rule.weights * random.uniform(-3, 2, rule.nodes):
        rows = printed(points, weights)
        heading = [[f"# element: {element}"], ["# frame: unit"]]
        for table in read(rows, element=element, frame="unit"), read([*heading, *rows]):
            assert not table.verify(allow="negative,outside,asymmetric")
            assert table.rule.to_frame("unit").points == pytest.approx(points, abs=1e-14)


def test_no_message_asks_for_a_flag_that_was_given(read, rows):
    for flags, given in ({"element": "hex"}, "--elem"), ({"frame": "biunit"}, "--frame"):
        with pytest.raises(InputError) as refusal:
            read(rows, **flags)
        assert given not in str(refusal.value)
    with pytest.raises(InputError, match="not 3 coordinates and a weight") as refusal:
        read(rows, element="hex", frame="biunit")
    assert "--" not in str(refusal.value)


@every_element
def test_a_stated_count_is_never_overruled(read, printed, shipped, element, degree):
    rule = shipped(element, degree)
    rows = printed(rule.points, rule.weights)
    (failure,) = read([[f"# nodes: {rule.nodes + 1}"], *rows]).verify().failures
    assert failure == f"heading: the file states {rule.nodes + 1} nodes, but it has {rule.nodes}"
    orbits = [rows[first] for first in rule.orbits.firsts]
    assert read([[f"# nodes: {rule.nodes}"], *orbits]).verify()
    table = read([[f"# nodes: {len(orbits)}"], *orbits], element=element, frame="biunit")
    assert (table.rule.nodes, table.verify().ok) == (len(orbits), False)


@pytest.mark.parametrize(
    ("element", "cell"), [("tri", "0,0; 1,0; 1,1"), ("tet", "0,0,0; 1,0,0; 1,1,0; 1,1,1")]
)
def test_a_rule_on_a_part_of_the_cube_is_not_taken_for_its_orbits(read, printed, shipped, element, cell):
    rule = shipped(element, 5).to_frame(vertices=cell)
    with pytest.raises(InputError, match="--vertices"):
        read(printed(rule.points, rule.weights))


@pytest.mark.parametrize("total", [1, None])
def test_a_sphere_and_a_circle_are_named(read, printed, total):
    angles = np.arange(7) * 2 * np.pi / 7
    with pytest.raises(InputError, match="on the circle of radius 1"):
        read(printed(np.c_[np.cos(angles), np.sin(angles)], np.full(7, (total or 2 * np.pi) / 7)))
    # Lebedev's 14 nodes.
    points = np.vstack([np.eye(3), -np.eye(3), np.array(list(product((-1, 1), repeat=3))) / 3**0.5])
    with pytest.raises(InputError, match="on the sphere of radius 1"):
        read(printed(points, np.repeat([1 / 15, 3 / 40], [6, 8]) * (total or 4 * np.pi)))
    assert read(printed(points[6:], np.full(8, 1 / 8))).verify()


@every_element
def test_a_row_pasted_over_its_neighbour_is_named(read, printed, shipped, element, degree):
    rule = shipped(element, degree)
    rows = printed(rule.points, rule.weights)
    for line in {1, rule.nodes // 2, rule.nodes - 1}:
        failures = read([*rows[:line], rows[line - 1], *rows[line + 1 :]]).verify().failures
        assert f"line {line + 1} repeats the point of line {line}" in failures[-1]


@pytest.mark.parametrize(("element", "degree"), RULES[1:])
def test_a_repair_gives_the_node_that_is_missing(read, printed, shipped, element, degree):
    rule = shipped(element, degree).to_frame("unit")
    points = rule.points.copy()
    points[-1, :2] += 0.3, 0.4
    failures = read(printed(points, rule.weights), element=element, frame="unit").verify().failures
    (proposed,) = re.findall(r"(?:asks for the node|has no image at) \((.*?)\)", " ".join(failures))
    assert np.array(proposed.split(","), dtype=float) == pytest.approx(rule.points[-1], abs=1e-9)


@pytest.mark.parametrize(("element", "degree"), [("tri", 6), ("tet", 5), ("quad", 7), ("prism", 5)])
def test_a_zero_that_pads_the_larger_numbers_is_no_digit(read, printed, shipped, element, degree):
    rule = shipped(element, degree).to_frame("unit")
    rows = [[f"{Decimal(x):.10f}" for x in row] for row in printed(rule.points, rule.weights, "%.8e")]
    report = read(rows).verify()
    assert (report.failures, report.digits) == ((), 9)
    rows[-1][0] = f"{Decimal(rows[-1][0]) + Decimal('1e-7'):f}"
    assert not read(rows).verify()


@pytest.mark.parametrize(
    "remark", ["For elements of degree 12", "Degree 12 elements need more", "Not enough for degree 12"]
)
def test_a_degree_in_a_remark_is_no_claim(read, rows, remark):
    assert read([["#", remark], *rows]).verify()
    assert not read([["#", remark], ["# A rule of degree 11"], *rows]).verify()


def test_an_unclaimed_degree_is_one_that_the_facets_allow(read, printed):
    # The vertices, midpoints and centroid have degree 3, and Simpson's rule on an edge has not degree 4.
    points = np.vstack([np.eye(3), (1 - np.eye(3)) / 2, np.full(3, 1 / 3)])
    rows = printed(points, np.repeat([1 / 20, 2 / 15, 9 / 20], [3, 3, 1]))
    table = read([["# sbp: yes"], *rows])
    for each in table, read(export(table.rule, "csv")):
        report = each.verify()
        assert (report.failures, report.sbp, report.degree, report.exact_degree) == ((), True, 2, 3)
    assert not read([["# sbp: yes"], *rows], degree=3).verify()


def test_asymmetry_that_is_allowed_costs_no_digits(read, printed):
    # Any two nodes whose product is -1/3 have degree 2.
    a = 3**-0.5 + 1e-4
    points = np.array(list(product([a, -1 / (3 * a)], repeat=2)))
    shares = np.array([1 / (3 * a), a]) / (a + 1 / (3 * a))
    table = read(printed(points, 4 * np.outer(shares, shares).ravel() + 3e-11), degree=2)
    report = table.verify(allow="asymmetric")
    assert (report.ok, report.digits) == (False, 10)
