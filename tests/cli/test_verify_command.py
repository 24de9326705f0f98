import json
from pathlib import Path

import h5py
import pytest

import quadgen

GOOD = "1/6 1/6 1/6\n2/3 1/6 1/6\n1/6 2/3 1/6\n"
NEGATIVE = "1/3 1/3 -27/96\n0.2 0.2 25/96\n0.6 0.2 25/96\n0.2 0.6 25/96\n"


def test_json_has_a_record_for_each_file(run, solved):
    quadgen.save(solved("tet", 4), "tet.h5")
    Path("tri.txt").write_text(GOOD)
    result = run("verify tet.h5 tri.txt --json")
    rule, table = json.loads(result.stdout)
    assert result.exit_code == 0
    assert (rule["file"], rule["element"], rule["degree"], rule["read_as"]) == ("tet.h5", "tet", 4, None)
    expected = {"element": "tri", "degree": 2, "exact_degree": 2, "nodes": 3}
    assert (
        table.items() >= (expected | dict.fromkeys(["positive", "interior", "symmetric", "ok"], True)).items()
    )
    assert table["max_error"] < 1e-15
    assert "unit frame" in table["read_as"]


def test_the_stored_points_are_what_is_checked(run, solved):
    quadgen.save(solved("tri", 8), "rule.h5")
    with h5py.File("rule.h5", "r+") as file:
        file["weights"][4] += 2e-9
    result = run("verify rule.h5")
    assert result.exit_code == 1
    assert "rule.h5: FAILED" in result.stdout
    assert "asymmetric: node 4: the weight" in result.stdout
    assert "off by 2.0e-09" in result.stdout


def test_it_goes_on_past_unreadable_files(run, solved):
    quadgen.save(solved("tri", 4), "good.h5")
    Path("cut.h5").write_bytes(Path("good.h5").read_bytes()[:900])
    Path("empty.h5").touch()
    Path("bad.txt").write_text(NEGATIVE)
    result = run("verify missing.h5 empty.h5 cut.h5 . bad.txt good.h5 --json")
    records = json.loads(result.stdout)
    assert result.exit_code == 2
    assert [record["ok"] for record in records] == [False] * 5 + [True]
    assert result.stderr.splitlines() == [f"Error: {record['error']}" for record in records[:4]]


@pytest.mark.parametrize(
    ("table", "flags", "code", "text"),
    [
        (NEGATIVE, "", 1, "negative: line 1 has weight -0.281"),
        (NEGATIVE, "--allow boundary,asymmetric", 1, "exact to degree 3"),
        (NEGATIVE, "--allow boundary --allow negative", 0, "allowed, negative"),
        (GOOD, "--degree 3", 1, "exact to degree 2, not 3"),
        (GOOD, "--frame biunit", 1, "biunit frame"),
        (GOOD, "--digits 12", 0, "ok"),
    ],
)
def test_flags_on_a_piped_table(run, table, flags, code, text):
    result = run(f"verify - {flags}", table)
    assert result.exit_code == code
    assert text in result.stdout


def test_digits(run, solved):
    quadgen.save(quadgen.refine(solved("tri", 4), 60), "long.h5")
    assert "60 digits hold" in run("verify long.h5 --digits 60").stdout
    assert run("verify long.h5 --digits 61").exit_code == 1


@pytest.mark.parametrize(
    "line", ["verify", "verify - --allow all", "verify - --digits 0", "verify - --degree -1"]
)
def test_bad_usage(refused, line):
    assert refused(line, GOOD).startswith("Error: ")


def test_a_rule_file_cannot_be_taken_for_another_element(refused, solved):
    quadgen.save(solved("tri", 4), "rule.h5")
    assert "holds a tri rule" in refused("verify rule.h5 --elem tet")
