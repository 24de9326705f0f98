"""A file or a stream of many rules: a verdict for each, and the worst exit status."""

import json
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import export

REQUESTS = {"first": ("tri", 4, "unit"), "second": ("hex", 3, "biunit"), "third": ("prism", 2, "gmsh")}


@pytest.fixture
def rules():
    def entry(name, element, degree, frame):
        rule = quadgen.rule(element, degree).to_frame(frame)
        stated = {"name": name, "element": element, "degree": degree, "frame": frame}
        return stated | {"points": rule.points.tolist(), "weights": rule.weights.tolist()}

    return [entry(name, *request) for name, request in REQUESTS.items()]


def rows(rule):
    pairs = zip(rule["points"], rule["weights"], strict=True)
    return "".join(" ".join(map(str, [*point, weight])) + "\n" for point, weight in pairs)


def block(rule, mark="# "):
    return "".join(f"{mark}{key}: {rule[key]}\n" for key in list(rule)[:4]) + rows(rule)


FORMS = {
    "JSON Lines": lambda rules: "\n".join(map(json.dumps, rules)),
    "indented objects": lambda rules: "\n".join(json.dumps(rule, indent=1) for rule in rules),
    "a list": json.dumps,
    "under a key": lambda rules: json.dumps({"licence": "MIT", "rules": rules}, indent=0),
    "by name": lambda rules: json.dumps({rule["name"]: dict(list(rule.items())[1:]) for rule in rules}),
    "comments": lambda rules: "".join(map(block, rules)),
    "bare keys": lambda rules: "\r\n".join(block(rule, " ") for rule in rules),
    "titles": lambda rules: "\n".join(f"== {rule['name']} ==\n{rows(rule)}" for rule in rules),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_rule_has_its_verdict_and_the_worst_is_the_exit(run, rules, form):
    def outcome():
        result = run("verify - --json", FORMS[form](rules))
        records = json.loads(result.stdout)
        assert [record["name"] for record in records] == list(REQUESTS)
        return result.exit_code, [record["ok"] and record["element"] for record in records]

    assert outcome() == (0, ["tri", "hex", "prism"])
    rules[0]["weights"][0] += 1e-9
    assert outcome() == (1, [False, "hex", "prism"])
    rules[1]["weights"][1] = float("nan")
    assert outcome() == (2, [False, False, "prism"])


def test_the_summary_names_what_is_wrong_and_lines_are_the_files(run, rules):
    rules[2]["weights"][-1] += 1e-9
    text = FORMS["comments"]([rules[0], rules[1] | {"points": [], "weights": []}, rules[2]])
    result = run("verify -", text)
    assert result.stdout.startswith("first: ok: tri")
    assert f"line {text.count(chr(10))}: the weight" in result.stdout
    assert result.stdout.endswith(
        "3 rules: 1 ok, 1 failed, 1 unreadable\n  failed: third\n  unreadable: second\n"
    )


@pytest.mark.parametrize("line", [0, 1, 2])
def test_a_line_that_is_cut_short_hides_no_other(run, rules, line):
    lines = list(map(json.dumps, rules))
    lines[line] = lines[line][:-30]
    result = run("verify -", "\n".join(lines))
    assert (result.exit_code, result.stdout.count(": ok: ")) == (2, 2)
    assert f"{rules[line]['name']}: line {line + 1} is damaged" in result.stderr


@pytest.mark.parametrize("form", ["txt", "json", "compact"])
def test_exports_that_are_joined(run, form):
    rules = quadgen.rule("tri", 5), quadgen.rule("tet", 2, sbp=form != "compact"), quadgen.rule("quad", 3)
    records = json.loads(run("verify - --json", b"".join(export(rule, form) for rule in rules)).stdout)
    assert [(r["name"], r["ok"], r["nodes"], r["sbp"]) for r in records] == [
        (f"rule {number}", True, rule.nodes, rule.sbp) for number, rule in enumerate(rules, start=1)
    ]


@pytest.mark.parametrize(("element", "degree"), [("tri", 8), ("tet", 7)])
def test_the_titles_within_one_rule_are_no_headings(run, element, degree):
    rule = quadgen.rule(element, degree)
    compact = [line for line in export(rule, "compact").decode().splitlines() if not line.startswith("#")]
    points, weights = ("\n".join(map(str, values.tolist())) for values in (rule.points, rule.weights))
    for text in "\n".join(compact), f"points\n{points}\nweights\n{weights}":
        (record,) = json.loads(run("verify - --json", text).stdout)
        assert (record["ok"], record["nodes"]) == (True, rule.nodes)


def test_one_rule_may_carry_another_and_a_name_any_letters(run, rules):
    (record,) = json.loads(run("verify - --json", json.dumps(rules[0] | {"source": rules[1]})).stdout)
    assert (record["ok"], record["element"]) == (True, "tri")
    rules[0]["name"] = 'Möller\'s "best"'
    assert run("verify -", json.dumps(rules)).stdout.startswith('Möller\'s "best": ok')


@pytest.mark.parametrize("suffix", ["h", "f90", "py", "jl", "rs", "m"])
def test_source_code_of_several_rules_is_refused_whole(run, refused, suffix):
    assert run(f"export --elem tri --degree 2-3 -o rules.{suffix}").exit_code == 0
    assert "print each rule" in refused(f"verify rules.{suffix}")


@pytest.mark.parametrize("cell", ["biunit", [[-1], [1]], "line"])
def test_a_cell_is_a_frame_or_vertices_or_an_element(run, cell):
    rule = {"cell": cell, "points": [[0.5]], "weights": [1.0], "degree": 1}
    result = run("verify - --json", json.dumps({"element": "line", "rules": [rule]}))
    assert json.loads(result.stdout)[0]["ok"] == (cell == "line")


@pytest.mark.parametrize("command", ["import", "refine", "export"])
def test_other_commands_take_one_rule(refused, rules, command):
    assert "holds 3 rules" in refused(f"{command} -", json.dumps(rules))
    assert not list(Path().iterdir())


@pytest.mark.parametrize("form", ["%.16f", "%.25f"])
@pytest.mark.parametrize(
    ("element", "degree", "sbp"), [("tri", 6, False), ("hex", 5, False), ("tri", 4, True)]
)
def test_a_tolerance_is_the_largest_error_that_passes(run, element, degree, sbp, form):
    rule = quadgen.rule(element, degree, sbp=sbp)
    weights = rule.weights * (1 + 1e-9 * np.random.default_rng(0).normal(size=rule.nodes))
    text = "\n".join(" ".join(form % value for value in row) for row in np.c_[rule.points, weights])
    line = f"verify - --degree {degree}" + " --sbp" * sbp
    (record,) = json.loads(run(f"{line} --json", text).stdout)
    assert (record["ok"], record["tolerance"]) == (False, None)
    passed = run(f"{line} --tolerance 1e-8", text)
    assert (passed.exit_code, "tolerance 1e-08" in passed.stdout) == (0, True)
    assert run(f"{line} --allow asymmetric --tolerance {record['max_error'] * 1.01}", text).exit_code == 0
    assert run(f"{line} --allow asymmetric --tolerance {record['max_error'] * 0.99}", text).exit_code == 1


def test_a_tolerance_binds_a_short_table_too(run):
    text = "-0.57735 1.0\n0.57735 1.0"
    assert [run(f"verify - --degree 3 {flag}", text).exit_code for flag in ("", "--tolerance 1e-9")] == [0, 1]


@pytest.mark.parametrize("value", ["0", "-1e-9", "nan", "0.5", "small"])
def test_a_tolerance_that_means_nothing(refused, value):
    assert "tolerance" in refused(f"verify - --tolerance {value}", "0.0 2.0")
