"""A catalogue whose summation-by-parts rules have only even degrees, as its highest do."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.catalogue import lookup, published
from quadgen.kinds import request_for
from tools import pages, sbp_page
from tools.entries import load_sbp


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "rules").mkdir()
    for name in "tet_1", "tet_2", "tet_4", "tet_6", "tri_2", "tri_4":
        shutil.copy(lookup.FOLDER / f"{name}_sbp.h5", folder)
    shutil.copy(lookup.FOLDER / "hex_3.h5", folder)
    shutil.copy(lookup.FOLDER / "hex_5_any.h5", folder)
    monkeypatch.setattr(lookup, "FOLDER", folder)
    return folder


@pytest.mark.parametrize("element", ["tri", "tet", "prism"])
def test_an_odd_degree_gets_the_operator_of_its_own_order(folder, element):
    rule = quadgen.rule(element, 3, sbp=True).to_frame("unit")
    assert quadgen.verify(rule, degree=3).ok
    op, (x, y, *_) = quadgen.operators(rule), rule.points.T
    assert op.order == 2
    assert op.D[0] @ (x * y + x * x) == pytest.approx(y + 2 * x, abs=1e-12)
    assert op.Q[0] + op.Q[0].T == pytest.approx(np.diag(op.E[0]), abs=1e-14)


def test_commands_pass_over_the_gaps(folder, run):
    assert [row["degree"] for row in json.loads(run("list --elem tet --sbp --json").stdout)] == [1, 2, 4, 6]
    assert json.loads(run("export --elem tet --degree 5 --sbp --format json").stdout)["degree"] == 6
    library = run("export --elem tet --degree 1-5 --sbp --format python").stdout
    assert "degrees: tet 0-6" in library and "tet_5" not in library


@pytest.mark.parametrize(
    ("arguments", "sbp", "top"),
    [(("tet", 7), True, 6), (("hex", 6, "any"), False, 5), (("hex", 4), False, 3)],
)
def test_past_them_the_error_names_the_highest_degree(folder, arguments, sbp, top):
    with pytest.raises(quadgen.RuleUnavailableError, match=f"the catalogue ends at degree {top};"):
        quadgen.rule(*arguments, sbp=sbp)


def test_the_pages_set_nodes_and_stiffness_beside_the_published_ones(folder):
    rules = load_sbp(folder)
    # No rule of degree 4 has fewer than the 12 published nodes, whose stiffness is 7.8.
    assert "| 4 | 12 | 7.8 | 12 | 7.8 | no |" in pages.markdown(sbp_page.blocks(rules))
    assert list(sbp_page.sizes(rules["tet"])) == [4, 6]
    assert "or is stiffer, at 2, 4." in " ".join(" ".join(sbp_page.headline(rules)).split())
    met = [sbp_page.Size(*ours, 10, 5.0).is_ahead for ours in [(9, 5.0), (10, 4.0), (9, 5.1)]]
    assert met == [True, False, False]


def test_a_published_rule_may_have_no_work():
    request = request_for("tet", 25, sbp=True)
    assert published.least_work(request) == {"degree": 26, "nodes": 1695, "stiffness": 177.1}
    assert published.least_cost(request) is None
    assert published.least_cost(request.at(20)) == 164_592


@pytest.mark.skipif(not shutil.which("make"), reason="no make")
@pytest.mark.parametrize(("top", "degrees"), [(7, "1-7"), (20, "1-20"), (26, "1-20,22,24,26")])
def test_make_asks_for_no_odd_degree_past_the_last(top, degrees):
    line = "make", "--dry-run", "rules", "ELEMENTS=tet", f"TET_SBP={top}", "TET_SBP_EVERY=20"
    done = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert f"--degree {degrees} --sbp" in done.stdout, done.stderr
