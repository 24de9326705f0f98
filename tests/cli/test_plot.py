import sys
from pathlib import Path

import pytest

import quadgen

RADON = "plot --elem tri --degree 5"


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_formats_and_repeating_a_command(run, name, start):
    quadgen.save(quadgen.rule("tet", 5), "rule.h5")
    for _ in range(2):
        assert run(f"plot rule.h5 -o {name}").exit_code == 0
    assert Path(name).read_bytes().startswith(start)


def test_the_default_name_and_standard_output(run):
    run(RADON)
    assert run(f"{RADON} -o -").stdout_bytes == Path("tri_5.png").read_bytes()


def test_the_default_name_says_what_symmetry_was_asked_for(run):
    quadgen.save(quadgen.init("pyramid", 3, symmetry="rotation"), "rule.h5")
    run("plot rule.h5")
    run(f"{RADON} --symmetry any")
    assert sorted(path.name for path in Path().glob("*.png")) == ["pyramid_3_rotation.png", "tri_5_any.png"]


def test_only_force_overwrites_other_content(run, refused):
    Path("mine.svg").write_text("a drawing")
    assert "--force" in refused(f"{RADON} -o mine.svg")
    assert Path("mine.svg").read_text() == "a drawing"
    run(f"{RADON} -o mine.svg --force")
    assert "<svg" in Path("mine.svg").read_text()


def test_without_matplotlib_the_error_names_the_extra(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "quadgen[plot]" in refused(RADON)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plot", "give a FILE"),
        ("plot missing.h5", "missing.h5"),
        (f"{RADON} -o a.jpg", ".png, .svg or .pdf"),
        (f"{RADON} -o nowhere/a.png", "nowhere"),
    ],
)
def test_refusals_write_nothing(refused, tmp_path, line, message):
    assert message in refused(line)
    assert not list(tmp_path.iterdir())
