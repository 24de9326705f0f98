"""A real Dask scheduler and workers, on the loopback interface."""

import asyncio
import json
import logging
import os
import signal
import socket
import subprocess
import time
from contextlib import closing

import distributed
import pytest

import quadgen
from quadgen.batch import cluster, roster
from quadgen.batch.cluster import DaskWorkers
from quadgen.batch.folder import Folder
from quadgen.batch.run import Failed, Working, run_batch
from quadgen.batch.task import Task
from quadgen.formats import hdf5
from quadgen.kinds import request_for

pytestmark = pytest.mark.slow

LOCAL = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
# Only once it has connected, which can take longer than that on a busy machine.
IMPATIENT = """
from quadgen import cli
from quadgen.batch import cluster

def submit(workers, task, patient=cluster.DaskWorkers.submit):
    cluster._CONNECT_SECONDS = workers._client._timeout = 2
    return patient(workers, task)

cluster.DaskWorkers.submit = submit
cli.main()
"""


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
    (tmp_path / "impatient.py").write_text(IMPATIENT)
    run = start(f"python impatient.py batch --elem tri --degree 3 --scheduler {address}")
    assert any(b"waiting for workers" in line for line in run.stderr)
    process.send_signal(stop)
    assert run.wait(120) == 2
    (message,) = (line for line in run.stderr.read().decode().splitlines() if "waiting" not in line)
    assert message.startswith(f"Error: lost the Dask scheduler at {address}")


@pytest.mark.parametrize("fault", [RuntimeError, asyncio.CancelledError])
def test_a_client_that_fails_to_close_does_not_hide_the_outcome(fault, run, scheduler, monkeypatch):
    """Two closes at once give the first, from the connection pool. Dask makes a NameError of the second."""
    close = distributed.Client._close

    async def failing(client, fast=False):
        await close(client, fast)
        raise fault

    monkeypatch.setattr(distributed.Client, "_close", failing)
    result = run(f"batch --elem tri --degree 3 --time 0 --scheduler {scheduler[1]}")
    assert result.stderr.splitlines()[-1] == "Error: no finished rule yet for tri 3"


def test_a_stopped_workers_task_is_run_elsewhere(scheduler, start_worker, wait_until, tmp_path, monkeypatch):
    _, address = scheduler
    frozen, request = start_worker(address), request_for("tri", 2)
    with closing(DaskWorkers(address)) as workers:
        wait_until(workers.count)
        frozen.send_signal(signal.SIGSTOP)
        events = run_batch(folder := Folder(tmp_path), [request], workers, None)
        next(events)
        monkeypatch.setattr(roster, "_SILENT_SECONDS", 0.5)
        reasons = [next(event.reason for event in events if isinstance(event, Failed))]
        # The other worker may be slow, on a busy machine.
        monkeypatch.setattr(roster, "_SILENT_SECONDS", 180)
        start_worker(address)
        reasons += [event.reason for event in events if isinstance(event, Failed)]
    assert [reason.split(" ", 5)[-1] for reason in reasons] == ["has been silent for 0.5 seconds"]
    assert folder.rule(request).nodes == 3


def test_no_task_holds_a_worker_once_it_is_not_wanted(scheduler, start_worker, wait_until, monkeypatch):
    _, address = scheduler
    start_worker(address)
    endless = Task(request_for("tri", 12), hdf5.encode(quadgen.rule("tri", 12)), 3600, 0, time.time() + 3600)
    quick = Task(request_for("tri", 2), None, 0, 0, None)

    def ended(workers, future):
        wait_until(lambda: workers.count() >= 0 and future.done())
        return future

    def start_endless(workers):
        future = workers.submit(endless)
        with distributed.Client(address, set_as_default=False) as watcher:
            wait_until(lambda: workers.count() and any(watcher.call_stack().values()))
        return future

    with closing(DaskWorkers(address)) as workers:
        start_endless(workers)
    with closing(DaskWorkers(address)) as workers:
        assert ended(workers, workers.submit(quick)).result().rule
        late = start_endless(workers)
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_GRACE_SECONDS", -3600)
            assert "seconds late" in str(ended(workers, late).exception())
        assert ended(workers, workers.submit(quick)).result().rule
        monkeypatch.setattr(distributed.Future, "result", lambda _: 1 / 0)
        assert isinstance(ended(workers, workers.submit(quick)).exception(), ZeroDivisionError)


def test_a_worker_without_quadgen_stops_the_run_at_its_first_task(run, scheduler, start_worker):
    _, address = scheduler
    start_worker(address, installed=False)
    result = run(f"batch --elem tri --degree 1-9 --time 60 --scheduler {address}")
    assert (result.exit_code, "retry" in result.stderr) == (2, False)
    assert result.stderr.splitlines()[-1].startswith(
        "Error: a Dask worker cannot run quadgen (No module named"
    )


def test_an_adaptive_cluster_grows_with_the_work_and_shrinks_after_it(wait_until, tmp_path):
    requests = [request_for("tri", degree) for degree in range(2, 8)]
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **settings) as local:
        local.adapt(minimum=0, maximum=2, interval="100ms", target_duration="100ms")
        with closing(DaskWorkers(local.scheduler_address)) as workers:
            events = run_batch(folder := Folder(tmp_path), requests, workers, None)
            assert max(len(event.requests) for event in events if isinstance(event, Working)) == 2
            wait_until(lambda: not local.scheduler.tasks and workers.count() == 0)
    assert all(folder.best(request) for request in requests)
