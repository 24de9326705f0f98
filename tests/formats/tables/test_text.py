"""A file as people save it reads the same as a clean one, and a damaged row is never skipped."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quadgen import InputError
from quadgen.formats.hdf5_fields import MAX_FILE_NODES


def joined(rows, between=" ", row="%s", end="\n"):
    return end.join(row % between.join(entries) for entries in rows)


def numbers(rows):
    return np.array(rows, dtype=float)


SAVED = {
    "byte-order mark": lambda r: joined(r).encode("utf-8-sig"),
    "UTF-16": lambda r: joined(r, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda r: joined(r).encode("utf-16-be"),
    "UTF-32 unmarked": lambda r: joined(r).encode("utf-32-le"),
    "UTF-32": lambda r: joined(r).encode("utf-32"),
    "code page": lambda r: f"Règle à nœuds\n{joined(r)}".encode("cp1252"),
    "Cyrillic code page": lambda r: f"# Правило… узлы\n{joined(r)}".encode("cp1251"),
    "old Mac": lambda r: joined(r, end="\r"),
    "title and header": lambda r: f"Table 3.1: a rule of 1985\n\nX,Y,Weight\n{joined(r, ',')}",
    "units": lambda r: f"x,y,w\n-,-,-\n{joined(r, ',')}",
    "bold": lambda r: joined(r, "** | **", "| **%s** |"),
    "version": lambda r: f"Version 1.2\n{joined(r)}",
    "count": lambda r: f"{len(r)}\n{joined(r)}",
    "total": lambda r: f"{joined(r, ',')}\nTotal,,0.5",
    "comments": lambda r: "/* 0.1 0.2\n0.3 */\n% a\n! b\n" + joined(r, row="%s # 0.5 0.5"),
    "empty rows": lambda r: joined(r, ",", end="\n,,\n\n"),
    "decimal commas": lambda r: "sep=;\n" + joined(r, ";").replace(".", ","),
    "quoted decimal commas": lambda r: joined(r, '","', '"%s"').replace(".", ","),
    "Fortran": lambda r: joined(r, "D0, ", "%s_dp, &"),
    "C": lambda r: f"static const double q[{len(r)}][3] = {{\n{joined(r, ', ', '  {%s},')}\n}};",
    "NumPy": lambda r: f"np.array([{joined(r, ', ', '[%s]', ', ')}])",
    "tuples": lambda r: joined(r, ", ", "(%s),"),
    "Matlab": lambda r: f"Q = [{joined(r, end='; ')}];",
    "LaTeX": lambda r: "$x$ & $y$ & $w$ \\\\ \\hline\n" + joined(r, " & ", "%s \\\\"),
    "Markdown": lambda r: "| x | y | w |\n|---|:-:|---|\n" + joined(r, " | ", "| %s |"),
    "pandas": lambda r: ",0,1,2\n" + joined([[str(n), *row] for n, row in enumerate(r)], ","),
    "labels first": lambda r: joined(r, row="S21 %s"),
    "labels last": lambda r: "x,y,w,note\n" + joined(r, ",", "%s,checked"),
    "named columns": lambda r: "W Y X\n" + joined([row[::-1] for row in r]),
    "weight in the middle": lambda r: "x w y\n" + joined([[x, w, y] for x, y, w in r]),
    "a node a column": lambda r: joined(zip(*r, strict=True)),
    "a number a line": lambda r: "centroid numS21\ntrue (1) 3 (3)\n\n" + joined(r, "\n", end="\n\n"),
    "front matter": lambda r: "--\ndomain: triangle\norder: 8\n--\n" + joined(r, " | "),
    "two arrays": lambda r: (
        f"points\n{joined([row[:2] for row in r])}\nweights\n{joined([row[2:] for row in r])}"
    ),
    "long blanks": lambda r: " " * 200_000 + "title\n" + joined(r),
    "JSON rows": lambda r: json.dumps(numbers(r).tolist(), indent=1),
    "JSON records": lambda r: json.dumps([{"X": x, "Y": y, "W": w} for x, y, w in r]),
    "JSON by axis": lambda r: json.dumps({"points": numbers(r).T[:2].tolist(), "w": [row[2] for row in r]}),
    "JSON in a fence": lambda r: f"```json\n// a rule\n{json.dumps({'rule': r})}\n```",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_saved_file_reads_as_the_clean_one(read, rows, how):
    clean, table = read(rows), read(SAVED[how](rows))
    assert np.array_equal(table.rule.points, clean.rule.points)
    assert np.array_equal(table.rule.weights, clean.rule.weights)
    assert (table.rule.degree, table.verify().failures) == (clean.rule.degree, ())


@pytest.mark.parametrize(("minus", "encoding"), [("−", "utf-8"), ("−", "utf-16"), ("–", "cp1252")])
@pytest.mark.parametrize("row", ["{} {}", "{};{}", "| **{}** | **{}** |", "{{{}, {}}},"])
def test_a_typeset_minus_is_one_in_any_encoding(read, minus, encoding, row):
    nodes = [("-0.774597", "0.555556"), ("0.000000", "0.888889"), ("0.774597", "0.555556")]
    text = "\n".join(row.format(*node) for node in nodes).replace("-", minus)
    points = read(text.encode(encoding)).rule.points
    assert points.ravel() == pytest.approx([-(0.6**0.5), 0, 0.6**0.5], abs=1e-6)


def test_fractions_exponents_and_a_typeset_minus(read):
    table = read("−2/3 −2/3 2/3\n1/3 -2/3 6.666666666666667D-1\n-2 / 3 1/3 2/3")
    assert table.rule.points.tolist() == [[-2 / 3, -2 / 3], [1 / 3, -2 / 3], [-2 / 3, 1 / 3]]
    assert (table.verify().ok, table.rule.degree) == (True, 2)


@pytest.mark.parametrize("line", [1, 5, -1])
@pytest.mark.parametrize(
    "damage",
    [
        "0.25 0.25",
        "0.25 0.25 0.1 0.1",
        "0.25 0.2S 0.1",
        "O.25 O.25 O.1",
        "0.25 nan 0.1",
        "0.25-, 0.25, 0.1",
        "0.25 0.2.5 0.1",
        "0.25 #REF! 0.1",
        "lost 0 0.1",
        "n/a 0.25001 0.1",
        "about 0.25001 0.25001 0.1",
        "0.25 1/0 0.1",
        "0.25 1e999 0.1",
        "0.2512345 see the note",
    ],
)
def test_a_damaged_row_is_reported_by_line(read, rows, line, damage):
    line = len(rows) if line < 0 else line
    rows[line - 1] = [damage]
    with pytest.raises(InputError, match=f"^table: line {line + 1} is damaged"):
        read([["x y w"], *rows])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("only words", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04 cut short", "truncated or damaged"),
        ("0.5 0.5 1".encode("cp500") * 9, "odd"),
        ("０．５ ０．５ １", "encoding is an odd one"),
        (
            "q = [[0.1666, 0.1666, 0.1666],\n[0.6666, 0.1666, 0.1666],",
            "line 1 is never closed: the file is cut short",
        ),
        ("0.1666 0.1666 0.1666\n0.6666 0.1666 0.1666\n0.1666 0.6", "line 3 is damaged.* cut short"),
        ("(" * 5000 + "0.5", "nested too deeply"),
        ("[[]]", "no rows of numbers"),
        ('{"a": ' + "[" * 5000, "nested too deeply"),
        ("{-cos(0.6), 5.0/9},\n{0.0, 8.0/9},\n{cos(0.6), 5.0/9}", "line 1 holds a formula"),
        ("{1 - a, 0.5},\n{0.2, 0.5}", "line 1 holds a formula"),
        ('{"points": [[0.3, 0.3]],\n"weights": [0.', "line 2 is damaged"),
        ('{"points": [[0.3, 0.3]], "weights": [NaN]}', "row 1 is damaged"),
        ('{"points": [[0.3, 0.3]], "weights": [1, 2, 3]}', "these 5 numbers are no rule"),
        ("S21\n[0.5]", "line 2 is damaged: an S21 orbit takes 2 numbers"),
        ("S31\n[0.1] 0.1\nS21\n[0.1] 0.1", "no S21 orbits"),
        ("/* open\n0.3 0.3 1", "never closed"),
        ("0.3 0.3 0." + "1" * 3000, "limit of 2,100 characters"),
        ("0.3 0.3 0.1\n" * (MAX_FILE_NODES + 1), "limit of 200,000"),
        *((f"{junk}\n" * 1_500_000, "a sample of this file") for junk in ("ab cd", "0.5", "#", "1e-9")),
        ("\n" * 2_000_000, "more lines than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_table_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


PIECES = [*' \n,;[]{}":#/', "0.25", "1/3", "-1", "0", "1e-30", "0.166667", "S1", "S21", "w", "degree 3"]


@settings(max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4))
def test_any_edit_gives_a_verdict_or_a_message(read, edits):
    text = "0.166667 0.166667 1/6\n0.666667 0.166667 1/6\n0.166667 0.666667 1/6"
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        report = read(text).verify()
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert not report.ok or report.max_error < 0.02
