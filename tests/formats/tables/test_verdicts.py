"""A verdict needs strong evidence. A slip is named, and no right value is blamed for it."""

import re
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.formats.export import export

CUBES = {1: "line", 2: "quad", 3: "hex"}


def gauss(count, dimension):
    x, w = leggauss(count)
    return np.array(list(product(x, repeat=dimension))), np.prod(list(product(w, repeat=dimension)), axis=1)


def verdict(table, allow=()):
    report = table.verify(allow=allow)
    return report.ok, report.element, report.nodes, report.degree


@pytest.mark.parametrize("form", ["%.16f", "%.16g"])
def test_a_column_of_zeros_and_ones_is_a_coordinate(read, printed, form):
    a, b = (1 + leggauss(2)[0]) / 2
    bricks = printed([[a, a, 0], [b, b, 0], [b, a, 1], [a, b, 1]], [1 / 4] * 4, form)
    assert verdict(read(bricks), "boundary,asymmetric") == (True, "hex", 4, 1)
    triangle = [[1 / 6, 1 / 6], [2 / 3, 1 / 6], [1 / 6, 2 / 3]]
    wedge = printed([[*point, z] for z in (0, 1) for point in triangle], [1 / 12] * 6, form)
    assert verdict(read(wedge), "boundary") == (True, "prism", 6, 1)


def test_no_other_column_that_varies_is_passed_over(read, rows):
    with pytest.raises(InputError, match="Column 1 varies"):
        read([[str(n * n % 7), *row] for n, row in enumerate(rows)])


def test_two_short_arrays_are_two_nodes(read):
    assert verdict(read("x = [0.0, 1.0]\nw = [0.5, 0.5]"), "boundary") == (True, "line", 2, 1)
    assert verdict(read("x = [-1, 1]\nw = [1, 1]"), "boundary") == (True, "line", 2, 1)


@pytest.mark.parametrize("name", ["line", "tri", "quad", "tet", "hex", "prism", "pent"])
def test_a_corner_rule_passes_and_with_other_weights_fails_for_their_sum(read, printed, name):
    corners = frames.vertices(element_named(name), "biunit")
    weights = np.full(len(corners), float(frames.volume(element_named(name), "biunit")) / len(corners))
    assert verdict(read(printed(corners, weights)), "boundary") == (True, name, len(corners), 1)
    table = read(printed(corners, weights * (0.5 if name == "hex" else 0.3)))
    (failure,) = table.verify(allow="boundary").failures
    assert (table.rule.element, failure[:10]) == (name, "weight sum")


@pytest.mark.parametrize(("dimension", "corner", "edge"), [(2, 3 / 19, 16 / 19), (3, 7 / 31, 16 / 31)])
def test_lumped_weights_are_held_to_no_degree_that_nobody_claimed(read, printed, dimension, corner, edge):
    points = np.array([p for p in product((-1, 0, 1), repeat=dimension) if p.count(0) < 2])
    table = read(printed(points, np.where(points.all(axis=1), corner, edge)))
    assert verdict(table, "boundary") == (True, CUBES[dimension], len(points), 1)


@pytest.mark.parametrize(("cells", "dimension"), [(2, 1), (4, 1), (5, 1), (30, 1), (3, 2), (7, 2), (3, 3)])
def test_nor_is_a_composite_midpoint_rule(read, printed, cells, dimension):
    points = np.array(list(product((2 * np.arange(cells) + 1) / cells - 1, repeat=dimension)))
    table = read(printed(points, np.full(len(points), (2 / cells) ** dimension)))
    assert verdict(table) == (True, CUBES[dimension], len(points), 1)


@pytest.mark.parametrize("slip", [6e-9, 5e-4, 0.2])
@pytest.mark.parametrize(("count", "dimension"), [(2, 2), (3, 2), (5, 2), (2, 3), (4, 3)])
def test_a_constant_that_is_mistyped_throughout_is_named_and_restored(read, printed, count, dimension, slip):
    points, weights = gauss(count, dimension)
    right = points.max()
    for wrong in points == right, np.abs(points) == right:
        table = read(printed(points - wrong * np.sign(points) * slip * 0.1, weights))
        assert verdict(table) == (False, CUBES[dimension], len(weights), 2 * count - 1)
        ((has, needs),) = re.findall(
            r"(\S+)(?: should be|, but symmetry asks for) (\S+)", str(table.verify())
        )
        assert np.abs([float(has), float(needs)]) == pytest.approx([right - slip * 0.1, right], abs=1e-12)
        restored = quadgen.refine(table.rule, 20)
        assert np.unique(restored.points) == pytest.approx(np.unique(points), abs=1e-15)
        assert np.sort(restored.weights) == pytest.approx(np.sort(weights), abs=1e-15)


def test_a_mistyped_factor_of_the_weights_is_restored(read, printed):
    points, weights = gauss(3, 3)
    table = read(printed(points, weights * 1.0001 ** (points == 0).sum(axis=1)))
    assert np.sort(quadgen.refine(table.rule, 20).weights) == pytest.approx(np.sort(weights), abs=1e-15)


def test_with_no_majority_and_no_single_slip_no_value_is_blamed(read, printed):
    points, weights = gauss(4, 1)
    failures = " ".join(read(printed(points + np.c_[[1e-6, 3e-5, 0, 0]], weights)).verify().failures)
    assert ("the orbit of lines 1, 4" in failures, "asks for" in failures) == (True, False)


@pytest.mark.parametrize(("name", "degree"), [("quad", 7), ("tri", 6), ("hex", 5)])
def test_one_late_digit_is_a_warning(read, printed, shipped, name, degree):
    rule = shipped(name, degree)
    points = rule.points.copy()
    points[-2, 1] += 7e-14
    assert read(printed(rule.points, rule.weights)).warnings == ()
    (warning,) = read(printed(points, rule.weights)).warnings
    assert warning.startswith(f"line {rule.nodes - 1}: a late digit")


@pytest.mark.parametrize(
    ("text", "element", "nodes"),
    [
        ("1/3 1/3 1/3 -27/48\n0.6 0.2 0.2 25/48", "tri", 4),
        ("1/4 1/4 1/4 1/4 -4/5\n1/2 1/6 1/6 1/6 9/20", "tet", 5),
    ],
)
def test_orbit_rows_with_a_negative_weight(read, text, element, nodes):
    assert verdict(read(text), "negative") == (True, element, nodes, 3)


@pytest.mark.parametrize(
    ("name", "degree"), [("tri", 5), ("tet", 5), ("quad", 7), ("pyramid", 4), ("line", 7)]
)
def test_a_gross_slip_in_an_orbit_row_is_named_once_the_element_is_known(
    read, printed, shipped, name, degree
):
    rule = shipped(name, degree)
    rows = np.column_stack([rule.points, rule.weights])[np.cumsum(rule.orbits.sizes) - 1]
    for column in 0, -1:
        wrong = rows.copy()
        wrong[-1, column] += 0.2
        report = read(printed(wrong[:, :-1], wrong[:, -1]), element=name).verify(allow="negative,outside")
        assert (report.ok, report.degree) == (False, degree)
        assert f"line {len(rows)}: the" in " ".join(report.failures)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_so_is_one_in_a_small_line_table(read, printed, count):
    points, weights = gauss(count, 1)
    points[0] += 0.3
    report = read(printed(points, weights), element="line").verify()
    assert (report.ok, report.degree) == (False, 2 * count - 1)
    assert set(re.findall(r"lines? (\d)", " ".join(report.failures))) == {"1"}


@pytest.mark.parametrize(("name", "degree"), [("line", 15), ("tri", 6), ("hex", 5)])
def test_fewer_digits_may_be_asked_of_a_long_table(read, shipped, name, degree):
    rows = [line.split() for line in export(shipped(name, degree), "pyfr", digits=34).decode().splitlines()]
    table = read([[f"{Decimal(entry) * (1 + Decimal('1e-17')):.30f}" for entry in row] for row in rows])
    assert "good in double precision: --digits 15" in table.verify().failures[-1]
    assert (table.verify(digits=15).ok, table.verify(digits=25).ok) == (True, False)


@pytest.mark.parametrize("form", ["%.15f", "%.17g", "%.18e"])
def test_twelve_digits_that_went_through_doubles_are_twelve(read, printed, shipped, form):
    rule = shipped("tri", 19).to_frame("unit")
    points, weights = (np.vectorize(lambda v: float(f"{v:.12g}"))(x) for x in (rule.points, 2 * rule.weights))
    report = read(printed(points, weights / 2, form)).verify()
    assert (report.failures, report.digits) == ((), 12)


@pytest.mark.parametrize(("name", "degree"), [("tri", 3), ("tri", 15), ("tet", 10), ("pent", 3)])
def test_three_digits_pass_at_the_true_degree_and_no_higher(read, printed, shipped, name, degree):
    rule = shipped(name, degree).to_frame("unit")
    rows = printed(rule.points, rule.weights, "%.3f")
    assert verdict(read(rows), "negative,outside") == (True, name, rule.nodes, degree)
    assert not read(rows, degree=degree + 1).verify(allow="negative,outside")


def test_random_nodes_get_no_verdict(read, printed):
    points = np.random.default_rng(0).dirichlet([1] * 4, 600)[:, 1:]
    with pytest.raises(InputError, match="fit no known cell"):
        read(printed(points, np.full(600, 1 / 3600)))
