"""What the commands do to a rule that is already in their output."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import quadgen
from quadgen import NoSolutionError
from quadgen.formats.export import export
from quadgen.quadrature import comparison
from quadgen.quadrature.merit import Quality

# Strang and Fix's rule of degree 3, whose centroid has a negative weight.
NEGATIVE = "1/3 1/3 -27/96\n1/5 1/5 25/96\n3/5 1/5 25/96\n1/5 3/5 25/96\n"
TRI_5 = "eliminate --elem tri --degree 5"


@pytest.fixture
def starts(monkeypatch):
    """A search that ends where it starts, and lists the nodes of its starts."""
    seen = []
    monkeypatch.setattr(
        "quadgen.generate.search.eliminate.search",
        lambda start, **settings: seen.append(start.nodes) or start,
    )
    return seen


@pytest.fixture
def twelve_is_less_work(run, solved, monkeypatch):
    """As under summation by parts, the rule with more nodes is the better."""
    quadgen.save(solved("tri", 5), "seven.h5")
    quadgen.save(solved("tri", 5, 4), "twelve.h5")
    monkeypatch.setattr(comparison, "work", lambda rule: {7: 90.0, 12: 60.0}[rule.nodes])


def test_an_exact_rule_is_kept_though_it_fails_verification(run, refused):
    assert run("import - --allow negative", NEGATIVE).exit_code == 0
    assert run("refine tri_3.h5 --digits 100").exit_code == 0
    before = Path("tri_3.h5").read_bytes()
    for command in "init", "solve", "eliminate":
        assert "--force" in refused(f"{command} --elem tri --degree 3")
    batch = run("batch --elem tri --degree 3 --dir . --jobs 1")
    assert (batch.exit_code, "exact rule that fails `verify`" in batch.stderr) == (2, True)
    assert Path("tri_3.h5").read_bytes() == before
    assert quadgen.verify(quadgen.load("tri_3.h5"), digits=100, allow="negative").ok


@pytest.mark.parametrize(
    "line",
    [
        TRI_5,
        f"{TRI_5} --target 7 --jobs 1",
        "solve --elem tri --degree 5",
        "batch --elem tri --degree 5 --dir . --jobs 1 --time 30",
    ],
)
def test_a_better_rule_gets_the_digits_of_the_file(run, solved, line):
    quadgen.save(quadgen.refine(solved("tri", 5, 4), 60), "tri_5.h5")
    result = run(line)
    assert (result.exit_code, "already holds" in result.stderr) == (0, False)
    rule = quadgen.load("tri_5.h5")
    assert rule.nodes < 12
    assert quadgen.verify(rule, digits=60).ok


def test_a_better_rule_that_cannot_be_refined_goes_beside_the_file(run, solved, monkeypatch):
    def fail(*_):
        raise NoSolutionError("singular")

    quadgen.save(quadgen.refine(solved("tri", 5, 4), 60), "tri_5.h5")
    monkeypatch.setattr("quadgen.generate.refine.refine.refine", fail)
    result = run(TRI_5)
    assert (result.exit_code, quadgen.load("tri_5.h5").precise.digits) == (2, 60)
    assert quadgen.load(result.stderr.split()[-1]).nodes == 7


def test_a_file_keeps_its_margin(run, refused, format_1):
    # Radon's rule has fewer nodes, but a coordinate of 0.0597.
    assert run(f"{TRI_5} --n1 4 --margin 0.062").exit_code == 0
    for line in (
        TRI_5,
        f"{TRI_5} --time 0.3 --jobs 1",
        "batch --elem tri --degree 5 --dir . --jobs 1 --time 1.5",
    ):
        result = run(line)
        rule = quadgen.load("tri_5.h5")
        assert (result.exit_code, rule.provenance["margin"], "catalogue" in result.stderr) == (
            0,
            0.062,
            False,
        )
        assert Quality(rule).smallest_coordinate > 0.062
    assert "its margin of 0.062" in refused(f"{TRI_5} --margin 0")
    with pytest.raises(quadgen.InputError, match=r"lacks the margin of 0\.062"):
        quadgen.save(quadgen.load(format_1), "tri_5.h5")


def test_a_margin_that_the_rule_had_already_is_remembered_too(run, format_1):
    Path("tri_5.h5").write_bytes(format_1.read_bytes())
    assert run(f"{TRI_5} --margin 0.05 --target 7 --jobs 1").exit_code == 0
    rule = quadgen.load("tri_5.h5")
    assert (rule.provenance["margin"], rule.precise.digits) == (0.05, 40)


@pytest.mark.parametrize(("given", "held"), [("seven", "twelve"), ("twelve", "seven")])
def test_a_search_starts_from_the_less_work(run, twelve_is_less_work, starts, given, held):
    assert run(f"eliminate {given}.h5 -o {held}.h5 --time 1").exit_code == 0
    assert (starts, quadgen.load(f"{held}.h5").nodes) == ([12], 12)


def test_solve_takes_less_work_with_more_nodes(run, twelve_is_less_work):
    assert run("solve twelve.h5 -o seven.h5").exit_code == 0
    assert quadgen.load("seven.h5").nodes == 12


def test_an_input_meets_a_target_of_its_own_nodes(run, twelve_is_less_work):
    result = run("eliminate seven.h5 --target 7 --jobs 1 -o twelve.h5")
    assert (result.exit_code, quadgen.load("twelve.h5").nodes) == (0, 12)
    assert "at least as good, which is kept" in result.stderr


@pytest.mark.parametrize(("own", "advises"), [(40.0, False), (59.9, False), (90.0, True)])
def test_the_catalogue_is_advised_by_work(run, solved, starts, monkeypatch, own, advises):
    for name, rule in ("more", solved("tri", 5, 4)), ("equal", solved("tri", 5)):
        quadgen.save(rule, f"{name}.h5")
    monkeypatch.setattr(comparison, "work", lambda rule: 60.0 if rule.stage == "eliminated" else own)
    monkeypatch.setattr(comparison, "is_same", lambda rule, other: False)
    for name in "more", "equal":
        messages = run(f"eliminate {name}.h5 -o -").stderr
        assert ("the catalogue has a rule with 7 nodes and a work of 60.0" in messages) == advises


@pytest.mark.parametrize("element", ["prism", "hex", "pyramid", "tri"])
def test_solve_keeps_the_space_of_a_rounded_table(run, element):
    given = quadgen.rule(element, 4, space="product")
    Path("table.txt").write_bytes(export(given, "txt", digits=8))
    (record,) = json.loads(run("solve table.txt --json").stdout)
    rule = quadgen.load(record["file"])
    assert (record["file"], rule.space) == (f"{element}_{given.degree}_product.h5", "product")
    assert quadgen.verify(replace(rule, provenance={})).max_error < 1e-14
