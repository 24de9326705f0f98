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
        (GOOD, "--elem tri --frame biunit", 1, "biunit frame"),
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
    "line",
    [
        "verify",
        "verify - --allow all",
        "verify - --digits 0",
        "verify - --degree -1",
        *(f"verify - --weight-sum {text}" for text in ("0", "1/0", "half", "1e99")),
    ],
)
def test_bad_usage(refused, line):
    assert refused(line, GOOD).startswith("Error: ")


def test_a_rule_file_cannot_be_taken_for_another_element(refused, solved):
    quadgen.save(solved("tri", 4), "rule.h5")
    assert "holds a tri rule" in refused("verify rule.h5 --elem tet")


@pytest.mark.parametrize(("wanted", "code"), [("1/2", 0), ("0.5", 0), ("1", 1), ("2", 1)])
def test_weight_sum(run, wanted, code):
    result = run(f"verify - --weight-sum {wanted}", GOOD)
    assert result.exit_code == run(f"import - --weight-sum {wanted}", GOOD).exit_code == code
    assert (f"sum to 1/2, not the {wanted} asked for" in result.stdout) == bool(code)


def test_weight_sum_may_be_the_users_own_and_holds_for_rule_files(run, solved):
    tripled = GOOD.replace("1/6\n", "1\n")
    assert [run(f"verify - {flag}", tripled).exit_code for flag in ("", "--weight-sum 3")] == [1, 0]
    quadgen.save(solved("tri", 4), "rule.h5")
    assert [run(f"verify rule.h5 --weight-sum {total}").exit_code for total in (1, 2)] == [1, 0]


def test_the_verdict_has_the_warnings_and_the_stated_symmetry(run):
    text = f"# order 3\n# symmetry: rotation\n{GOOD}"
    verdict = run("verify -", text).stdout
    assert "interior, symmetry rotation" in verdict
    assert "warning: the file says order 3, and its moments show degree 2" in verdict
    (record,) = json.loads(run("verify - --json", text).stdout)
    assert (record["ok"], record["symmetry"], len(record["warnings"])) == (True, "rotation", 1)


@pytest.mark.parametrize("command", ["verify", "import", "export", "refine", "solve"])
def test_no_command_works_on_a_guess(refused, command):
    assert "--elem and --frame" in refused(f"{command} -", "0.1 0.2 0.3\n0.25 0.15 0.05")
    assert not list(Path().iterdir())
