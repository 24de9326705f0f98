"""What a table is taken for, and the verdict at the precision it was printed with."""

from dataclasses import replace
from decimal import Decimal
from itertools import cycle, product

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.elements.frames import frames_of
from quadgen.elements.shapes import ELEMENTS
from quadgen.formats.export import export
from quadgen.quadrature.recovery import with_orbits

FRAMES = ("biunit", "unit", "barycentric")
FORMS = ("txt", "csv", "json", "npz", "pyfr", "compact", "c", "fortran", "julia", "rust", "python", "matlab")


def mistyped(entry, place):
    return f"{Decimal(entry) + Decimal(10) ** -place:f}"


@pytest.mark.parametrize(("element", "degree"), [("tri", 1), ("tri", 7), ("tet", 2), ("tet", 5), ("pent", 3)])
def test_element_frame_weight_column_scale_and_degree_are_inferred(read, printed, solved, element, degree):
    rule = solved(element, degree)
    for frame, sum_to_one, weight_first in product(FRAMES, (False, True), (False, True)):
        moved = rule.to_frame(frame)
        columns = moved.points, moved.weights / (moved.weights.sum() if sum_to_one else 1)
        table = read(printed(*(columns[::-1] if weight_first else columns)))
        assert (table.rule.element, table.origin.frame, table.verify().failures) == (element, frame, ())
        assert table.rule.degree == quadgen.verify(rule).exact_degree
        assert table.rule.points == pytest.approx(rule.points, abs=1e-15)
        assert table.rule.weights == pytest.approx(rule.weights, abs=1e-15)
        assert table.rule.orbits.counts == rule.orbits.counts


def test_two_readings_that_fit_name_the_flag_that_settles_it(read):
    with pytest.raises(InputError, match="tri --frame equilateral or --elem quad --frame biunit"):
        read("0 0 1")
    assert read("0 0 1", element="quad").rule.points.tolist() == [[0, 0]]


def test_flags_override_what_is_inferred(read, rows):
    assert not read(rows, element="tri", frame="biunit").verify()
    assert not read(rows, degree=12).verify()
    assert not read([["# Degree: 12"], *rows]).verify()
    assert read([["# Degree: 12"], *rows], degree=8).verify()
    with pytest.raises(InputError, match="are no tetrahedron rule"):
        read(rows, element="tet")


@pytest.mark.parametrize("heading", ["frame: biunit", "element: tet", "weight sum: 1"])
def test_a_heading_that_the_numbers_contradict_is_a_fault(read, rows, heading):
    (failure,) = read([["#", heading], *rows]).verify().failures
    assert failure.startswith("heading: the file states")


@pytest.mark.parametrize("factor", [0.5, 4])
def test_an_unconventional_weight_sum_is_a_finding_and_is_not_rescaled(read, printed, rule, factor):
    table = read(printed(rule.points, rule.weights * factor))
    (failure,) = table.verify().failures
    assert f"neither 1/2 nor 1; times {1 / factor:g} they would be exact" in failure
    assert table.rule.weights.sum() == pytest.approx(2 * factor)


@pytest.mark.parametrize("digits", [5, 8, 12])
@pytest.mark.parametrize(("element", "degree"), [("tri", 15), ("tet", 7)])
def test_a_short_table_is_exact_to_its_degree_to_its_digits(read, printed, solved, element, degree, digits):
    true_degree = quadgen.verify(solved(element, degree)).exact_degree
    for frame in FRAMES:
        rule = solved(element, degree).to_frame(frame)
        forms = f"%.{digits}f", f"%.{digits - 1}e", f"%.{digits}g"
        cut_off = [[entry[: digits - 16] for entry in row] for row in printed(rule.points, rule.weights)]
        for rows in *(printed(rule.points, rule.weights, form) for form in forms), cut_off:
            table = read(rows)
            report = table.verify(allow="boundary" if digits == 5 else ())
            assert (report.failures, report.exact_degree, report.digits) == ((), true_degree, digits)
            assert not table.verify(digits=digits + 1, allow="boundary")


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.25f", "%r0000"])
def test_a_double_printed_at_length_is_a_double(read, printed, rule, form):
    table = read(printed(rule.points, rule.weights, form))
    assert (table.verify().failures, table.rule.precise) == ((), None)


def test_few_good_digits_among_many_say_how_few_hold(read, printed, rule):
    report = read(printed(rule.points.astype("f4"), rule.weights.astype("f4"))).verify()
    assert (report.ok, report.degree) == (False, read(printed(rule.points, rule.weights)).rule.degree)
    assert 6 <= report.digits <= 8


@pytest.mark.parametrize(("text", "digits"), [("0.25 0.25 0.25 1", 16), ("-5.000e-1 " * 3 + "1.333e0", 3)])
def test_one_node_tables(read, text, digits):
    report = read(text).verify()
    assert (report.ok, report.element, report.digits) == (True, "tet", digits)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("place", [3, 6, 11])
def test_one_wrong_digit_anywhere_fails_and_its_line_is_named(read, printed, rule, frame, place):
    moved = rule.to_frame(frame)
    clean = printed(moved.points, moved.weights)
    degree = read(clean).rule.degree
    for line, column in product(range(place, len(clean), 8), range(len(clean[0]))):
        rows = [list(row) for row in clean]
        rows[line][column] = mistyped(rows[line][column], place)
        report = read(rows).verify(allow="negative,outside,asymmetric")
        assert (report.ok, report.degree) == (False, degree)
        assert report.digits <= place
        assert any(f"line {line + 1}:" in fault for fault in report.failures + report.allowed)


@pytest.mark.parametrize(("digits", "place"), [(None, 2), (None, 6), (None, 11), (8, 5)])
def test_a_slip_in_a_whole_orbit_does_not_pass_as_a_lower_degree(read, rule, digits, place):
    text = export(rule, "compact", digits=digits).decode()
    lines = [line.strip("[").replace("]", "").replace(",", "").split() for line in text.splitlines()]
    lines = [entries for entries in lines if entries and entries[0] != "#"]
    orbits = [entries for entries in lines if "." in entries[0]]
    assert read(lines).verify()
    for entries in orbits[place % 2 :: 2]:
        for column, entry in enumerate(entries):
            entries[column] = mistyped(entry, place)
            assert not read(lines).verify()
            entries[column] = entry


def test_a_lost_or_repeated_row_fails(read, rows):
    assert "has no image at" in read(rows[:-1]).verify().failures[-1]
    assert f"line {len(rows) + 1} repeats the point of line 3" in read([*rows, rows[2]]).verify().failures[-1]


def test_a_mistyped_node_is_kept_until_its_orbits_are_asked_for(read, rows, rule):
    rows[-1][0] = mistyped(rows[-1][0], 6)
    imported = read(rows).rule
    assert imported.to_frame("unit").points[-1, 0] == pytest.approx(float(rows[-1][0]), abs=1e-15)
    assert with_orbits(imported).to_frame("unit").points[:, 0].sum() == pytest.approx(
        rule.points[:, 0].sum(), abs=1e-13
    )


def test_a_long_table_is_checked_in_all_its_digits(read, solved):
    text = export(quadgen.refine(solved("tri", 4), 60), "pyfr", digits=60).decode()
    rows = [line.split() for line in text.splitlines()]
    assert (read(rows).verify().ok, read(rows).verify().digits >= 58) == (True, True)
    rows[-1][0] = rows[-1][0][:40] + str((int(rows[-1][0][40]) + 5) % 10) + rows[-1][0][41:]
    report = read(rows).verify()
    assert f"line {len(rows)} differs from the rest of its orbit" in report.failures[0]
    assert 36 <= report.digits <= 41


@pytest.mark.parametrize(("element", "degree"), [("tri", 8), ("tet", 5), ("hex", 7), ("line", 11)])
@pytest.mark.parametrize("form", ["%.11e", "%.10f"])
def test_zeros_that_pad_every_number_are_not_digits(read, printed, shipped, element, degree, form):
    rule = shipped(element, degree).to_frame("unit")
    short = printed(rule.points, rule.weights, form)
    rows = [[f"{Decimal(entry):.16f}" for entry in row] for row in short]
    report = read(rows).verify()
    assert (report.failures, report.digits) == ((), read(short).verify().digits)
    rows[-1][0] = mistyped(rows[-1][0], 7)
    assert not read(rows).verify()


@pytest.mark.parametrize(
    "claim",
    [
        "Degree of precision %d", "degree of exactness: %d", "total degree: %d", "a degree-%d rule",
        "exact for polynomials of degree up to %d", "strength %d", "DEGREE = %d", "degree p = %d", "deg. %d",
        "degree <= %d", "degree_of_precision: %d", "algebraic precision %d", "%dth degree",
    ],
)  # fmt: skip
def test_a_stated_degree_is_checked(read, rows, claim):
    true = read(rows).rule.degree
    assert "as the file states" in read([["#", claim % true], *rows]).reading
    report = read([[claim % (true + 1)], *rows]).verify()
    assert (report.ok, report.degree, report.exact_degree) == (False, true + 1, true)


@pytest.mark.parametrize("claim", ["# rule of order %d", "order: %d", "%dth-order rule"])
def test_a_stated_order_that_differs_is_a_warning(read, rows, claim):
    true = read(rows).rule.degree
    assert read([[claim % true], *rows]).warnings == ()
    table = read([[claim % (true + 1)], *rows])
    assert table.verify()
    assert table.warnings == (f"the file says order {true + 1}, and its moments show degree {true}",)


def test_a_stated_symmetry_is_the_one_checked(read, printed):
    # Gauss's 2 by 3 points have the mirrors of a rectangle.
    (x, u), (y, v) = map(np.polynomial.legendre.leggauss, (2, 3))
    rows = printed(np.array(list(product(x, y))), np.outer(u, v).ravel())
    assert (read(rows).verify().ok, read(rows).verify(allow="asymmetric").ok) == (False, True)
    report = read([["# symmetry: central"], *rows]).verify()
    assert (report.ok, report.symmetry, report.symmetric) == (True, "central", False)
    assert not read([["# symmetry: rotation"], *rows]).verify()


@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
def test_every_export_reads_back(read, shipped, element):
    cases = zip(cycle(frames_of(element)), cycle([None, 9, 36, None, 36]), cycle([4, 1, 3]), FORMS)
    for frame, digits, degree, form in cases:
        if (form, element.name) == ("pyfr", "pent"):
            continue
        rule, frame = shipped(element.name, degree), None if form in ("pyfr", "compact") else frame
        table = read(export(rule, form, frame=frame, digits=digits))
        report = table.verify(digits=34 if digits == 36 else None)
        assert (report.failures, report.element, report.nodes) == ((), element.name, rule.nodes), form
        assert report.degree >= degree
        assert np.sort(table.rule.weights) == pytest.approx(np.sort(rule.weights), rel=1e-8)
    table = read(export(rule, "txt"))
    assert np.array_equal(table.rule.points, rule.points)
    assert np.array_equal(table.rule.weights, rule.weights)


@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
def test_an_export_reads_back_with_its_symmetry(read, shipped, element):
    for group, form in zip(element.groups, cycle(["txt", "json", "npz"])):
        rule = with_orbits(replace(shipped(element.name, 3), symmetry=group.name, orbits=None))
        for report in (read(export(rule, each)).verify() for each in ("compact", form)):
            assert (report.failures, report.symmetry, report.nodes) == ((), group.name, rule.nodes)
