import json
from math import sqrt

import modepy
import numpy as np
import pytest

import quadgen
from quadgen.catalogue import lookup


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
        "symmetry": "full",
        "space": "total",
        "sbp": False,
        "lumped": False,
        "stage": "eliminated",
        "flaw": None,
        "nodes": 7,
        "lower_bound": 7,
        "efficiency": 1,
        "smallest_weight": pytest.approx((155 - sqrt(15)) / 1200),
        "smallest_coordinate": pytest.approx((9 - 2 * sqrt(15)) / 21),
        "next_degree_error": pytest.approx(error),
        # As published for this rule.
        "wave_error": pytest.approx(1.008e-3, rel=1e-3),
    }


def test_the_table_covers_every_element(run):
    heading, *rows = run("list --degree 1-2").stdout.splitlines()
    for column in ("nodes", "efficiency", "smallest weight", "least depth", "wave error"):
        assert column in heading
    listed = {" ".join(row.split()[:3]) for row in rows}
    assert listed >= {
        "tri 1 1",
        "tri 2 3",
        "tet 2 4",
        "pent 2 5",
        "line 3 2",
        "quad 3 4",
        "hex 3 8",
        "prism 2 5",
    }


def test_no_options_list_everything_by_ascending_degree(run, tmp_path, monkeypatch):
    for element, degree in [("tet", 2), ("tri", 10), ("tri", 9)]:
        quadgen.save(quadgen.rule(element, degree), tmp_path / f"{element}_{degree}.h5")
    monkeypatch.setattr(lookup, "FOLDER", tmp_path)
    records = json.loads(run("list --json").stdout)
    assert [(r["element"], r["degree"]) for r in records] == [("tri", 9), ("tri", 10), ("tet", 2)]


def test_any_symmetry_lists_what_a_look_up_gives(run):
    records = json.loads(run("list --elem tri --degree 5-7 --symmetry any --json").stdout)
    assert [r["nodes"] for r in records] == sorted({quadgen.rule("tri", q, "any").nodes for q in (5, 6, 7)})
    assert (records[0]["symmetry"], records[-1]["nodes"]) == ("full", 12)
    assert records[-1]["file"].endswith("tri_7_any.h5")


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


def test_summation_by_parts_rules_beside_the_published_ones(run):
    (record,) = json.loads(run("list --elem tri --degree 4 --sbp --json").stdout)
    assert (record["sbp"], record["order"], record["lower_bound"]) == (True, 2, None)
    assert (record["published_nodes"], record["published_spectral_radius"], record["published_work"]) == (
        12,
        18.1,
        217,
    )
    assert record["facet_nodes"] == np.sum(quadgen.load(record["file"]).points[:, 0] == -1)
    assert record["work"] == pytest.approx(record["nodes"] * record["spectral_radius"])
    assert record["work_ratio"] == pytest.approx(record["work"] / 217)


def test_every_element_that_has_such_a_rule_is_listed(run, refused):
    rows = [row.split() for row in run("list --degree 3 --sbp").stdout.splitlines()[1:]]
    assert [row[0] for row in rows] == ["tri", "tet", "line", "quad", "hex", "prism"]
    assert rows[4][:6] == ["hex", "3", "27", "2", "9", "-"]
    assert "on the pyramid" in refused("list --elem pyramid --sbp")
    assert "fully symmetric" in refused("list --symmetry rotation --sbp")
