import json
from pathlib import Path

import modepy
import numpy as np
import pytest
from scipy.spatial import KDTree

import quadgen
from quadgen.formats import hdf5


def rows_of(rule):
    return np.column_stack([rule.points, rule.weights])


def distance(rows, path):
    return KDTree(rows_of(quadgen.load(path))).query(rows, p=np.inf)[0].max()


def theirs(degree, dimension):
    rule = modepy.XiaoGimbutasSimplexQuadrature(degree, dimension)
    return np.column_stack([rule.nodes.T, rule.weights])


def refined(run, line):
    result = run(f"refine {line} -o out.h5 --json")
    assert result.exit_code == 0, result.output
    (record,) = json.loads(result.stdout)
    return record, result.stderr


def test_verify_passes_the_digits_asked_for_and_no_more(run, solved):
    quadgen.save(solved("pent", 4), "in.h5")
    assert run("verify in.h5 --digits 40").exit_code == 1
    result = run("refine in.h5 --digits 50")
    assert "refined to 50 digits: points moved by" in result.stdout
    assert run("verify pent_4.h5 --digits 50").exit_code == 0
    result = run("verify pent_4.h5 --digits 51")
    assert result.exit_code == 1
    assert "stores 50 digits" in result.stdout


@pytest.mark.parametrize("frame", ["biunit", "unit", "barycentric"])
@pytest.mark.parametrize(("element", "degree"), [("tri", 14), ("tet", 7), ("pent", 5)])
def test_an_exported_table_holds_the_digits_it_prints(run, solved, element, degree, frame):
    quadgen.save(quadgen.refine(solved(element, degree), 60), "in.h5")
    run(f"export in.h5 --digits 50 --frame {frame} -o table.txt")
    assert run("verify table.txt --digits 50").exit_code == 0
    assert run("verify table.txt --digits 51").exit_code == 1


@pytest.mark.parametrize("places", [4, 8])
def test_a_short_table_regains_its_digits(run, places):
    """This rule has as many unknowns as equations, so its first digits fix the rest."""
    rows = theirs(8, 2)
    np.savetxt("short.txt", rows, f"%.{places}f")
    record, _ = refined(run, "short.txt")
    assert (record["degree"], record["digits"]) == (8, 40)
    assert distance(rows, "out.h5") < 1e-14
    assert record["moved"] == pytest.approx(np.abs(rows.round(places) - rows).max(), rel=1e-3)


def test_a_short_table_with_spare_unknowns_gives_a_rule_as_near_as_its_digits(run, solved):
    rows = rows_of(solved("tet", 7))
    np.savetxt("short.txt", rows, "%.7f")
    refined(run, "short.txt")
    assert distance(rows, "out.h5") < 1e-6
    assert run("verify out.h5 --digits 40 --degree 7").exit_code == 0


@pytest.mark.parametrize("slip", [3e-2, 3e-6, 3e-11])
@pytest.mark.parametrize(("column", "key"), [(0, "points_moved"), (-1, "weights_moved")])
@pytest.mark.parametrize("kind", ["symmetric", "unsymmetric"])
def test_a_mistyped_digit_is_restored_and_reported(run, solved, kind, column, key, slip):
    rows = rows_of(solved("tri", 11)) if kind == "symmetric" else theirs(6, 3)
    typed = rows.copy()
    typed[9, column] += slip
    np.savetxt("typo.txt", typed, "%.16f")
    record, notes = refined(run, "typo.txt")
    assert distance(rows, "out.h5") < 1e-13
    assert record[key] == record["moved"] == pytest.approx(slip, rel=1e-2)
    assert "before refining" in notes


@pytest.mark.parametrize(("column", "key"), [(1, "points_moved"), (2, "weights_moved")])
def test_movement_is_in_the_tables_own_frame(run, solved, column, key):
    typed = rows_of(solved("tri", 8).to_frame("unit"))
    typed[9, column] += 1e-5
    np.savetxt("typo.txt", typed, "%.16f")
    assert refined(run, "typo.txt")[0][key] == pytest.approx(1e-5)


def test_a_slip_in_a_whole_orbit_is_not_spread_over_the_spare_unknowns(run, solved):
    rows = rows_of(solved("tri", 11))
    typed = rows.copy()
    typed[typed[:, -1] == typed[20, -1], -1] += 1e-5
    np.savetxt("typo.txt", typed, "%.16f")
    refined(run, "typo.txt")
    assert distance(rows, "out.h5") < 1e-13


def test_a_slip_in_a_long_table_is_reported(run, solved):
    quadgen.save(quadgen.refine(solved("tri", 5), 40), "in.h5")
    lines = run("export in.h5 --digits 36").stdout.splitlines()
    for place in (8, 25):
        digit = str((int(lines[-2][place]) + 5) % 10)
        typed = [*lines[:-2], lines[-2][:place] + digit + lines[-2][place + 1 :], lines[-1]]
        Path("typo.txt").write_text("\n".join(typed))
        record, notes = refined(run, "typo.txt --force")
        assert f"line {len(lines) - 1}" in notes
        assert distance(rows_of(quadgen.load("in.h5")), "out.h5") == 0
        assert record["moved"] > 1e-7 or place == 25


def test_weights_on_a_wrong_scale_are_reported_and_move_no_point(run, solved):
    rows = rows_of(solved("tri", 11))
    np.savetxt("double.txt", rows * [1, 1, 2], "%.16f")
    record, notes = refined(run, "double.txt")
    assert "the weights sum to 4" in notes
    assert record["points_moved"] < 1e-13
    assert distance(rows, "out.h5") < 1e-13


def test_a_rule_that_stops_being_positive_exits_1(run):
    """The four-point rule of degree 3 has the weight −27/48 at the centroid."""
    rows = [[1 / 3, 1 / 3, 27 / 96], [0.2, 0.2, 25 / 96], [0.2, 0.6, 25 / 96], [0.6, 0.2, 25 / 96]]
    np.savetxt("sign.txt", rows)
    result = run("refine sign.txt --degree 3 --frame unit -o out.h5")
    assert result.exit_code == 1
    assert "no longer positive" in result.stderr
    assert quadgen.load("out.h5").weights.min() == -27 / 24


def test_no_solution_exits_1_and_writes_nothing(run, solved):
    quadgen.save(solved("tri", 5), "in.h5")
    result = run("refine in.h5 --degree 9 -o out.h5")
    assert result.exit_code == 1
    assert "no exact tri rule of degree 9" in result.stderr
    assert not Path("out.h5").exists()


def test_pipes(run, solved):
    result = run("refine - --digits 30 -o -", hdf5.encode(solved("tet", 4)))
    assert hdf5.decode(result.stdout_bytes, "the output").precise.digits == 30


def test_digits_are_not_lost_without_force(run, solved):
    quadgen.save(quadgen.refine(solved("tri", 5), 60), "rule.h5")
    assert run("refine rule.h5 --digits 30 -o rule.h5").exit_code == 2
    assert quadgen.load("rule.h5").precise.digits == 60


@pytest.mark.parametrize(
    ("line", "cause"), [("refine absent.h5", "absent.h5"), ("refine any.h5 --digits 2001", "2000")]
)
def test_bad_input(refused, line, cause):
    assert cause in refused(line)


def test_a_result_that_is_only_some_rule_nearby_says_so(run):
    x, w = np.polynomial.legendre.leggauss(3)
    rows = np.array([[a, b, u * v] for a, u in zip(x, w, strict=True) for b, v in zip(x, w, strict=True)])
    rows[:, :2][rows[:, :2] > 0] -= 6e-5
    np.savetxt("one.txt", rows, "%.16f")
    record, notes = refined(run, "one.txt")
    assert (record["only_nearby"], record["weights_moved"] < 1e-15, "nearby" in notes) == (False, True, False)
    rows[4, 2] += 1e-4
    np.savetxt("two.txt", rows, "%.16f")
    record, notes = refined(run, "two.txt --force")
    assert (record["only_nearby"], "only some exact rule nearby" in notes) == (True, True)
