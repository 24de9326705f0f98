"""The manual's programs, and whole libraries against a check of their moments that is not quadgen's."""

import json
import re
import shutil
import subprocess
import sys
from functools import reduce
from itertools import count, product
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legvander

PAGE = (Path(__file__).parents[2] / "docs" / "checking-a-library.md").read_text(encoding="utf-8")
SNIPPETS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
COMPILERS = {"cpp": ("g++", "rules.cpp"), "fortran": ("gfortran", "rules.f90")}
DIMENSIONS = {"line": 1, "tri": 2, "quad": 2, "tet": 3, "hex": 3, "prism": 3, "pyramid": 3}
# Their rounded tables are good to 1e-7, and their wrong ones miss by over 1e-3.
TOLERANCE = 1e-6


@pytest.mark.parametrize(
    "language", ["python", *(pytest.param(x, marks=pytest.mark.slow) for x in COMPILERS)]
)
def test_the_manuals_programs_pass_and_fail_with_a_wrong_number(run, language):
    def verdict(source):
        command = [sys.executable, "-c", source]
        if language in COMPILERS:
            compiler, name = COMPILERS[language]
            if not shutil.which(compiler):
                pytest.skip(f"{compiler} is not installed")
            Path(name).write_text(source)
            subprocess.run([compiler, name, "-o", "print_my_rules"], check=True)
            command = [Path("print_my_rules").resolve()]
        printed = subprocess.run(command, capture_output=True, check=True).stdout
        return run(SNIPPETS["sh"].partition("| quadgen ")[2], printed)

    result = verdict(SNIPPETS[language])
    assert (result.exit_code, result.stdout.count(": ok: ")) == (0, 5 if language == "python" else 2)
    result = verdict(
        re.sub(r"(?:std::)?sqrt\(3(\.|d0)\)", "1.73205", SNIPPETS[language]).replace("count - 1", "count")
    )
    assert (result.exit_code, "failed: gauss" in result.stdout) == (1, True)


def reference(element, degree):
    """Gauss's product on the unit cube, collapsed onto the unit element."""
    x, w = leggauss(degree // 2 + 2)
    points = np.array(list(product((x + 1) / 2, repeat=DIMENSIONS[element])))
    weights = reduce(np.multiply.outer, [w / 2] * DIMENSIONS[element]).ravel()
    for axis in {"tri": [1], "prism": [1], "tet": [1, 2], "pyramid": [2]}.get(element, []):
        weights = weights * (1 - points[:, axis]) ** axis
        points[:, :axis] *= 1 - points[:, [axis]]
    return points, weights


def moment_error(element, degree, points, weights):
    """The largest on products of Legendre polynomials, as a share of the volume, in the unit frame."""

    def moments(points, weights):
        axes = "ijk"[: points.shape[1]]
        factors = [legvander(2 * column - 1, degree) for column in points.T]
        return np.einsum(f"n,{','.join('n' + a for a in axes)}->{axes}", weights, *factors, optimize=True)

    exact = moments(*reference(element, degree))
    errors = np.abs(moments(points, weights) - exact) / exact.flat[0]
    return errors[np.indices(errors.shape).sum(axis=0) <= degree].max()


def scikit_fem():
    """Its tables to their ends, and its products to degree 20, or on the prism to 6."""
    from skfem import refdom
    from skfem.quadrature import get_quadrature

    names = {"line": "Line", "tri": "Tri", "quad": "Quad", "tet": "Tet", "hex": "Hex", "prism": "Wedge"}
    for element, name in names.items():
        for degree in count(1) if element in ("tri", "tet") else range(1, 7 if element == "prism" else 21):
            try:
                points, weights = get_quadrature(getattr(refdom, f"Ref{name}"), degree)
            except NotImplementedError:
                break
            yield "", element, degree, points.T, weights


def basix():
    import basix

    cells = ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"]
    for scheme, (element, cell) in product(basix.QuadratureType, zip(DIMENSIONS, cells, strict=True)):
        is_table = scheme.name == "xiao_gimbutas" or (scheme.name == "default" and element == "tri")
        for degree in range(1, 31 if is_table else 21):
            try:
                points, weights = basix.make_quadrature(basix.CellType[cell], degree, rule=scheme)
            except RuntimeError:
                break
            yield scheme.name, element, degree, points, weights


def gmsh():
    try:
        import gmsh
    except OSError as error:
        pytest.skip(f"Gmsh does not load: {error}")
    gmsh.initialize(interruptible=False)
    try:
        for (kind, element), degree in product(enumerate(DIMENSIONS, start=1), range(1, 22)):
            points, weights = gmsh.model.mesh.getIntegrationPoints(kind, f"Gauss{degree}")
            points = points.reshape(-1, 3)[:, : DIMENSIONS[element]].copy()
            # The axes that run from -1 to 1.
            for axis in {"tri": [], "tet": [], "prism": [2], "pyramid": [0, 1]}.get(
                element, range(points.shape[1])
            ):
                shrink = points[:, 2] if element == "pyramid" else 0
                points[:, axis], weights = (points[:, axis] + 1 - shrink) / 2, weights / 2
            yield "Gauss", element, degree, points, weights
    finally:
        gmsh.finalize()


@pytest.mark.slow
@pytest.mark.parametrize("library", [scikit_fem, basix, gmsh])
def test_every_rule_of_a_library_gets_the_verdict_of_its_moments(run, library):
    lines, exact = [], {}
    for scheme, element, degree, points, weights in library():
        name = f"{scheme} {element} {degree}".strip()
        stated = {"name": name, "element": element, "degree": degree, "frame": "unit"}
        lines.append(json.dumps(stated | {"points": points.tolist(), "weights": weights.tolist()}))
        exact[name] = bool(moment_error(element, degree, points, weights) < TOLERANCE)
    flags = f"--json --allow negative,outside,asymmetric --tolerance {TOLERANCE}"
    result = run(f"verify - {flags}", "\n".join(lines))
    records = json.loads(result.stdout)
    assert len(exact) > 90
    assert {record["name"]: record["exact_degree"] >= record["degree"] for record in records} == exact
    assert [r["ok"] for r in records] == [exact[r["name"]] and r["distinct"] for r in records]
    assert result.exit_code == (0 if all(record["ok"] for record in records) else 1)
