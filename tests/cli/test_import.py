import json
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import export

LOPSIDED = "1/3 1/6 1/4\n1/3 1/2 1/4\n"


@pytest.fixture
def table(run, solved):
    Path("table.csv").write_bytes(export(solved("tri", 7), "csv", frame="unit", digits=8))
    return solved("tri", 7)


def test_import_recovers_the_orbits_and_remembers_the_digits(run, table):
    result = run("import table.csv -o rule.h5")
    assert result.exit_code == 0
    assert "triangle; unit frame; weights in column 3, summing to 1/2; printed to 8 digits" in result.stderr
    rule = quadgen.load("rule.h5")
    assert (rule.degree, rule.orbits.counts) == (7, table.orbits.counts)
    assert "8 digits hold" in run("verify rule.h5").stdout
    assert run("verify rule.h5 --digits 9").exit_code == 1


def test_a_faulty_table_is_converted_with_its_fault(run):
    result = run("import - --json", LOPSIDED)
    assert (result.exit_code, json.loads(result.stdout)[0]["ok"]) == (1, False)
    assert not quadgen.verify(quadgen.load("tri_1.h5")).symmetric
    assert run("import - --allow asymmetric", LOPSIDED).exit_code == 0


def test_import_never_damages_a_file(refused, table):
    quadgen.save(table, "rule.h5")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "has only 8 digits" in refused("import table.csv -o rule.h5")
    assert "--force" in refused("import table.csv -o table.csv")
    assert "a rule file already" in refused("import rule.h5 -o other.h5")
    assert "no folder" in refused("import table.csv -o nowhere/rule.h5")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["solve", "eliminate", "refine"])
def test_other_commands_make_a_full_rule_of_a_short_table(run, table, command):
    assert run(f"{command} table.csv -o rule.h5").exit_code == 0
    report = quadgen.verify(quadgen.load("rule.h5"))
    assert (report.ok, report.degree) == (True, 7)
    assert report.max_error < 1e-13


def test_an_unsymmetric_table_cannot_be_eliminated(run):
    result = run("eliminate -", LOPSIDED)
    assert result.exit_code == 2
    assert "symmetric" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(("element", "degree", "slip"), [("tri", 5, 0.27), ("tri", 8, 0.2), ("tet", 6, 0.4)])
def test_refine_never_quietly_lowers_the_degree_after_a_gross_slip(run, element, degree, slip):
    rule = quadgen.rule(element, degree).to_frame("unit")
    rows = np.column_stack([rule.points, rule.weights])
    rows[0, :-1] += slip
    np.savetxt("slip.txt", rows, "%.16f")
    result = run("refine slip.txt -o rule.h5")
    if result.exit_code:
        assert result.exit_code == 2
        assert "--degree" in result.stderr or "give --elem and --frame" in result.stderr
    else:
        assert quadgen.load("rule.h5").degree == degree
