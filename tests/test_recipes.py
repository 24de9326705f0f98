"""The recipes of docs/solvers.md, each in its own solver."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[1] / "examples"


def test_dolfinx(solver_python):
    assert float(solver_python(EXAMPLES / "with_dolfinx.py", "3").split()[-1]) < 1e-13
