import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings
from scipy.special import roots_jacobi

import quadgen
from quadgen import Rule
from quadgen.cli import main
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.shapes import element_named

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
# The developer's own rules must not reach the tests.
os.environ.pop("QUADGEN_PATH", None)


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
def locked(monkeypatch):
    """The names of the files that cannot be replaced just now, as on Windows while they are open."""
    names, replace = set(), Path.replace

    def unless_locked(source, target):
        if target.name in names:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_locked)
    return names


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


@pytest.fixture
def solver_python(tmp_path):
    """Run the Python that has DOLFINx, NGSolve and PyFR, in the test's folder, and return what it printed."""
    checkout = Path(__file__).parents[1]
    folder = Path(os.environ.get("QUADGEN_SOLVERS", checkout / ".venv" / "solvers")) / "bin"
    if not (folder / "python").exists():
        pytest.skip("no DOLFINx: .ci/run installs it, or QUADGEN_SOLVERS names an environment that has it")
    # DOLFINx compiles each form with its environment's compiler, into the cache.
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | {"PATH": path, "PYTHONPATH": str(checkout), "XDG_CACHE_HOME": str(tmp_path)}

    def invoke(*arguments):
        command = [folder / "python", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return invoke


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


@cache
def collapsed_gauss(name, degree):
    """The product of SciPy's Gauss–Jacobi rules, in the unit frame. It states no symmetry."""
    element = element_named(name)
    points, weights = np.empty((1, 0)), np.ones(1)
    for axis in element.axes:
        roots, factors = roots_jacobi(degree // 2 + 1, axis.shrinks, 0)
        t = np.tile((roots + 1) / 2, len(points))[:, None]
        points = np.hstack([np.repeat(points, len(roots), axis=0) * (1 - t if axis.shrinks else 1), t])
        weights = np.outer(weights, factors / 2 ** (axis.shrinks + 1)).ravel()
    return Rule(name, degree, points, weights, "unit", symmetry="none")


@cache
def averaged_gauss(name, degree, symmetry="full"):
    """That rule averaged over a group, node by node, without stored orbits."""
    element, rule = element_named(name), collapsed_gauss(name, degree)
    group, points = element.group(symmetry), frames.to_coordinates(element, rule.points, "unit")
    images = points[:, group.permutations].reshape(-1, element.width)
    node = clusters(images, 1e-12)
    weights = np.bincount(node, np.repeat(rule.weights, group.order)) / group.order
    points = frames.from_coordinates(element, images[np.unique(node, return_index=True)[1]], "unit")
    return Rule(name, degree, points, weights, "unit", symmetry=symmetry)


@pytest.fixture(scope="session")
def gauss():
    """Rules that owe nothing to the generator."""
    return averaged_gauss
