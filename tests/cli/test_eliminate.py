import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.check.quality import quality
from quadgen.cli.common import checkpoint
from quadgen.progress import Progress


@pytest.fixture
def search(monkeypatch):
    """Put a scripted search in the real one's place."""
    return lambda script: monkeypatch.setattr("quadgen.generate.search.eliminate.eliminate", script)


def test_one_seed_gives_one_rule(run):
    for name in "ab":
        assert run(f"eliminate --elem tri --degree 14 --seed 3 -o {name}.h5").exit_code == 0
    first, second = quadgen.load("a.h5"), quadgen.load("b.h5")
    assert np.array_equal(first.points, second.points)
    assert first.nodes < 48
    assert first.provenance["seed"] == 3


def test_a_target_ends_the_search(run):
    result = run("eliminate --elem tri --degree 10 --target 25 --time 20 --jobs 1 --json")
    assert (result.exit_code, json.loads(result.stdout)[0]["nodes"]) == (0, 25)


def test_a_missed_target_exits_1_and_keeps_the_best(run):
    result = run("eliminate --elem tri --degree 8 --target 10 --time 0.3 --jobs 1")
    assert result.exit_code == 1
    assert "target of 10 nodes was missed" in result.stderr
    assert quadgen.verify(quadgen.load("tri_8.h5")).ok


def test_orbits_aim_at_one_structure(run):
    assert run("eliminate --elem tet --degree 6 --orbits 0,3,0,1,0 --time 20 --jobs 1").exit_code == 0
    assert quadgen.load("tet_6.h5").orbits.counts == (0, 3, 0, 1, 0)


def test_a_smaller_rule_on_the_way_does_not_keep_out_the_structure_aimed_at(run, search, solved):
    def script(start, progress, **settings):
        progress(Progress("eliminating", improved=solved("tri", 5)))
        return solved("tri", 5, 4)

    search(script)
    assert run("eliminate --elem tri --degree 5 --orbits 0,2,1").exit_code == 0
    assert quadgen.load("tri_5.h5").orbits.counts == (0, 2, 1)


def test_the_margin_holds(run):
    assert run("eliminate --elem tri --degree 10 --margin 0.012").exit_code == 0
    assert quality(quadgen.load("tri_10.h5")).smallest_coordinate > 0.012


def test_options_that_the_held_rule_would_defeat_are_refused(refused, format_1):
    Path("tri_5.h5").write_bytes(format_1.read_bytes())
    assert "margin of 0.07" in refused("eliminate --elem tri --degree 5 --margin 0.07")
    assert "9 nodes in other orbits" in refused("eliminate --elem tri --degree 5 --orbits 0,3,0")


@pytest.mark.parametrize(("flag", "stage"), [("", "solved"), ("--force", "guess")])
def test_a_search_resumes_from_its_output(run, search, solved, flag, stage):
    quadgen.save(solved("tri", 10), "tri_10.h5")
    starts = []
    search(lambda start, **settings: starts.append(start.stage) or solved("tri", 10))
    assert run(f"eliminate --elem tri --degree 10 --time 1 {flag}").exit_code == 0
    assert starts == [stage]


def test_a_better_rule_in_the_output_is_kept(run, search, solved, format_1):
    Path("tri_5.h5").write_bytes(format_1.read_bytes())
    search(lambda start, **settings: solved("tri", 5, 4))
    result = run("eliminate --elem tri --degree 5 --json")
    assert (result.exit_code, json.loads(result.stdout)[0]["nodes"]) == (0, 7)
    assert Path("tri_5.h5").read_bytes() == format_1.read_bytes()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_newest_valid_rule(run, search, solved, monkeypatch, number):
    monkeypatch.setattr(checkpoint, "_REST_FACTOR", 1e9)

    def script(start, progress, **settings):
        progress(Progress("eliminating", improved=solved("tri", 5, 4)))
        assert quadgen.load("tri_5.h5").nodes == 12
        progress(Progress("eliminating", improved=solved("tri", 5)))
        progress(Progress("eliminating", improved=start))
        signal.raise_signal(number)

    search(script)
    assert run("eliminate --elem tri --degree 5").exit_code == 128 + number
    rule = quadgen.load("tri_5.h5")
    assert (rule.nodes, rule.stage) == (7, "solved")


def test_a_signal_does_not_cut_the_last_save_short(run, search, solved, monkeypatch):
    search(lambda start, **settings: solved("tri", 5))
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGTERM))
    assert run("eliminate --elem tri --degree 5").exit_code == 143
    assert quadgen.load("tri_5.h5").nodes == 7


def test_ctrl_c_ends_a_parallel_search_cleanly(start, wait_until, tmp_path):
    process = start("quadgen eliminate --elem tri --degree 24 --time 600 --jobs 2")
    wait_until(lambda: (tmp_path / "tri_24.h5").exists() and quadgen.load(tmp_path / "tri_24.h5").nodes < 127)
    os.killpg(process.pid, signal.SIGINT)
    # The pipes close only when the search's other processes have gone too.
    output, messages = process.communicate(timeout=120)
    rule = quadgen.load(tmp_path / "tri_24.h5")
    assert (process.returncode, b"Traceback" in messages) == (130, False)
    assert f" {rule.nodes} nodes" in output.decode()
    assert quadgen.verify(rule).ok
