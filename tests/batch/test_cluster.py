"""A real Dask scheduler and workers, on the loopback interface."""

import json
import logging
import os
import signal
import socket
import subprocess

import distributed
import pytest

import quadgen
from quadgen.batch import cluster

LOCAL = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@pytest.fixture
def dask(start, tmp_path):
    """Start a Dask program. Its folder is not the run's, as on a cluster with no shared disk."""
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare" / "sitecustomize.py").write_text("import sys; sys.modules['quadgen'] = None")

    def launch(line, installed=True):
        env = os.environ | ({} if installed else {"PYTHONPATH": str(tmp_path / "bare")})
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return start(f"dask {line} {LOCAL}", cwd=tmp_path / "elsewhere", env=env, **quiet)

    return launch


@pytest.fixture
def scheduler(dask, wait_until, tmp_path):
    """Its process and its address. It cannot import quadgen, and must not need to."""
    process = dask("scheduler --port 0 --scheduler-file scheduler.json", installed=False)
    file = tmp_path / "elsewhere" / "scheduler.json"
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    return process, json.loads(file.read_text())["address"]


@pytest.fixture
def start_worker(dask):
    return lambda address, installed=True: dask(
        f"worker {address} --nthreads 1 --no-nanny --local-directory .", installed
    )


def test_an_unreachable_scheduler_is_named(refused, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    caplog.set_level(logging.INFO, distributed.__name__)
    # Bound but not listening, so that the port is closed and stays so.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        message = refused(f"batch --elem tri --degree 3 --scheduler {address}")
    assert f"cannot reach the Dask scheduler at {address}" in message
    assert logging.getLogger(distributed.__name__).level == logging.INFO


def test_a_run_outlives_a_killed_worker(start, wait_until, scheduler, start_worker, tmp_path):
    _, address = scheduler
    folder, degrees = tmp_path / "rules", range(1, 13)
    worker = start_worker(address)
    run = start(f"quadgen batch --elem tri --degree 1-12 --scheduler {address}")
    wait_until((folder / "tri_2.h5").exists)
    worker.kill()
    saved = {file: quadgen.load(file).nodes for file in folder.glob("*.h5")}
    assert len(saved) < len(degrees)
    start_worker(address)
    messages = run.communicate(timeout=180)[1].decode()
    assert (run.returncode, "Traceback" in messages) == (0, False), messages
    assert all(quadgen.load(file).nodes <= nodes for file, nodes in saved.items())
    rules = [quadgen.load(folder / f"tri_{degree}.h5") for degree in degrees]
    assert all(quadgen.verify(rule, digits=40).ok for rule in rules)
    assert (counts := [rule.nodes for rule in rules]) == sorted(counts)
    assert not list((tmp_path / "elsewhere").rglob("*.h5"))


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGSTOP], ids=lambda stop: stop.name)
def test_a_lost_scheduler_gets_one_line(stop, start, scheduler, tmp_path):
    process, address = scheduler
    script = (
        "from quadgen import cli; from quadgen.batch import cluster; cluster._CONNECT_SECONDS = 2; cli.main()"
    )
    (tmp_path / "impatient.py").write_text(script)
    run = start(f"python impatient.py batch --elem tri --degree 3 --scheduler {address}")
    assert any(b"waiting for workers" in line for line in run.stderr)
    process.send_signal(stop)
    assert run.wait(120) == 2
    (message,) = (line for line in run.stderr.read().decode().splitlines() if "waiting" not in line)
    assert message.startswith(f"Error: lost the Dask scheduler at {address}")


def test_a_worker_without_quadgen_stops_the_run_at_its_first_task(run, scheduler, start_worker):
    _, address = scheduler
    start_worker(address, installed=False)
    result = run(f"batch --elem tri --degree 1-9 --time 60 --scheduler {address}")
    assert (result.exit_code, "retry" in result.stderr) == (2, False)
    assert result.stderr.splitlines()[-1].startswith(
        "Error: a Dask worker cannot run quadgen (No module named"
    )
