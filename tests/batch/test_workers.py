import os
import signal

import psutil
import pytest

from quadgen.batch.task import Task
from quadgen.batch.workers import LocalWorkers
from quadgen.formats import hdf5


def test_a_killed_process_fails_its_task_and_is_replaced():
    before = set(psutil.Process().children())
    workers = LocalWorkers(1)
    try:
        doomed = workers.submit(Task("tri", 60, None, 0, 0, None))
        (worker,) = (
            child
            for child in set(psutil.Process().children()) - before
            if "resource_tracker" not in " ".join(child.cmdline())
        )
        os.kill(worker.pid, signal.SIGKILL)
        with pytest.raises(RuntimeError, match="terminated abruptly"):
            doomed.result(120)
        assert hdf5.decode(workers.submit(Task("tri", 2, None, 0, 0, None)).result(120), "").nodes == 3
    finally:
        workers.close()
