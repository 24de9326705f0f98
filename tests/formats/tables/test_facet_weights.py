"""Tables of summation-by-parts rules, with facet weights and without."""

import json
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import export
from quadgen.quadrature.recovery import with_orbits

# Vertices, midpoints and the centroid, with Simpson's rule on each edge.
NODES = ["0 0 1/40", "1 0 1/40", "0 1 1/40", "0.5 0.5 1/15", "0 0.5 1/15", "0.5 0 1/15", "1/3 1/3 9/40"]
FACETS = ["0 1/6 1/6", "1/6 0 1/6", "1/6 1/6 0", "2/3 0 0", "0 2/3 0", "0 0 2/3", "0 0 0"]
SIMPSON = np.c_[(1 - np.eye(3)) / 6, np.eye(3) * 2 / 3, np.zeros(3)]
BARE = "\n".join(["degree 2", *NODES, ""])
COLUMNS = "\n".join(
    ["degree 2", "x y w facet0 facet1 facet2", *map(" ".join, zip(NODES, FACETS, strict=True))]
)
FOLLOWING = BARE + "Facet rule of degree 3\n-1.0 1/3\n0.0 4/3\n1.0 1/3\n"


@pytest.fixture(scope="module")
def tet():
    return quadgen.rule("tet", 4, sbp=True)


@pytest.mark.parametrize("text", [COLUMNS, FOLLOWING, "sbp: yes\n" + BARE])
def test_a_table_that_says_so_needs_no_flag(read, text):
    table = read(text)
    assert table.verify().ok
    assert table.rule.facet_weights == pytest.approx(SIMPSON)
    assert table.rule.orbits.rows.extra["facet_weights"] is not None


def test_facet_columns_go_by_their_names(read):
    rows = [line.split() for line in COLUMNS.splitlines()[1:]]
    table = read([[row[k] for k in (5, 0, 1, 4, 2, 3)] for row in rows], degree=2)
    assert table.rule.facet_weights == pytest.approx(SIMPSON)


def test_a_column_of_words_may_follow_the_facet_columns(read):
    header, *rows = COLUMNS.splitlines()[1:]
    table = read("\n".join([f"{header} remarks", *(f"{row} checked" for row in rows)]), degree=2)
    assert table.rule.facet_weights == pytest.approx(SIMPSON)


def test_a_title_that_speaks_of_facets_parts_nothing(read):
    table = read(BARE.replace("0.5 0.5", "Nodes on the facets\n0.5 0.5"))
    assert (table.rule.nodes, table.rule.sbp) == (7, False)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (COLUMNS.replace("0 2/3 0", "0 0.6666667666666667 0"), "the rule of facet 1 sums to 1.0000001"),
        (FOLLOWING.replace("4/3", "1.3333353333333333"), "the rule of facet 0 sums to 1.000001"),
        (FOLLOWING.replace("0.0 4/3", "0.0000001000000000 4/3"), "row 2 of the facet's rule is no node"),
    ],
)
def test_printed_facet_weights_are_checked_and_not_mended(read, text, fault):
    assert fault in " ".join(read(text).verify().failures)


def test_missing_facet_weights_are_refused(read, tet):
    with pytest.raises(quadgen.InputError, match="line 6 is damaged"):
        read(COLUMNS.replace("2/3 0 0", "2/3 0"))
    document = json.loads(export(tet, "json"))
    with pytest.raises(quadgen.InputError, match="facet weights, and its nodes need"):
        read(json.dumps(document | {"facet_weights": document["facet_weights"][1:]}))


@pytest.mark.parametrize(
    "form", ["txt", "csv", "json", "npz", "c", "fortran", "julia", "rust", "python", "matlab"]
)
@pytest.mark.parametrize("digits", [None, 30])
def test_exports_read_back(read, tet, form, digits):
    table = read(export(tet, form, digits=digits, operators=not digits and form not in ("txt", "csv")))
    assert "facet weights as printed" in table.reading
    assert table.verify().digits >= (digits or 16) - 2
    assert table.verify().ok
    assert np.array_equal(table.rule.facet_weights, tet.facet_weights)


@pytest.mark.parametrize("form", ["pyfr", "compact"])
@pytest.mark.parametrize("digits", [6, 8, 12, 30])
def test_weights_are_found_at_the_tables_precision(read, tet, form, digits):
    table = read(export(tet, form, digits=digits)).as_kind({"sbp": True})
    assert table.verify().ok
    orbits = table.rule.orbits
    assert np.array_equal(orbits.coordinates == 0, orbits.rows.extra["facet_weights"] > 0)


def test_the_majority_decides_an_orbits_facet_weights(read):
    rule = read(COLUMNS.replace("0 2/3 0", "0 0.6766666666666667 0")).rule
    assert rule.orbits is None
    assert with_orbits(rule).orbits.rows.extra["facet_weights"].max() == 2 / 3


def test_the_commands_take_the_flag(run, refused):
    Path("bare.txt").write_text(BARE)
    assert run("verify bare.txt").exit_code == 1
    (record,) = json.loads(run("verify bare.txt --sbp --json").stdout)
    assert (record["ok"], record["sbp"], record["interior"]) == (True, True, False)
    for command in "import", "solve", "refine":
        assert run(f"{command} bare.txt --sbp -o {command}.h5").exit_code == 0
        assert "summation-by-parts" in run(f"verify {command}.h5").stdout
    assert quadgen.load("bare.txt", sbp=True).facet_weights == pytest.approx(SIMPSON)

    quadgen.save(quadgen.rule("tri", 4), "interior.h5")
    assert run("verify interior.h5 --sbp").exit_code == 1
    for command in "solve", "eliminate", "refine":
        assert "this is an interior rule" in refused(f"{command} interior.h5 --sbp -o out.h5")
