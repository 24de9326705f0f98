import json
from pathlib import Path

import pytest

import quadgen
from quadgen.check.precise import check_digits


def finished_counts(folder, degrees):
    rules = [quadgen.load(folder / f"tri_{degree}.h5") for degree in degrees]
    assert all(quadgen.verify(rule).ok and check_digits(rule, 40).ok for rule in rules)
    return [rule.nodes for rule in rules]


@pytest.mark.slow
def test_two_runs_share_a_folder(start, tmp_path):
    runs = [start("quadgen batch --elem tri --degree 1-8 --jobs 1 --json") for _ in range(2)]
    reports = [[record["nodes"] for record in json.loads(run.communicate()[0])] for run in runs]
    counts = finished_counts(tmp_path / "rules", range(1, 9))
    assert [run.returncode for run in runs] == [0, 0]
    assert counts == sorted(counts)
    assert all(final <= min(seen) for final, *seen in zip(counts, *reports, strict=True))
    assert len(list((tmp_path / "rules").glob("*.h5"))) == 8


def test_kill_9_leaves_whole_rules_and_no_workers(start, wait_until, tmp_path):
    run = start("quadgen batch --elem tri --degree 1-40 --jobs 1 --time 600")
    wait_until((tmp_path / "rules" / "tri_2.h5").exists)
    run.kill()
    # The pipes close only when the workers have gone too.
    run.communicate(timeout=120)
    assert finished_counts(tmp_path / "rules", (1, 2)) == [1, 3]


def test_running_out_of_time_exits_1(run):
    result = run("batch --elem tet --degree 30-31 --time 0")
    assert result.exit_code == 1
    assert "no finished rule yet for tet 30, tet 31" in result.stderr


def test_files_that_are_not_the_degree_s_rule_stop_the_run(run, format_1):
    for content, message in ((b"my notes", "not an HDF5 file"), (format_1.read_bytes(), "rule of degree 5")):
        Path("tri_4.h5").write_bytes(content)
        result = run("batch --elem tri --degree 1-4 --dir .")
        assert (result.exit_code, message in result.stderr) == (2, True)
        assert [file.read_bytes() for file in Path().iterdir()] == [content]


def test_several_elements_and_their_even_degrees(run):
    records = json.loads(run("batch --elem line,Hexahedron --degree 2-3 --jobs 1 --json").stdout)
    assert [(Path(r["file"]).name, r["nodes"]) for r in records] == [("hex_3.h5", 8), ("line_3.h5", 2)]
