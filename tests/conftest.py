from functools import cache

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


@pytest.fixture(scope="session")
def solved():
    return cache(lambda element, degree, n1=None: quadgen.solve(quadgen.init(element, degree, n1=n1)))


@pytest.fixture(scope="session")
def eliminated(solved):
    return cache(lambda element, degree: quadgen.eliminate(solved(element, degree), jobs=1))
