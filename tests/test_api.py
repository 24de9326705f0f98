import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import export


def test_every_public_name_exists_and_no_other():
    assert all(hasattr(quadgen, name) for name in quadgen.__all__)
    assert dir(quadgen) == sorted(quadgen.__all__)
    with pytest.raises(AttributeError, match="no attribute 'rules_'"):
        _ = quadgen.rules_


def test_the_stages_chain(tmp_path, capsys):
    guess = quadgen.init("tri", 8)
    assert not quadgen.verify(guess)
    solved = quadgen.solve(guess)
    rule = quadgen.refine(quadgen.eliminate(solved, jobs=1), 40)
    assert rule.nodes < solved.nodes

    quadgen.save(rule.to_frame("unit"), tmp_path / "rule.h5")
    loaded = quadgen.load(tmp_path / "rule.h5")
    assert quadgen.verify(loaded, digits=40).ok
    assert np.array_equal(loaded.points, rule.points)
    assert loaded.integrate(lambda x: x[:, 0] ** 8, [[0, 0], [1, 0], [0, 1]]) == pytest.approx(
        1 / 90, rel=1e-14
    )
    assert b"licence: MIT" in export(loaded, "c")
    assert capsys.readouterr() == ("", "")


def test_a_rule_derived_from_a_table_is_not_relicensed(solved):
    table = replace(solved("tri", 8), stage="imported", provenance={})
    for rule in (quadgen.solve(table), quadgen.eliminate(table, jobs=1), quadgen.refine(table)):
        assert b"MIT" not in export(rule, "c")


def run_page(name):
    manual = (Path(__file__).parents[1] / "docs" / name).read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    return names


def test_the_page_on_summation_by_parts_runs(capsys):
    names = run_page("sbp.md")
    assert max(map(float, capsys.readouterr().out.split())) < 1e-13
    np.testing.assert_allclose(names["du_dy"], 20 * names["x"] * names["y"] ** 19 * names["z"], atol=1e-12)


def test_the_page_on_mass_lumping_runs():
    names = run_page("lumped.md")
    assert (names["mass"].sum(), names["values"].sum()) == pytest.approx((1 / 6, 1), rel=1e-13)
    assert np.abs(names["laplacian"].sum(axis=1)).max() < 1e-11


def test_the_page_on_libraries_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_page("library.md")["stale"] == [] and "quadgen_tri_8_gmsh" in Path("tri_8.h").read_text()


def test_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("python.md")
    assert names["total"] == pytest.approx((np.e - 1) ** 2, rel=1e-13)
    assert names["report"].ok


def test_none_asks_for_the_default_symmetry():
    assert quadgen.rule("tet", 8, None) is quadgen.rule("tet", 8)
    assert quadgen.rule("tet", 8, "none").nodes < quadgen.rule("tet", 8, None, space=None).nodes
    assert quadgen.init("tri", 5, symmetry=None).symmetry == "full"
    assert quadgen.Rule("line", 1, [[0]], [2], symmetry=None).symmetry == "full"
