import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import quadgen
from quadgen.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder. An exception that would show as a traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, input=None):
        return CliRunner().invoke(main, line, input=input, catch_exceptions=False)

    return invoke


@pytest.fixture
def refused(run):
    """Run a command line that must exit 2 with one line, and return that line."""

    def invoke(line, input=None):
        result = run(line, input)
        assert (result.exit_code, result.stdout) == (2, ""), result.output
        (message,) = result.stderr.splitlines()
        return message

    return invoke


@pytest.fixture
def start(tmp_path):
    """Start an installed program in the test's folder. Whatever it leaves running is killed afterwards."""
    processes = []

    def launch(line, **options):
        program, *arguments = line.split()
        options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [Path(sys.executable).with_name(program), *arguments]
        processes.append(subprocess.Popen(command, start_new_session=True, **options))
        return processes[-1]

    yield launch
    for process in processes:
        with suppress(ProcessLookupError), process:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def wait_until():
    """Poll for a true value and return it. The limit only keeps a broken test from hanging."""

    def wait(condition):
        deadline = time.monotonic() + 180
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(0.05)
        return value

    return wait


@pytest.fixture(scope="session")
def format_1():
    """Radon's rule to 40 digits, as quadgen 0.1.0 wrote it. Never regenerate it: users have such files."""
    return Path(__file__).parent / "data" / "format_1_tri_5.h5"


@pytest.fixture(scope="session")
def solved():
    return cache(lambda element, degree, n1=None: quadgen.solve(quadgen.init(element, degree, n1=n1)))


@pytest.fixture(scope="session")
def eliminated(solved):
    return cache(lambda element, degree: quadgen.eliminate(solved(element, degree), jobs=1))
