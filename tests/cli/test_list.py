import json
from math import sqrt

import modepy
import numpy as np
import pytest

import quadgen
from quadgen import catalog


def test_figures_of_radons_rule(run):
    (record,) = json.loads(run("list --elem tri --degree 5 --json").stdout)
    rule = quadgen.load(record.pop("file"))
    basis = modepy.orthonormal_basis_for_space(modepy.PN(2, 6), modepy.Simplex(2))
    sextic = [f for mode, f in zip(basis.mode_ids, basis.functions, strict=True) if sum(mode) == 6]
    # modepy's basis is orthonormal for weights that sum to 2.
    error = np.linalg.norm([rule.weights @ f(rule.points.T) for f in sextic]) / sqrt(2)
    assert record == {
        "element": "tri",
        "degree": 5,
        "nodes": 7,
        "lower_bound": 7,
        "efficiency": 1,
        "smallest_weight": pytest.approx((155 - sqrt(15)) / 1200),
        "smallest_coordinate": pytest.approx((9 - 2 * sqrt(15)) / 21),
        "next_degree_error": pytest.approx(error),
    }


def test_the_table_covers_every_element(run):
    heading, *rows = run("list --degree 1-2").stdout.splitlines()
    for column in ("nodes", "efficiency", "smallest weight", "to boundary", "next-degree error"):
        assert column in heading
    counts = ["tri 1 1", "tri 2 3", "tet 1 1", "tet 2 4", "pent 1 1", "pent 2 5"]
    assert [" ".join(row.split()[:3]) for row in rows] == counts


def test_no_options_list_everything_by_ascending_degree(run, tmp_path, monkeypatch):
    for element, degree in [("tet", 2), ("tri", 10), ("tri", 9)]:
        quadgen.save(quadgen.rule(element, degree), tmp_path / f"{element}_{degree}.h5")
    monkeypatch.setattr(catalog, "FOLDER", tmp_path)
    records = json.loads(run("list --json").stdout)
    assert [(r["element"], r["degree"]) for r in records] == [("tri", 9), ("tri", 10), ("tet", 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--elem tet --degree 59-60", "quadgen eliminate --elem tet --degree 59"),
        ("--degree 5-2", "backwards"),
        ("--degree five", "a range"),
        ("--elem blob", "unknown element"),
    ],
)
def test_refusals(refused, options, message):
    assert message in refused(f"list {options}")
