import json
from pathlib import Path

import pytest

import quadgen


def test_a_range_as_json(run):
    records = json.loads(run("bounds --elem tet --degree 39-40,5 --json").stdout)
    assert [(record["element"], record["degree"]) for record in records] == [("tet", q) for q in (5, 39, 40)]
    assert records[0]["lower_bound"] == 14
    assert records[0]["orbits"] == {"S1": 0, "S31": 2, "S22": 1, "S211": 0, "S1111": 0}


def test_the_table_says_what_the_bound_rests_on(run):
    header, row, basis = run("bounds --elem pentatope --degree 2").stdout.splitlines()
    assert dict(zip(header.split(), row.split(), strict=True))["bound"] == "5"
    assert "rests on counting unknowns" in basis and "not a theorem" in basis


def test_files_get_their_efficiency_even_past_a_bad_one(run, solved):
    quadgen.save(solved("tri", 10), "rule.h5")
    result = run("bounds missing.h5 rule.h5 --json")
    (record,) = json.loads(result.stdout)
    assert result.exit_code == 2
    assert (record["file"], record["nodes"], record["efficiency"]) == ("rule.h5", 27, pytest.approx(24 / 27))


@pytest.mark.parametrize("output", ["copy.h5", "rule.h5"])
def test_a_copy_records_the_figures_and_keeps_the_digits(run, format_1, output):
    Path("rule.h5").write_bytes(format_1.read_bytes())
    assert run(f"bounds rule.h5 -o {output}").exit_code == 0
    copy = quadgen.load(output)
    assert copy.provenance["bounds"] == {"nodes": 7, "lower_bound": 7, "efficiency": 1.0}
    assert copy.precise == quadgen.load(format_1).precise


def test_any_symmetry_names_the_group_with_the_least_bound(run):
    # Gatermann's 12 nodes at degree 7 have the rotations only. Radon's 7 at degree 5 are fully symmetric.
    records = json.loads(run("bounds --elem tri --degree 5,7 --symmetry any --json").stdout)
    assert [(r["symmetry"], r["lower_bound"]) for r in records] == [("full", 7), ("rotation", 12)]
    row = run("bounds --elem tri --degree 7 --symmetry any").stdout.splitlines()[1]
    assert row.split() == ["tri", "7", "rotation", "12", "12", "4*O3"]


def test_a_summation_by_parts_rule_has_equations_but_no_bound(run, refused):
    # Symmetric polynomials up to degree 3 on the tetrahedron: 1, e2, e3. Up to 4 on its facet: also e2².
    (record,) = json.loads(run("bounds --elem tet --degree 3 --sbp --json").stdout)
    counts = [record[key] for key in ("equations", "volume_equations", "facet_equations", "lower_bound")]
    assert counts == [7, 3, 4, None]
    quadgen.save(quadgen.rule("tri", 4, sbp=True), "rule.h5")
    for options in ("--elem tet --degree 1-3 --sbp", "--elem hex --degree 3 --sbp", "rule.h5 -o copy.h5"):
        result = run(f"bounds {options}")
        assert result.exit_code == 0 and "has no bound" in result.stdout
    assert "on the pyramid" in refused("bounds --elem pyramid --degree 3 --sbp")
