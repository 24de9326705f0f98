"""QUADGEN_PATH. The shipped folder is cut down to tri 2 and 8, so that small rules can be one's own."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import quadgen
from quadgen import Rule, RuleUnavailableError
from quadgen.catalogue import lookup

RULES = lookup.FOLDER


def shipped(name):
    return quadgen.load(RULES / f"{name}.h5")


@pytest.fixture
def own(tmp_path, monkeypatch):
    """The second of two folders."""
    for name in ("shipped", "first", "own"):
        (tmp_path / name).mkdir()
    for name in ("tri_2.h5", "tri_8.h5", "tri_2_sbp.h5"):
        shutil.copy(RULES / name, tmp_path / "shipped")
    monkeypatch.setattr(lookup, "FOLDER", tmp_path / "shipped")
    monkeypatch.setenv("QUADGEN_PATH", os.pathsep.join([str(tmp_path / "first"), "", str(tmp_path / "own")]))
    return tmp_path / "own"


def test_the_best_rule_wins(own, gauss):
    assert quadgen.rule("tri", 5).nodes == 16
    quadgen.save(shipped("tri_6"), own.with_name("first") / "tri_6.h5")
    assert quadgen.rule("tri", 5).nodes == 12
    quadgen.save(shipped("tri_5"), own / "radon.h5")
    quadgen.save(gauss("tri", 8), own / "tri_8.h5")
    assert [quadgen.rule("tri", degree).nodes for degree in (2, 5, 6, 8)] == [3, 7, 12, 16]
    quadgen.save(shipped("tri_8"), own / "tri_8.h5", force=True)
    assert lookup.find(lookup.request_for("tri", 8)).path.parent == lookup.FOLDER


def test_symmetry_and_kind_are_kept(own):
    for name in ("tri_7_any", "tri_6_sbp"):
        shutil.copy(RULES / f"{name}.h5", own)
    assert quadgen.rule("tri", 7, "any").nodes == 12
    assert quadgen.rule("tri", 6).nodes == 16
    assert np.array_equal(quadgen.rule("tri", 6, sbp=True).points, shipped("tri_6_sbp").points)


def faulty(fault):
    radon = shipped("tri_5")
    plain = Rule("tri", 5, radon.points, radon.weights)
    return {
        "guess": replace(radon, stage="guess"),
        "inexact": replace(plain, weights=plain.weights + np.array([6, *[-1] * 6]) * 1e-9),
        "claims": replace(radon, degree=6),
        "negative": Rule(
            "tri", 3, [[1 / 3] * 3, *(0.2 + 0.4 * np.eye(3))], [-27 / 48, *[25 / 48] * 3], "barycentric"
        ),
    }[fault]


@pytest.mark.parametrize("fault", ["guess", "inexact", "claims", "negative"])
def test_a_faulty_rule_is_never_served(own, caplog, fault):
    quadgen.save(faulty(fault), own / "tri_5.h5")
    assert quadgen.rule("tri", 3).nodes == 16
    assert "tri_5.h5 is passed over" in caplog.text


def test_a_short_table_is_never_served(own, run, caplog):
    quadgen.export(shipped("tri_5"), "short.txt", digits=8)
    assert run(f"import short.txt -o {own / 'tri_5.h5'}").exit_code == 0
    assert quadgen.rule("tri", 5).nodes == 16 and "only 8 digits" in caplog.text


def test_other_files_and_a_missing_folder_do_no_harm(own, caplog):
    (own / "tri_5.h5").write_bytes((RULES / "tri_5.h5").read_bytes()[:900])
    (own / "folder.h5").mkdir()
    h5py.File(own / "results.h5", "w").close()
    own.with_name("first").rmdir()
    assert quadgen.rule("tri", 5).nodes == 16
    assert "first cannot be searched" in caplog.text and "tri_5.h5" in caplog.text
    assert "results" not in caplog.text


def test_a_product_has_no_more_digits_than_its_base(own):
    quadgen.save(replace(shipped("tri_5"), precise=None), own / "tri_5.h5")
    prism = quadgen.rule("prism", 5, space="product")
    assert (prism.nodes, prism.precise) == (21, None) and quadgen.verify(prism)


def test_a_product_is_built_on_a_base_without_orbits(own):
    radon = shipped("tri_5")
    quadgen.save(Rule("tri", 5, radon.points, radon.weights), own / "tri_5.h5")
    prism = quadgen.rule("prism", 5, space="product")
    assert prism.nodes == 21 and quadgen.verify(prism)
    assert quadgen.verify(quadgen.rule("tri", 5, "mirror"))


def test_the_error_shows_the_whole_way(own, run, refused, monkeypatch):
    assert f"{own}) has none" in refused("export --elem tri --degree 9")
    monkeypatch.delenv("QUADGEN_PATH")
    with pytest.raises(RuleUnavailableError, match='export QUADGEN_PATH="\\$PWD"') as error:
        quadgen.rule("tri", 9)
    assert run(str(error.value).split("`")[1].removeprefix("quadgen ") + " --jobs 1").exit_code == 0
    monkeypatch.setenv("QUADGEN_PATH", str(Path.cwd()))
    assert np.array_equal(quadgen.rule("tri", 9).points, quadgen.load("tri_9.h5").points)


def test_the_commands_search_it(own, run):
    for name in ("tri_10", "tri_6_sbp"):
        shutil.copy(RULES / f"{name}.h5", own)
    assert str(own / "tri_10.h5") in run("list --elem tri --degree 1-11").stdout
    assert [row["degree"] for row in json.loads(run("list --elem tri --sbp --degree 1-7 --json").stdout)] == [
        2,
        6,
    ]
    assert json.loads(run("export --elem tri --degree 9 --format json").stdout)["degree"] == 10
    assert "tri degree 10" in run("plot --elem tri --degree 9 -o rule.svg").stderr
