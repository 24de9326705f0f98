import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

import quadgen
from quadgen.batch import cluster
from quadgen.check.precise import check_digits


def finished_counts(folder, degrees):
    rules = [quadgen.load(folder / f"tri_{degree}.h5") for degree in degrees]
    assert all(quadgen.verify(rule).ok and check_digits(rule, 40).ok for rule in rules)
    return [rule.nodes for rule in rules]


def test_two_runs_share_a_folder(start, tmp_path):
    runs = [start("quadgen batch --elem tri --degree 1-8 --jobs 1 --json") for _ in range(2)]
    reports = [[record["nodes"] for record in json.loads(run.communicate()[0])] for run in runs]
    counts = finished_counts(tmp_path / "rules", range(1, 9))
    assert [run.returncode for run in runs] == [0, 0]
    assert counts == sorted(counts)
    assert all(final <= min(seen) for final, *seen in zip(counts, *reports, strict=True))
    assert len(list((tmp_path / "rules").iterdir())) == 8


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
    assert "no finished tet rule yet for degree 30, 31" in result.stderr


def test_files_that_are_not_the_degree_s_rule_stop_the_run(run, format_1):
    for content, message in ((b"my notes", "not an HDF5 file"), (format_1.read_bytes(), "rule of degree 5")):
        Path("tri_4.h5").write_bytes(content)
        result = run("batch --elem tri --degree 1-4 --dir .")
        assert (result.exit_code, message in result.stderr) == (2, True)
        assert [file.read_bytes() for file in Path().iterdir()] == [content]


def test_an_unreachable_scheduler_is_named(refused, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    # Bound but not listening, so that the port is closed and stays so.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        message = refused(f"batch --elem tri --degree 3 --scheduler {address}")
    assert f"cannot reach the Dask scheduler at {address}" in message


@pytest.fixture
def dask(start, wait_until, tmp_path):
    """A real scheduler, its address, and a function that starts a worker for it."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = start(f"dask scheduler {local} --port 0 --scheduler-file scheduler.json", **quiet)
    file = tmp_path / "scheduler.json"
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    address = json.loads(file.read_text())["address"]
    # The workers' folder is not the run's, as on a cluster with no shared disk.
    (tmp_path / "elsewhere").mkdir()
    line = f"dask worker {address} {local} --nthreads 1 --no-nanny --local-directory ."
    return scheduler, address, lambda: start(line, cwd=tmp_path / "elsewhere", **quiet)


def test_a_cluster_run_outlives_a_killed_worker(start, wait_until, dask, tmp_path):
    _, address, start_worker = dask
    folder, degrees = tmp_path / "rules", range(1, 13)
    worker = start_worker()
    run = start(f"quadgen batch --elem tri --degree 1-12 --scheduler {address}")
    wait_until((folder / "tri_2.h5").exists)
    os.kill(worker.pid, signal.SIGKILL)
    saved = {file: quadgen.load(file).nodes for file in folder.glob("*.h5")}
    assert len(saved) < len(degrees)
    start_worker()
    messages = run.communicate(timeout=180)[1].decode()
    assert (run.returncode, "Traceback" in messages) == (0, False), messages
    assert all(quadgen.load(file).nodes <= nodes for file, nodes in saved.items())
    assert (counts := finished_counts(folder, degrees)) == sorted(counts)
    assert not list((tmp_path / "elsewhere").rglob("*.h5"))


def test_a_lost_scheduler_gets_one_line(start, dask, tmp_path):
    scheduler, address, _ = dask
    script = (
        "from quadgen import cli; from quadgen.batch import cluster; cluster._CONNECT_SECONDS = 2; cli.main()"
    )
    (tmp_path / "impatient.py").write_text(script)
    run = start(f"python impatient.py batch --elem tri --degree 3 --scheduler {address}")
    assert any(b"waiting for workers" in line for line in run.stderr)
    scheduler.kill()
    messages = [line for line in run.stderr.read().decode().splitlines() if "waiting" not in line]
    assert (run.wait(), len(messages)) == (2, 1), "\n".join(messages)
    assert messages[0].startswith(f"Error: lost the Dask scheduler at {address}")
