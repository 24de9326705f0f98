import re
import runpy
import sys
from math import log2
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(monkeypatch, capsys):
    """Run a script, and return its variables and what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__"), capsys.readouterr().out

    return run


def last_number(text):
    return float(text.split()[-1])


def test_basix(example):
    names, output = example("with_basix.py")
    assert last_number(output) < 1e-15
    # Lagrange functions sum to 1, so the entries sum to the volume.
    assert names["mass"].sum() == pytest.approx(1 / 6, rel=1e-13)


@pytest.fixture
def with_gmsh():
    try:
        import gmsh  # noqa: F401
    except OSError as error:
        pytest.skip(f"Gmsh does not load: {error}")


def test_gmsh_meshes_all_four_cell_types_and_needs_more_points(example, with_gmsh):
    _, output = example("mixed_mesh_with_gmsh.py")
    rows = re.findall(r"^(\w+) +[1-9]\d* +\d+ +\d+$", output, re.MULTILINE)
    assert rows == ["tet", "hex", "prism", "pyramid"]
    theirs, ours = (
        tuple(map(float, row)) for row in re.findall(r"(\d+) points, relative error (.*)", output)
    )
    assert ours[0] < theirs[0] and max(ours[1], theirs[1]) < 1e-5
    assert f"saved: {1 - ours[0] / theirs[0]:.0%}" in output


def test_modepy(example):
    assert last_number(example("with_modepy.py")[1]) < 1e-13


def test_scikit_fem_converges_at_third_order(example):
    coarse, fine = map(last_number, example("with_scikit_fem.py")[1].splitlines())
    assert log2(coarse / fine) == pytest.approx(3, abs=0.2)


def test_high_order_assembly_gives_the_same_matrices_from_fewer_points(example):
    _, output = example("high_order_assembly.py", "8", "3")
    theirs, ours = map(int, re.findall(r"(\d+) points a cell", output))
    assert ours < theirs
    assert re.search(r"saved: \d+% of the points, -?\d+% of the time", output)
    assert last_number(output) < 1e-13


@pytest.mark.parametrize("order", [1, 2])
def test_advection_converges_and_keeps_a_free_stream(example, with_gmsh, order):
    _, output = example("advection_in_a_ball.py", str(order), "0.6", "0.3")
    coarse, fine = (list(map(float, row.split())) for row in output.splitlines()[2:])
    assert 3 * log2(coarse[1] / fine[1]) / log2(fine[0] / coarse[0]) > order
    for _, error, at_probe, drift in (coarse, fine):
        assert at_probe < error and drift < 1e-11


def test_lumped_waves_converge_at_one_above_their_order_and_keep_their_energy(example, with_gmsh):
    _, output = example("waves_with_lumping.py", "3", "0.3", "0.15")
    coarse, fine = (list(map(float, row.split())) for row in output.splitlines()[2:])
    assert 3 * log2(coarse[3] / fine[3]) / log2(fine[0] / coarse[0]) > 3.6
    assert max(coarse[4], fine[4]) < 1e-12
