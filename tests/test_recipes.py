"""The recipes of docs/solvers.md, each in its own solver."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import quadgen

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
ELEMENTS = ["line", "tri", "quad", "tet", "hex", "prism", "pyramid"]


@pytest.mark.parametrize(("solver", "order"), [("dolfinx", "3"), ("ngsolve", "3"), ("ngsolve", "8")])
def test_the_example_gives_the_solver_s_own_matrix(solver_python, solver, order):
    assert float(solver_python(ROOT / "examples" / f"with_{solver}.py", order).split()[-1]) < 1e-12


def test_the_frames_and_the_degrees_from_which_switching_pays(solver_python):
    script = """if True:
        import json, basix, ngsolve, numpy as np
        cells = "interval triangle quadrilateral tetrahedron hexahedron prism pyramid".split()
        types = [getattr(ngsolve, name) for name in "SEGM TRIG QUAD TET HEX PRISM PYRAMID".split()]
        def own(k, q):
            rule = ngsolve.IntegrationRule(types[k], q)
            return basix.make_quadrature(basix.CellType[cells[k]], q), (np.array(rule.points), rule.weights)
        moments = [[np.dot(w, (x + 1).prod(axis=1) * x[:, 0]) for x, w in own(k, 8)] for k in range(7)]
        counts = [[[len(w) for _, w in own(k, q)] for q in range(1, 41)] for k in (1, 3)]
        print(json.dumps([moments, counts]))
    """
    moments, counts = json.loads(solver_python("-c", script))
    for element, theirs in zip(ELEMENTS, moments, strict=True):
        rule = quadgen.rule(element, 4).to_frame("unit")
        ours = rule.weights @ ((rule.points + 1).prod(axis=1) * rule.points[:, 0])
        assert theirs == pytest.approx([ours, ours], rel=1e-12)
    page = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8")
    for element, own in zip(["tri", "tet"], counts, strict=True):
        for solver, sizes in zip(["DOLFINx", "NGSolve"], zip(*own, strict=True), strict=True):
            first = int(re.search(rf"\| {solver} \|.*{element} (\d+)", page)[1])
            pays = [quadgen.rule(element, q).nodes < 0.8 * sizes[q - 1] for q in range(first - 1, 41)]
            assert not pays[0] and all(pays[1:]), (solver, element, pays)


def test_pyfr_changes_only_the_run_that_asks(solver_python, tmp_path):
    page = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8").partition("## PyFR")[2]
    case = (
        "[solver]\norder = 3\nanti-alias = flux\n[solver-elements-tet]\nsoln-pts = shunn-ham\nquad-deg = 10\n"
    )
    (tmp_path / "case.ini").write_text(case)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    recipe = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]
    subprocess.run(["bash", "-ec", recipe], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    script = """if True:
        import json
        from pyfr.inifile import Inifile
        from pyfr.shapes import TetShape
        shapes = [TetShape(4, Inifile.load(name)) for name in ("fewer.ini", "case.ini")]
        print(json.dumps([[shape.qpts.tolist(), (shape.m8 @ shape.m7).tolist()] for shape in shapes]))
    """
    (points, projected), (usual, _) = json.loads(solver_python("-c", script))
    assert points == quadgen.rule("tet", 10, "any").points.tolist() and len(usual) > len(points)
    # To the quadrature points and back, by PyFR's own matrices, changes nothing.
    assert projected == [pytest.approx([float(i == j) for j in range(20)], abs=1e-12) for i in range(20)]
