import os
import signal

import psutil
import pytest

from quadgen.batch.task import Task
from quadgen.batch.workers import LocalWorkers, pool_size
from quadgen.formats import hdf5
from quadgen.kinds import request_for


@pytest.mark.slow
def test_a_killed_process_fails_its_task_and_is_replaced(wait_until):
    environment = dict(os.environ)
    before = set(psutil.Process().children())
    workers = LocalWorkers(1)
    try:
        doomed = workers.submit(Task(request_for("tri", 60), None, 0, 0, None))
        (worker,) = (
            child
            for child in set(psutil.Process().children()) - before
            if "resource_tracker" not in " ".join(child.cmdline())
        )
        wait_until(lambda: "spawn_main" in " ".join(worker.cmdline()))
        assert worker.environ()["VECLIB_MAXIMUM_THREADS"] == "1"
        assert dict(os.environ) == environment
        os.kill(worker.pid, signal.SIGKILL)
        with pytest.raises(RuntimeError, match="terminated abruptly"):
            doomed.result(120)
        assert (
            hdf5.decode(
                workers.submit(Task(request_for("tri", 2), None, 0, 0, None)).result(120).rule, ""
            ).nodes
            == 3
        )
    finally:
        workers.close()


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 128)])
def test_a_pool_is_no_larger_than_the_platform_allows(platform, size, monkeypatch):
    monkeypatch.setattr("quadgen.batch.workers.cores", lambda: 128)
    monkeypatch.setattr("sys.platform", platform)
    assert (pool_size(None), pool_size(128), pool_size(3)) == (size, size, 3)
