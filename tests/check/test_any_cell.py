"""No result depends on a cell's size or place."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen import InputError, verify
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.formats.export import export
from quadgen.formats.tables import read_table

# The size along each axis, the distance from the origin, and the digits that doubles have there.
CELLS = {
    "small": ([0.01] * 4, 0, 15),
    "tiny": ([1e-12] * 4, 0, 15),
    "huge": ([1e11] * 4, 0, 15),
    "thin": ([1e-7, 1e3, 1, 1], 0, 15),
    "far": ([1] * 4, 1e6, 9),
}
EVERY_CELL = pytest.mark.parametrize("cell", CELLS)


def placed(element, cell):
    sizes, shift, digits = CELLS[cell]
    sizes = np.array(sizes[: element.dimension], float)
    return frames.vertices(element, "unit") * sizes + shift, sizes, digits


@EVERY_CELL
@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_a_rule_goes_to_any_cell_and_back(element, cell):
    rule, (vertices, sizes, digits) = quadgen.rule(element.name, 4), placed(element, cell)
    moved, unit = rule.to_frame(vertices=vertices), rule.to_frame("unit")
    assert moved.weights / sizes.prod() == pytest.approx(unit.weights, rel=1e-14)
    assert moved.integrate(lambda x: x[:, 0], vertices) == pytest.approx(
        moved.weights @ moved.points[:, 0], rel=1e-14, abs=0
    )
    assert verify(moved).failures == ()
    bare = replace(moved, orbits=None, precise=None)
    assert (verify(bare).failures, verify(bare, degree=6).ok) == ((), False)
    assert digits - 1 <= verify(bare).digits <= digits + 1
    table = read_table(export(moved, "txt"), "table")
    assert (table.verify().failures, table.rule.precise) == ((), None)
    assert digits - 1 <= table.verify().digits <= digits + 1
    assert np.abs(table.rule.points - rule.points).max() < 2 * 10.0**-digits


@pytest.mark.parametrize(("size", "shift"), [(1e-15, 0), (1e6, 0), (1, 1e9)])
@pytest.mark.parametrize("name", ["line", "quad", "tet", "pyramid"])
def test_a_layout_is_found_on_any_cell(name, size, shift):
    rule = quadgen.rule(name, 2)
    moved = rule.to_frame(vertices=frames.vertices(element_named(name), "unit") * size + shift)
    for form in "json", "npz", "fortran":
        table = read_table(export(moved, form), "table")
        assert table.verify().failures == ()
        assert np.abs(table.rule.points - rule.points).max() < 1e-15 * (1 + shift)


def test_the_weight_sum_may_be_any_cells_volume(run):
    run("export --elem tet --degree 2 --vertices 0,0,0;1e-6,0,0;0,1e-6,0;0,0,1e-6 -o a.txt")
    assert [run(f"verify a.txt --weight-sum {total}").exit_code for total in ("1e-18/6", "1e-18")] == [0, 1]


@pytest.mark.parametrize("form", ["%r", "%.18e"])
@pytest.mark.parametrize(("name", "degree"), [("pent", 1), ("tri", 9), ("line", 9)])
def test_doubles_on_a_far_cell_claim_no_more_than_they_hold(name, degree, form):
    """Just above a power of two, they lie furthest apart for their seventeen digits."""
    moved = quadgen.rule(name, degree).to_frame(vertices=frames.vertices(element_named(name), "unit") + 2**21)
    rows = np.c_[moved.points, moved.weights / moved.weights.sum()].tolist()
    text = "\n".join(" ".join(form % value for value in row) for row in rows)
    assert read_table(text.encode(), "table", frame=moved.frame, degree=degree).verify().failures == ()


@EVERY_CELL
@pytest.mark.parametrize("printed", [None, 13, 36])
def test_a_slip_shows_on_any_cell(cell, printed):
    vertices, sizes, digits = placed(element_named("tri"), cell)
    text = export(quadgen.rule("tri", 4).to_frame(vertices=vertices), "txt", digits=printed).decode()
    assert read_table(text.encode(), "table").verify().failures == ()
    x = text.splitlines()[-1].split()[0]
    slip = Fraction(sizes[0]) / 10 ** (digits - 15 + (printed or 15) - 5)
    wrong = f"{int((Fraction(x) + slip) * 10**60)}e-60"
    assert not read_table(wrong.join(text.rsplit(x, 1)).encode(), "table").verify()


@EVERY_CELL
@pytest.mark.parametrize("name", ["line", "tri", "tet", "quad", "hex", "prism"])
def test_an_operator_scales_with_its_cell(name, cell):
    rule, (vertices, sizes, _) = quadgen.rule(name, 3, sbp=True), placed(element_named(name), cell)
    moved = rule.to_frame(vertices=vertices)
    assert verify(moved).failures == ()
    expected = quadgen.operators(rule.to_frame("unit")).D
    assert np.abs(quadgen.operators(moved).D * sizes[:, None, None] - expected).max() < 1e-11


@pytest.mark.parametrize(
    ("vertices", "message"),
    [
        ("1e9,0; 1000000000.000001,0; 1000000000.000002,1e-6; 1e9,1e-6", "vertex 3 is out of place"),
        ("0,0; 1,0; 1,2e-15; 0,1e-15", "vertex 3 is out of place"),
        ("0,0; 1e-20,1e-20; 3e-20,3e-20; 2e-20,2e-20", "no volume"),
        ("0,0; 1e-99,0; 1e-99,1; 0,1", "volume is outside the limits"),
        ("0,0; 1e999,0; 1e999,1; 0,1", "up to 1e45"),
        ("0,0; 10²,0; 100,1; 0,1", "'10²'"),
        ("0,0; \u0663,0; 3,1; 0,1", "give numbers such as"),
    ],
)
def test_vertices_that_are_no_cell_at_any_size(vertices, message):
    with pytest.raises(InputError, match=message):
        quadgen.rule("quad", 3).to_frame(vertices=vertices)


def test_full_width_vertices_are_the_plain_ones(run):
    plain = "0,0;2.5,0;-1,1/3"
    wide = "".join(chr(ord(character) + 0xFEE0) for character in plain)
    for name, vertices in ("plain", plain), ("wide", wide):
        assert run(f"export --elem tri --degree 2 --vertices {vertices} -o {name}.txt").exit_code == 0
    assert Path("wide.txt").read_text() == Path("plain.txt").read_text()


def test_very_long_vertices_work_or_are_refused(run, refused):
    x = "1." + "3" * 1530
    assert run(f"export --elem tri --degree 2 --vertices 0,0;{x},0;0,{x} -o a.txt").exit_code == 0
    assert run("verify a.txt").exit_code == 0
    line = f"export --elem tet --degree 2 --vertices 0,0,0;{x},0,0;0,{x},0;0,0,{x}"
    assert "too many digits" in refused(line)
