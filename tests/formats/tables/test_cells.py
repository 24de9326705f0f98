"""Tables on a cell that the user states: by its vertices, or as collapsed from the cube."""

import json
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.special import roots_jacobi

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS
from quadgen.formats.export import export

DIAMOND = "1,0,0; 0,1,0; -1,0,0; 0,-1,0; 0,0,1"
WEDGE = "-1,0,0; -1,1,0; -1,0,1; 1,0,0; 1,1,0; 1,0,1"


def skewed(element):
    """Vertices, and the map to them from the unit frame."""
    size = element.dimension
    matrix, shift = np.triu(np.full((size, size), 0.25))[::-1] + np.eye(size)[::-1], np.arange(size) - 0.5
    return frames.vertices(element, "unit") @ matrix + shift, matrix, shift


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_any_affine_cell_is_written_and_read(read, printed, shipped, tmp_path, element):
    rule, (vertices, matrix, shift) = shipped(element.name, 4), skewed(element)
    unit, moved = rule.to_frame("unit"), rule.to_frame(vertices=vertices)
    points, weights = unit.points @ matrix + shift, unit.weights * abs(np.linalg.det(matrix))
    assert np.c_[moved.points, moved.weights] == pytest.approx(np.c_[points, weights], abs=2e-15)
    assert moved.weights.sum() == pytest.approx(rule.integrate(lambda x: 1 + 0 * x[:, 0], vertices))
    assert quadgen.verify(moved, digits=30)
    assert np.array_equal(moved.to_frame("biunit").points, rule.points)

    np.savetxt(path := tmp_path / "table.txt", np.c_[points, weights], "%.9f")
    loaded = quadgen.load(path, vertices=vertices)
    assert (quadgen.verify(loaded).failures, loaded.element) == ((), element.name)
    assert loaded.points == pytest.approx(rule.points, abs=1e-8)
    for form in "txt", "json", "fortran":
        assert read(export(moved, form, digits=36)).verify(digits=33).failures == ()


def test_the_digits_on_a_cell_are_exact(shipped):
    text = export(shipped("line", 3).to_frame(vertices="0; 1/3"), "csv", digits=38).decode()
    x, weight = map(Fraction, map(Decimal, text.split()[1].split(",")))
    assert max(abs((6 * x - 1) ** 2 - Fraction(1, 3)), abs(weight - Fraction(1, 6))) < 1e-36


@pytest.mark.parametrize(
    ("name", "vertices"), [("pyramid", DIAMOND), ("prism", WEDGE), ("quad", "0,0; 2,0; 2,1; 0,1")]
)
@pytest.mark.parametrize("degree", [2, 4])
def test_another_cell_gets_no_verdict_until_it_is_stated(read, printed, shipped, name, vertices, degree):
    rule = shipped(name, degree).to_frame(vertices=vertices)
    rows = printed(rule.points, rule.weights)
    for told in None, name:
        with pytest.raises(InputError, match="--vertices"):
            read(rows, element=told)
    assert read(rows, frame=vertices).verify().failures == ()


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ("0,0; 1,0", "no element has 2 vertices of 2"),
        ("0,0; 1,0; 0,1; 1,1", "vertex 3 is out of place"),
        ("0,0; 1,1; 2,2; 1,1", "no volume"),
        ("0,0; 1,0; 0,1", "of a triangle, not of a quadrilateral"),
        ("0,0; 1,0; 1,x; 0,1", "'x'"),
        ("0,0; 1,0; 1,1/0; 0,1", "'1/0'"),
        (3, "a row of numbers"),
    ],
)
def test_vertices_that_are_no_cell(shipped, vertices, message):
    with pytest.raises(InputError, match=message):
        shipped("quad", 3).to_frame(vertices=vertices)


@pytest.mark.parametrize(
    ("name", "shrinks"), [("tri", (0, 1)), ("tet", (0, 1, 2)), ("prism", (0, 1, 0)), ("pyramid", (0, 0, 2))]
)
@pytest.mark.parametrize("unit", [False, True])
def test_collapsed_coordinates_with_the_jacobian_in_the_weights_or_not(read, printed, name, shrinks, unit):
    jacobi = [(x, w / 2**a) for a in shrinks for x, w in [roots_jacobi(3, a, 0)]]
    for lines, degree in (jacobi, 5), ([leggauss(3)] * len(shrinks), 5 - max(shrinks)):
        points = np.array(list(product(*(x for x, _ in lines))))
        weights = np.prod(list(product(*(w for _, w in lines))), axis=1)
        rows = printed((points + 1) / 2, weights / 2 ** len(shrinks)) if unit else printed(points, weights)
        report = read(rows, element=name, frame="collapsed").verify(allow="asymmetric")
        assert (report.failures, report.degree) == ((), degree)


def test_a_gauss_product_collapses_onto_several_elements(read, printed):
    x, w = leggauss(3)
    rows = printed(list(product(x, x, x)), np.prod(list(product(w, w, w)), axis=1))
    with pytest.raises(InputError, match="choose --elem tet or"):
        read(rows, frame="collapsed")


def test_a_repaired_table_goes_back_on_its_own_cell(run, shipped):
    rule, cell = shipped("pyramid", 4).to_frame(vertices=DIAMOND), DIAMOND.replace(" ", "")
    right = np.c_[rule.points, rule.weights]
    np.savetxt("table.txt", np.where(right == right[-1, 2], right + 3e-5, right), "%.16f")
    assert run(f"verify table.txt --vertices {cell}").exit_code == 1
    (record,) = json.loads(run(f"refine table.txt --vertices {cell} -o out.h5 --json").stdout)
    assert (record["only_nearby"], record["points_moved"]) == (False, pytest.approx(3e-5))
    assert run(f"export out.h5 --vertices {cell} -o back.txt").exit_code == 0
    assert np.abs(np.loadtxt("back.txt")[:, None] - right).max(axis=2).min(axis=0).max() < 1e-14


@pytest.mark.parametrize("command", ["import", "solve", "bounds", "plot"])
def test_other_commands_take_vertices(run, refused, shipped, command):
    Path("table.csv").write_bytes(export(shipped("tri", 4).to_frame(vertices="0,0;3,0;3,1"), "csv"))
    assert run(f"{command} table.csv --vertices 0,0;3,0;3,1").exit_code == 0
    assert "not both" in refused(f"{command} table.csv --vertices 0,0;3,0;3,1 --frame unit")
