"""The moments choose the layout: a good table passes in any, and a mistyped one in none."""

import io
import json
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.rule import exact_values

RULES = [
    *(("tri", degree) for degree in (2, 6, 13)),
    *(("tet", degree) for degree in (2, 5)),
    *(("pent", 3), ("line", 7), ("quad", 7), ("hex", 5), ("prism", 4), ("pyramid", 4)),
]


def lines(rows, form="%s", between=" "):
    return "\n".join(form % between.join(row) for row in rows)


def points(rows):
    return [row[:-1] for row in rows]


def weights(rows):
    return [row[-1:] for row in rows]


def npy(rows):
    buffer = io.BytesIO()
    np.save(buffer, np.array(rows, dtype=float))
    return buffer.getvalue()


def flat(rows, length):
    entries = [entry for row in rows for entry in row]
    return [entries[start : start + length] for start in range(0, len(entries), length)]


# Each takes a row of entries for each node.
NODE_LAYOUTS = {
    "rows": lines,
    "weight first": lambda r: lines([[row[-1], *row[:-1]] for row in r]),
    "numbered": lambda r: lines([[str(n), *row] for n, row in enumerate(r, start=1)]),
    "zero column": lambda r: (
        f"Node nodes[{len(r)}] = {{\n"
        + "\n".join(f"  {{{{{', '.join(row[:-1])}, 0.}}, {row[-1]}}}," for row in r)
        + "};"
    ),
    "a vector a coordinate": lambda r: "\n".join(
        f"{name} = [{', '.join(column)}];"
        for name, column in zip("abcdef", zip(*r, strict=True), strict=False)
    ),
    "points, then weights": lambda r: f"{lines(points(r))}\n\n{lines(weights(r))}",
    "counted weights, then points": lambda r: f"{len(r)}\n{lines(weights(r))}\n\n{lines(points(r))}",
    "flat": lambda r: f"double rule[] = {{\n{lines(flat(r, 7), '%s,', ', ')}\n}};",
    "YAML": lambda r: (
        "dim: 2\nresidual: '1.2e-16'\ncoordinates:\n"
        + lines(points(r), "  - ['%s']", "', '")
        + f"\nweights:\n{lines(weights(r), '  - %r')}"
    ),
    "YAML records": lambda r: (
        "nodes:\n" + "\n".join(f"- point: [{', '.join(row[:-1])}]\n  weight: {row[-1]}" for row in r)
    ),
    "wrapped points": lambda r: (
        f"x = [\n{lines(points(r), '  Point(%s),', ', ')}\n]\n" + f"w = [{', '.join(row[-1] for row in r)}]"
    ),
    "weight on the next line": lambda r: "\n".join(
        f"{{{{{', '.join(row[:-1])}}},\n {row[-1]}}}," for row in r
    ),
    "weight times a constant": lambda r: "\n".join(
        f"{{{row[-1]} * VOLUME, {{{', '.join(row[:-1])}}}}}," for row in r
    ),
    "assignments": lambda r: "\n".join(
        " ".join(f"q[{n}][{k}] = {entry}L;" for k, entry in enumerate(row)) for n, row in enumerate(r)
    ),
    "flat JSON": lambda r: json.dumps({"w": [row[-1] for row in r], "x": flat(points(r), 10**6)[0]}),
}
ORBIT_LAYOUTS = {
    "orbits, weight first": lambda r, sizes: "weight a b\n" + lines([[row[-1], *row[:-1]] for row in r]),
    "orbits with their sizes": lambda r, sizes: lines(
        [[*row, str(n)] for row, n in zip(r, sizes, strict=True)]
    ),
    "orbits with a flag": lambda r, sizes: "% 1 for a full orbit\n" + lines(r, "1, %s", ", "),
    "orbits with their weights": lambda r, sizes: lines(
        [[*row[:-1], f"{Decimal(row[-1]) * n:f}"] for row, n in zip(r, sizes, strict=True)]
    ),
}
LAYOUTS = [*NODE_LAYOUTS, *ORBIT_LAYOUTS]


def rows_of(rule, frame, digits=16):
    values = np.column_stack(exact_values(rule, frame))
    return [[f"{Decimal(f'{round(value * 10**digits)}e-{digits}'):f}" for value in row] for row in values]


def table(rule, layout, frame="unit", digits=16, slip=None):
    """`slip` is a row, a column, a decimal place, and what to add to the digit there."""
    rows, sizes = rows_of(rule, frame, digits), rule.orbits.sizes.tolist()
    if layout in ORBIT_LAYOUTS:
        rows = [rows[end - 1] for end in np.cumsum(sizes)]
    if slip:
        row, column, place, step = slip
        row = rows[row % len(rows)]
        entry = row[(column := column % len(row))]
        at = entry.index(".") + place
        row[column] = f"{entry[:at]}{(int(entry[at]) + step) % 10}{entry[at + 1 :]}"
    return ORBIT_LAYOUTS[layout](rows, sizes) if layout in ORBIT_LAYOUTS else NODE_LAYOUTS[layout](rows)


def assert_same(found, rule, error=1e-14):
    report = found.verify()
    assert (report.failures, report.element, report.nodes) == ((), rule.element, rule.nodes)
    assert report.degree >= rule.degree
    ours, theirs = (np.column_stack([each.points, each.weights]) for each in (found.rule, rule))
    assert np.abs(ours[:, None] - theirs).max(axis=2).min(axis=0).max() < error


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_a_layout_passes_and_fails_with_a_typo(read, shipped, layout):
    for number, (element, degree) in enumerate(RULES[LAYOUTS.index(layout) % 3 :: 3]):
        rule = shipped(element, degree)
        known = frames.frames_of(element_named(element))
        frame = known[(number + len(layout)) % len(known)]
        assert_same(read(table(rule, layout, frame)), rule)
        report = read(table(rule, layout, frame, slip=(-1, number, 7, 3))).verify()
        assert (report.ok, report.element) == (False, element)


@st.composite
def printings(draw):
    element = draw(st.sampled_from(ELEMENTS))
    degree = draw(st.integers(2, 24 // element.dimension))
    how = draw(st.sampled_from(LAYOUTS)), draw(st.sampled_from(frames.frames_of(element)))
    return element.name, degree, *how, draw(st.integers(8, 38))


@settings(max_examples=40)
@given(printings())
def test_any_rule_in_any_layout_at_any_precision_passes(read, shipped, printing):
    rule, digits = shipped(*printing[:2]), printing[-1]
    assert_same(read(table(rule, *printing[2:])), rule, max(10.0 ** (2 - digits), 1e-14))


@given(printings(), st.tuples(st.integers(0, 999), st.integers(0, 5), st.integers(1, 4), st.integers(1, 9)))
@pytest.mark.slow
def test_with_one_early_digit_changed_it_does_not(read, shipped, printing, slip):
    text = table(shipped(*printing[:2]), *printing[2:], slip)
    try:
        assert not read(text).verify()
    except InputError as error:
        # A gross slip in a row that stands for a whole orbit can leave no evidence.
        assert slip[2] <= 3
        assert "under any reading tried" in str(error)


@pytest.mark.parametrize(("element", "degree"), [("tri", 4), ("tet", 5), ("quad", 5), ("pyramid", 3)])
def test_a_gross_fault_in_one_row_is_a_verdict(read, shipped, element, degree):
    rows = rows_of(shipped(element, degree), "unit")
    *kept, last = rows
    for faulty in kept, [*rows, last], [*kept, [*last[:-1], "7.5"]], [*kept, ["31.25", *last[1:]]]:
        report = read(faulty).verify()
        assert (report.ok, report.element) == (False, element)


@pytest.mark.parametrize(("element", "degree"), RULES[1::2])
def test_npy_by_rows_and_by_columns(read, shipped, element, degree):
    rows = rows_of(rule := shipped(element, degree), "biunit", 20)
    assert_same(read(npy(rows)), rule)
    assert_same(read(npy(list(zip(*rows, strict=True)))), rule)
    rows[-1][0] = str(float(rows[-1][0]) + 1e-9)
    assert not read(npy(rows)).verify()


@pytest.mark.parametrize(("element", "degree"), [("tri", 1), ("tri", 9), ("tet", 2), ("tet", 6)])
def test_the_equilateral_frame(read, printed, shipped, element, degree):
    a, b = 3**-0.5, 6**-0.5
    corners = np.array([[-1, -a, -b], [1, -a, -b], [0, 2 * a, -b], [0, 0, 3 * b]])
    rule = shipped(element, degree)
    corners = corners[: rule.dimension + 1, : rule.dimension]
    volume = abs(np.linalg.det(corners[1:] - corners[0])) / {"tri": 2, "tet": 6}[element]
    moved = rule.to_frame("barycentric")
    rows = printed(moved.points @ corners, moved.weights * volume)
    assert_same(read(rows), rule)
    assert "equilateral frame" in read(rows, frame="equilateral").reading
    if degree > 1:
        rows[-1][0] = f"{float(wanted := rows[-1][0]) + 1e-6:.16f}"
        assert f"symmetry asks for {wanted[:8]}".rstrip("0.") in read(rows).verify().failures[-1]


def test_what_was_passed_over_is_said(read, shipped):
    rule = shipped("tri", 6)
    assert "passed over the name VOLUME" in read(table(rule, "weight times a constant")).reading
    assert "passed over column 3" in read(table(rule, "zero column")).reading
    assert "took line 1 for text" in read(table(rule, "orbits, weight first")).reading


def test_a_wrong_count_of_an_orbit_fails(read, shipped):
    (failure,) = read(table(shipped("tri", 8), "orbits with their sizes")[:-1] + "3").verify().failures
    assert "line 5 gives a count of 3, but its orbit has 6 nodes" in failure


def test_a_wrong_sign_is_not_hidden_by_taking_nodes_for_orbits(read, printed):
    x, w = np.polynomial.legendre.leggauss(3)
    y, v = np.polynomial.legendre.leggauss(4)
    # A rule with no symmetry at all: one Gauss product on each of two unequal halves.
    nodes = [
        (s * a + c, b, s * p * q)
        for s, c in ((0.3, -0.7), (0.7, 0.3))
        for (a, p), (b, q) in product(zip(x, w, strict=True), zip(y, v, strict=True))
    ]
    rows = np.array(nodes)
    assert read(printed(rows[:, :2], rows[:, 2])).verify(allow="asymmetric")
    rows[0, 0] *= -1
    assert not read(printed(rows[:, :2], rows[:, 2])).verify(allow="asymmetric")


def generators(rule, form):
    """Rows that only their own code can expand: an orbit's distinct coordinates but one, and a weight."""
    rows = rows_of(rule, "barycentric")
    return [
        form(sorted(set(rows[end - 1][:-1]))[:-1], rows[end - 1][-1]) for end in np.cumsum(rule.orbits.sizes)
    ]


UNREAD = {
    "calls": lambda r: "\n".join(generators(r, lambda x, w: f"rule.add{len(x)}({', '.join([*x, w])});")),
    "zero filled": lambda r: "\n".join(
        generators(r, lambda x, w: f"{{{', '.join([*x, *'0' * 4][:4])}, {w}}},")
    ),
    "keys": lambda r: json.dumps({"degree": r.degree, "s": generators(r, lambda x, w: [w, *x])}),
    "points alone": lambda r: lines(points(rows_of(r, "unit"))),
    "weights alone": lambda r: lines(weights(rows_of(r, "barycentric"))),
}


@pytest.mark.parametrize("layout", UNREAD)
def test_a_sound_file_that_is_not_understood_gets_no_verdict(read, layout):
    for element, degree in ("tri", 2), ("tri", 4), ("tri", 5), ("tet", 2):
        try:
            assert read(UNREAD[layout](quadgen.rule(element, degree))).verify(), (element, degree)
        except InputError as error:
            assert "damaged" not in str(error)
            assert ("print each rule" if layout == "calls" else "cat points.txt") in str(error)


@pytest.mark.parametrize("layout", ["rows", "points, then weights", "zero column", "wrapped points"])
@pytest.mark.parametrize("between", ["\n\n", "\n4 6\n"])
def test_two_rules_are_not_taken_for_one(read, shipped, layout, between):
    with pytest.raises(InputError, match=r"more than one rule|print each rule"):
        read(between.join(table(shipped("tri", degree), layout) for degree in (2, 4)))


@pytest.mark.parametrize(
    ("text", "element", "nodes", "ok"),
    [
        # Cut up by columns, these numbers are an exact rule with weights of zero.
        ("1 0 0 1/3\n0 1 0 1/3\n0 0 1 1/3", "tri", 3, True),
        # Half of these rows sum to 1, as an interval's barycentric coordinates do.
        (
            "0.21132 0.21132 0.25\n0.21132 0.78868 0.25\n0.78868 0.21132 0.25\n0.78868 0.78868 0.2509",
            "quad",
            4,
            False,
        ),
        ("-0.774597\n0.000000\n0.834597\n\n0.555556\n0.888889\n0.555556", "line", 3, False),
    ],
)
def test_small_tables_that_come_near_to_another_reading(read, text, element, nodes, ok):
    report = read(text).verify(allow="boundary")
    assert (report.element, report.nodes, report.ok) == (element, nodes, ok)


def test_a_single_precision_array_is_judged_as_one(read, shipped):
    buffer = io.BytesIO()
    np.save(buffer, np.array(rows_of(shipped("tri", 2), "unit"), dtype=np.float32))
    report = read(buffer.getvalue()).verify()
    assert (report.failures, report.digits) == ((), 7)
