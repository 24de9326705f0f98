"""The kernel cache, on a package of two kernels of which one calls the other."""

import importlib
import resource
import shutil
import sys
from contextlib import contextmanager

import numba
import pytest

from quadgen.basis import compiled

KERNEL = "from toy.basis.compiled import compiled\n{}\n@compiled\ndef {}(x):\n    return {}\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    (basis := tmp_path / "toy" / "basis").mkdir(parents=True)
    (solver := tmp_path / "toy" / "generate" / "solver").mkdir(parents=True)
    shutil.copy(compiled.__file__, basis)
    (basis / "inner.py").write_text(KERNEL.format("", "inner", "x + 1"))
    (solver / "outer.py").write_text(
        KERNEL.format("from toy.basis.inner import inner", "outer", "2 * inner(x)")
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path / "toy"


def run(x=10):
    """The result as in a new process, and whether that had to compile."""
    announced = []
    try:
        with compiled.announcing_compilation(lambda: announced.append(True)):
            return importlib.import_module("toy.generate.solver.outer").outer(x), any(announced)
    finally:
        for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
            del sys.modules[name]


@contextmanager
def full_quota():
    """A small index would still fit, but no compiled code."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def upgrade(package):
    (package / "basis" / "inner.py").write_text(KERNEL.format("", "inner", "x + 2"))


def test_an_entry_serves_until_any_kernels_source_changes(package):
    assert [run(), run(0.25), run(), run(0.25)] == [(22, True), (2.5, True), (22, False), (2.5, False)]
    upgrade(package)
    assert [run(), run()] == [(24, True), (24, False)]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:999] + bytes(999) + data[1998:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_entry_is_replaced(package, damage):
    run()
    for entry in package.rglob("*.nbc"):
        entry.write_bytes(damage(entry.read_bytes()))
    assert [run(), run()] == [(22, True), (22, False)]


def test_a_failed_write_after_an_upgrade_neither_fails_nor_brings_back_old_code(package):
    run()
    upgrade(package)
    with full_quota():
        result = run()
    assert (result, list(package.rglob("*.nbc"))) == ((24, True), [])
    assert run() == (24, True)


def test_an_entry_that_cannot_be_replaced_is_passed_over(package):
    run()
    for entry in list(package.rglob("*.nbc")):
        entry.unlink()
        entry.mkdir()
    assert run() == (22, True)
