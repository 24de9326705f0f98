"""One bug must not both make and pass a rule."""

import ast
import subprocess
import sys
from pathlib import Path

import quadgen.check

FORBIDDEN = ("quadgen.basis", "quadgen.generate")
FOLDER = Path(quadgen.check.__file__).parent
MODULES = sorted(FOLDER.rglob("*.py"))


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path.name} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_import_statement_names_the_generator():
    names = {name for path in MODULES for name in imported_names(path)}
    assert {"quadgen.check.moments.moment_errors", "quadgen.check.proof.newton.refined"} <= names
    assert [name for name in names if name.startswith(FORBIDDEN)] == []


def test_the_generator_is_not_loaded_indirectly():
    names = [".".join(path.relative_to(FOLDER.parent).with_suffix("").parts) for path in MODULES]
    script = "".join(f"import quadgen.{name.removesuffix('.__init__')}\n" for name in names)
    script += "import sys, quadgen.formats.tables; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"quadgen.check.verify", "quadgen.check.proof.newton"} <= set(loaded)
    assert [name for name in loaded if name.startswith((*FORBIDDEN, "numba"))] == []
