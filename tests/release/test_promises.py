"""What release 0.1.0 (commit b62fe87) offered. Its own code wrote the fixtures: never regenerate them."""

import inspect
import json
import pickle
import shutil
from pathlib import Path

import click
import numpy as np
import pytest

import quadgen
from quadgen.cli import main
from quadgen.progress import Progress

DATA = Path(__file__).parents[1] / "data"
RELEASE = json.loads((DATA / "release_0_1_0.json").read_text(encoding="utf-8"))


def test_its_names_and_attributes_remain(format_1):
    assert set(RELEASE["names"]) <= set(quadgen.__all__)
    rule = quadgen.load(format_1)
    for name, value in {"Rule": rule, "Report": quadgen.verify(rule), "Progress": Progress("")}.items():
        assert set(RELEASE["attributes"][name]) <= set(dir(value))


@pytest.mark.parametrize("name", RELEASE["signatures"])
def test_its_calls_remain_valid(name):
    function = quadgen
    for part in name.split("."):
        function = getattr(function, part)
    now = dict(inspect.signature(function).parameters)
    order = list(now)
    for position, (argument, kind, default) in enumerate(RELEASE["signatures"][name]):
        # The changelog has this step.
        parameter = now.pop(argument.replace("per_simplex", "per_cell"))
        assert parameter.kind.name == kind
        assert kind == "KEYWORD_ONLY" or order[position] == argument
        assert default is None or parameter.default is not parameter.empty
        assert default in (None, "...", repr(parameter.default))
    assert [new for new in now.values() if new.default is new.empty] == []


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_its_flags_remain(command):
    parameters = main.get_command(click.Context(main), command).params
    assert set(RELEASE["flags"][command]) <= {flag for parameter in parameters for flag in parameter.opts}


def test_its_json_keys_remain(run, format_1):
    shutil.copy(format_1, "old.h5")
    run("export old.h5 -o old.txt")
    for line, keys in RELEASE["json_keys"].items():
        printed = json.loads(run(line).stdout)
        assert set(keys) <= set(printed[0] if isinstance(printed, list) else printed), line


@pytest.mark.parametrize("element", RELEASE["bounds"])
def test_its_bounds_and_the_order_of_orbit_types_remain(run, element):
    types, rows = RELEASE["bounds"][element].values()
    records = json.loads(run(f"bounds --elem {element} --degree 1-{len(rows)} --json").stdout)
    assert list(records[0]["orbits"]) == types
    assert [[r["equations"], r["lower_bound"], *r["orbits"].values()] for r in records] == [
        list(map(int, row.split())) for row in rows
    ]


def test_orbit_counts_mean_what_they_did(run):
    (record,) = json.loads(run("eliminate --elem tet --degree 6 --orbits 0,3,0,1,0 --jobs 1 --json").stdout)
    assert (record["file"], record["nodes"]) == ("tet_6.h5", 24)


@pytest.mark.parametrize(("file", "counts"), [("tri_5", (1, 2, 0)), ("tet_8", (0, 4, 1, 2, 0))])
def test_its_files_open_whole(file, counts):
    rule = quadgen.load(DATA / f"format_1_{file}.h5")
    assert (rule.orbits.counts, rule.precise.digits, rule.stage) == (counts, 40, "eliminated")
    assert quadgen.verify(rule, digits=40).ok
    # Points rebuilt from the orbits come in the order in which they were stored.
    assert np.array_equal(rule.to_frame("unit").to_frame("biunit").points, rule.points)


def test_its_pickles_open_whole(tmp_path):
    tri, tet, centroid, report = pickle.loads((DATA / "release_0_1_0.pickle").read_bytes())
    assert report.ok and "nodes=7" in repr(report)
    assert quadgen.verify(centroid).ok
    for rule, file in (tri, "tri_5"), (tet, "tet_8"):
        stored = quadgen.load(DATA / f"format_1_{file}.h5")
        assert np.array_equal(rule.to_frame("barycentric").points, stored.to_frame("barycentric").points)
        assert not rule.points.flags.writeable
        quadgen.save(pickle.loads(pickle.dumps(rule)), tmp_path / file)
        assert quadgen.verify(quadgen.load(tmp_path / file), digits=40).ok
