"""quadgen as a guest in its caller's process."""

import decimal
import gc
import io
import logging
import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Barrier, get_ident, local
from types import SimpleNamespace

import flint
import matplotlib
import numpy as np
import pytest
import scipy.linalg  # noqa: F401 (its BLAS is a second library)
from threadpoolctl import threadpool_info, threadpool_limits

import quadgen
from quadgen.formats.export import export
from quadgen.plot import render
from quadgen.support import threads
from quadgen.support.threads import blas_threads, in_threads, one_thread_environment, shielded_from_ctrl_c


def blas_counts():
    # Basix brings a BLAS that was built without threads.
    threaded = (library for library in threadpool_info() if library.get("threading_layer") != "disabled")
    return {library["num_threads"] for library in threaded if library["user_api"] == "blas"}


@pytest.fixture
def three_blas_threads():
    with threadpool_limits(3, "blas"):
        assert blas_counts() == {3}
        yield


def test_the_cores_are_within_a_containers_quota(monkeypatch):
    from loky.backend import context

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(32)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == "/sys/fs/cgroup/cpu.max")
    monkeypatch.setattr(context, "open", lambda *_, **__: io.StringIO("250000 100000\n"), raising=False)
    assert [threads.cores(), threads.cores(2), threads.cores(0)] == [3, 2, 1]


def test_the_newest_request_holds_in_whatever_order_they_end(three_blas_threads):
    first, second = ExitStack(), ExitStack()
    with ThreadPoolExecutor(1) as other_thread:
        first.enter_context(blas_threads(1))
        other_thread.submit(second.enter_context, blas_threads(2)).result()
        assert blas_counts() == {2}
        with pytest.raises(KeyError), blas_threads(1):
            assert blas_counts() == {1}
            raise KeyError
        first.close()
        assert blas_counts() == {2}
        other_thread.submit(second.close).result()
    assert blas_counts() == {3}


def test_a_library_that_loads_during_a_request_is_limited_and_restored():
    script = """
import numpy
from threadpoolctl import threadpool_info
from quadgen.support.threads import blas_threads

counts = lambda: {library["filepath"]: library["num_threads"] for library in threadpool_info()}
before = counts()
with blas_threads(7):
    import scipy.linalg
    before = counts() | before
    with blas_threads(1):
        assert set(counts().values()) == {1}
    assert set(counts().values()) == {7}
assert counts() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.fixture
def controller(monkeypatch):
    """A library with a setting for each thread, as MKL and OpenMP builds have."""
    own = local()
    controller = SimpleNamespace(
        get_num_threads=lambda: getattr(own, "count", 8), set_num_threads=lambda n: setattr(own, "count", n)
    )
    monkeypatch.setitem(threads._libraries, "an OpenMP build", threads._Library(controller))
    return controller


def test_a_library_with_a_setting_for_each_thread_is_restored_in_each(controller):
    count = controller.get_num_threads
    with ThreadPoolExecutor(1) as other_thread, ExitStack() as later:
        with blas_threads(1):
            other_thread.submit(later.enter_context, blas_threads(2)).result()
            assert (count(), other_thread.submit(count).result()) == (1, 2)
        other_thread.submit(later.close).result()
        assert (count(), other_thread.submit(count).result()) == (8, 8)


def test_no_thread_of_a_pool_starts_a_team(controller):
    assert set(in_threads(lambda _: controller.get_num_threads(), range(9), 3)) == {1}
    assert controller.get_num_threads() == 8


def test_threads_work_side_by_side_and_keep_the_order():
    meeting = Barrier(3, timeout=10)

    def work(item):
        meeting.wait()
        return item * item

    assert in_threads(work, range(6), 3) == [0, 1, 4, 9, 16, 25]


def test_an_error_in_another_thread_reaches_the_caller():
    meeting, caller = Barrier(2, timeout=10), get_ident()

    def work(_):
        meeting.wait()
        return 1 / (get_ident() == caller)

    with pytest.raises(ZeroDivisionError):
        in_threads(work, range(2), 2)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_gets_threads_of_its_own():
    script = """
import os, threading
from quadgen.support.threads import in_threads
def meet():
    meeting = threading.Barrier(2, timeout=10)
    in_threads(lambda _: meeting.wait(), range(2), 2)
meet()
if os.fork():
    os._exit(os.waitstatus_to_exitcode(os.wait()[1]))
meet()
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=30)


def test_a_child_in_the_one_thread_environment_has_one(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    script = "import numpy, threadpoolctl as t; print(*{b['num_threads'] for b in t.threadpool_info()})"
    env = one_thread_environment()
    assert subprocess.check_output([sys.executable, "-c", script], env=env).split() == [b"1"]
    assert (env["VECLIB_MAXIMUM_THREADS"], env["PATH"]) == ("1", os.environ["PATH"])


def test_nothing_else_sets_the_threads_of_blas():
    sources = Path(quadgen.__file__).parent.rglob("*.py")
    assert [file.name for file in sources if "threadpoolctl" in file.read_text("utf-8")] == ["threads.py"]


def process_settings():
    loggers = {name: getattr(logger, "level", 0) for name, logger in logging.root.manager.loggerDict.items()}
    return {
        "blas": blas_counts(),
        "flint": repr(flint.ctx),
        "logging": (logging.root.level, logging.root.handlers[:], {k: v for k, v in loggers.items() if v}),
        "warnings": warnings.filters[:],
        "gc": (gc.isenabled(), gc.get_threshold()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "matplotlib": {key: value for key, value in dict.items(matplotlib.rcParams) if key != "backend"},
        "python": (sys.getrecursionlimit(), sys.get_int_max_str_digits(), sys.getswitchinterval()),
        "system": (dict(os.environ), Path.cwd()),
        "random": np.random.get_state()[1].tobytes(),  # noqa: NPY002
    }


def thread_settings():
    return repr(decimal.getcontext()), np.geterr(), np.get_printoptions()


def test_no_function_leaves_a_setting_changed(three_blas_threads, tmp_path):
    guess = quadgen.init("tri", 6)
    solved = quadgen.solve(guess)
    refined = quadgen.refine(solved, 30)
    (tmp_path / "table.txt").write_bytes(export(refined, "txt"))
    calls = [
        lambda: quadgen.init("tet", 5),
        lambda: quadgen.solve(guess),
        lambda: quadgen.eliminate(solved, jobs=1),
        lambda: quadgen.refine(solved, 30),
        lambda: quadgen.verify(quadgen.rule("tet", 15)),
        lambda: quadgen.verify(refined, digits=30),
        lambda: quadgen.save(refined, tmp_path / "rule.h5"),
        lambda: quadgen.load(tmp_path / "table.txt"),
        lambda: refined.integrate(lambda x: x[:, 0], [[0, 0], [1, 0], [0, 1]]),
        lambda: export(refined, "c"),
        lambda: render(refined, "svg"),
    ]

    def checked(call):
        before = thread_settings()
        call()
        assert thread_settings() == before

    # A first call imports libraries, which add warning filters of their own.
    for call in calls:
        call()
    before = process_settings()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(checked, [call for call in calls for _ in range(3)]))
    assert process_settings() == before


def test_ctrl_c_does_not_reach_a_shielded_child():
    """A terminal sends it to every process of its foreground group."""
    script = "import os; print(os.getpgrp())"
    assert (
        int(subprocess.check_output([sys.executable, "-c", script], **shielded_from_ctrl_c())) != os.getpgrp()
    )


def test_on_windows_a_child_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert shielded_from_ctrl_c() == {"creationflags": 0x200}
