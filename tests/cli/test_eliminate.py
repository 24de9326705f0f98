import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats import checkpoint
from quadgen.progress import Progress
from quadgen.quadrature.merit import Quality


@pytest.fixture
def search(monkeypatch):
    """Put a scripted search in the real one's place, as if it had been running for a while."""
    monkeypatch.setattr(checkpoint, "_FIRST_REST", 0)
    return lambda script: monkeypatch.setattr("quadgen.generate.search.eliminate.search", script)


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
    assert Quality(quadgen.load("tri_10.h5")).smallest_coordinate > 0.012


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


def test_a_short_run_saves_only_at_its_end(run, search, solved, monkeypatch):
    monkeypatch.setattr(checkpoint, "_FIRST_REST", 1e9)

    def script(start, progress, **settings):
        progress(Progress("eliminating", improved=solved("tri", 5)))
        assert not Path("tri_5.h5").exists()
        signal.raise_signal(signal.SIGTERM)

    search(script)
    assert run("eliminate --elem tri --degree 5").exit_code == 143
    assert quadgen.load("tri_5.h5").nodes == 7


def test_a_signal_does_not_cut_the_last_save_short(run, search, solved, monkeypatch):
    search(lambda start, **settings: solved("tri", 5))
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGTERM))
    assert run("eliminate --elem tri --degree 5").exit_code == 143
    assert quadgen.load("tri_5.h5").nodes == 7


def test_a_failed_checkpoint_is_tried_again_and_the_search_goes_on(run, search, solved, locked, monkeypatch):
    monkeypatch.setattr(checkpoint, "_RETRY_SECONDS", 0)

    def script(start, progress, **settings):
        locked.add("tri_5.h5")
        progress(Progress("eliminating", improved=solved("tri", 5, 4)))
        progress(Progress("eliminating"))
        locked.clear()
        progress(Progress("eliminating"))
        assert quadgen.load("tri_5.h5").nodes == 12
        return solved("tri", 5)

    search(script)
    result = run("eliminate --elem tri --degree 5")
    assert (result.exit_code, quadgen.load("tri_5.h5").nodes) == (0, 7)
    assert result.stderr.count("access is denied; the search goes on") == 1


def test_a_rule_that_the_output_never_takes_is_rescued(run, search, solved, locked):
    def script(start, progress, **settings):
        progress(Progress("eliminating", improved=solved("tri", 5)))
        # Invalid rules, more than are kept, must not push it out.
        for _ in range(20):
            progress(Progress("eliminating", improved=start))
        signal.raise_signal(signal.SIGTERM)

    locked.add("tri_5.h5")
    search(script)
    for line in "eliminate", "solve":
        result = run(f"{line} --elem tri --degree 5")
        message, _, place = result.stderr.splitlines()[-1].partition("; the rule with 7 nodes is in ")
        assert (result.exit_code, message) == (2, "Error: cannot write tri_5.h5: access is denied")
        assert run(f"verify {place}").exit_code == 0


def test_a_rule_is_rescued_if_its_folder_goes(run, search, solved):
    Path("gone").mkdir()
    search(lambda start, **settings: Path("gone").rmdir() or solved("tri", 5))
    assert run("eliminate --elem tri --degree 5 -o gone/rule.h5").exit_code == 2
    assert [quadgen.load(file).nodes for file in Path().iterdir()] == [7]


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


@pytest.mark.parametrize(("between", "remembered"), [("", b"a"), ("--force", b""), ("deleted", b"")])
def test_a_search_gets_the_memory_of_the_last(run, search, solved, between, remembered):
    given = []

    def script(start, memory, **settings):
        given.append(memory.data)
        memory.data = b"a"
        return solved("tri", 5)

    search(script)
    run("eliminate --elem tri --degree 5 --time 1")
    if between == "deleted":
        Path("tri_5.h5").unlink()
    run(f"eliminate --elem tri --degree 5 --time 1 {between.replace('deleted', '')}")
    assert given == [b"", remembered]


@pytest.mark.parametrize(("options", "files"), [("", ["tri_5.h5"]), ("--time 1 -o -", [])])
def test_no_memory_is_kept_without_a_search_or_a_file(run, search, solved, options, files):
    search(lambda start, **settings: solved("tri", 5))
    assert run(f"eliminate --elem tri --degree 5 {options}").exit_code == 0
    assert [path.name for path in Path().iterdir()] == files


@pytest.mark.parametrize(("n1", "says"), [(4, True), (None, False)])
def test_ending_above_the_catalogue_is_said(run, search, solved, n1, says):
    search(lambda start, **settings: solved("tri", 5, n1))
    hint = "a rule with 7 nodes, not 12 nodes: take it with `quadgen export --elem tri --degree 5`"
    messages = run("eliminate --elem tri --degree 5").stderr
    assert (hint in messages, "catalogue" in messages) == (says, says)


def test_any_symmetry_reaches_gatermanns_count_and_has_its_own_file(run):
    result = run("eliminate --elem tri --degree 7 --symmetry any --target 12 --time 60 --jobs 1 --json")
    (record,) = json.loads(result.stdout)
    assert (result.exit_code, record["file"], record["nodes"]) == (0, "tri_7_any.h5", 12)
    assert record["symmetry"] == quadgen.load("tri_7_any.h5").symmetry != "full"


def test_a_file_is_split_into_the_group_asked_for_and_keeps_it(run, search, format_1):
    search(lambda start, **settings: start)
    Path("radon.h5").write_bytes(format_1.read_bytes())
    run("eliminate radon.h5 --symmetry mirror")
    run("eliminate tri_5_mirror.h5 -o again.h5")
    rule = quadgen.load("again.h5")
    assert (rule.symmetry, rule.orbits.counts, quadgen.verify(rule).ok) == ("mirror", (3, 2), True)


@pytest.mark.parametrize("symmetry", ["any", "rotation"])
def test_a_fully_symmetric_file_is_safe_from_less_symmetry(refused, format_1, symmetry):
    Path("tri_5.h5").write_bytes(format_1.read_bytes())
    assert "fully symmetric" in refused(f"eliminate --elem tri --degree 5 --symmetry {symmetry} -o tri_5.h5")
