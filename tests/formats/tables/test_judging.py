"""What a table is taken for, and the verdict at the precision it was printed with."""

from decimal import Decimal
from itertools import product

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.check.recovery import with_orbits
from quadgen.formats.export import export

FRAMES = ("biunit", "unit", "barycentric")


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
    with pytest.raises(InputError, match=r"--frame biunit or .* --frame unit"):
        read("0 0 1")
    assert read("0 0 1", frame="biunit").rule.points.tolist() == [[0, 0]]


def test_flags_override_what_is_inferred(read, rows):
    assert not read(rows, frame="biunit").verify()
    assert not read(rows, degree=12).verify()
    assert not read([["# Degree: 12"], *rows]).verify()
    assert read([["# Degree: 12"], *rows], degree=8).verify()
    with pytest.raises(InputError, match="3 columns is no tetrahedron rule"):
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


def test_short_numbers_printed_at_length_say_how_few_digits_hold(read, printed, rule):
    report = read(printed(rule.points.round(8), rule.weights.round(8))).verify()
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
    for line, column in product(range(1, len(clean), 4), range(len(clean[0]))):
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
    for entries in orbits:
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


@pytest.mark.parametrize(
    ("form", "element", "degree"),
    [
        (form, element, degree)
        for form in ("txt", "csv", "json", "npz", "pyfr", "compact")
        for element, degree in (("tri", 1), ("tri", 5), ("tet", 1), ("tet", 4), ("pent", 3))
        if (form, element) != ("pyfr", "pent")
    ],
)
def test_every_data_export_reads_back(read, solved, form, element, degree):
    rule = quadgen.refine(solved(element, degree), 40)
    for frame, digits in product([None] if form in ("pyfr", "compact") else FRAMES, [None, 9, 40]):
        table = read(export(rule, form, frame=frame, digits=digits))
        report = table.verify(digits=38 if digits == 40 else None)
        assert (report.failures, report.element, report.nodes) == ((), element, rule.nodes), (frame, digits)
        assert report.degree >= degree
        assert np.sort(table.rule.weights) == pytest.approx(np.sort(rule.weights), rel=1e-8)
        if (frame, digits) == ("biunit", None):
            assert np.array_equal(table.rule.points, rule.points)
            assert np.array_equal(table.rule.weights, rule.weights)
