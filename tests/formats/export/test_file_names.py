from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import quadgen

RADON = "export --elem tri --degree 5"


@pytest.mark.parametrize("name", ["quadgen-n7-d5-sp.txt", "a~b+c-1-n7-d4.txt", "quadgen-n7-ps.txt"])
def test_a_name_of_pyfrs_kind_gets_bare_rows(run, name):
    assert "Warning" not in run(f"{RADON} -o {name}").stderr
    rule = quadgen.rule("tri", 5)
    assert np.array_equal(np.loadtxt(name, comments=None), np.column_stack([rule.points, rule.weights]))


@pytest.mark.parametrize(
    "line", ["-o tri-n7.txt", "-o a_b-n7-d5.txt", "-o quadgen-n9-d5-sp.txt --format txt"]
)
def test_other_text_files_keep_their_heading(run, line):
    run(f"{RADON} {line}")
    assert Path(line.split()[1]).read_text().startswith("# Quadrature rule")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{RADON} -o my-n6-d5-sp.txt", "has 7 nodes: name it my-n7-d5-sp.txt"),
        (f"{RADON} -o my-n7-d6-sp.txt --format pyfr", "has degree 5: name it my-n7-d5-sp.txt"),
        (f"{RADON} -o my-n7-d5-sp.txt --frame unit", "always biunit"),
        ("export skew.h5 -o my-n2-d1-sp.txt", "not fully symmetric: name it my-n2-d1-p.txt"),
        ("export negative.h5 -o my-n4-d3-sp.txt", "not positive: name it my-n4-d3-s.txt"),
    ],
)
def test_a_name_that_would_mislead_pyfr_is_refused(refused, line, message):
    skew = quadgen.Rule("tri", 1, [[1 / 3, 0.5], [1 / 3, 1 / 6]], [0.25, 0.25], "unit")
    quadgen.save(skew, "skew.h5")
    points, weights = [[1 / 3] * 3, *(0.2 + 0.4 * np.eye(3))], [-27 / 48] + [25 / 48] * 3
    quadgen.save(replace(skew, degree=3, points=points, weights=weights, frame="barycentric"), "negative.h5")
    assert message in refused(line)
    assert not list(Path().glob("*.txt"))


@pytest.mark.parametrize(
    "name", ["tri-3.m", "3tri.m", "_a.m", "a.b.m", "end.m", "é.m", "a.M", "a" * 64 + ".m"]
)
def test_a_name_that_matlab_cannot_call_is_refused(refused, name):
    assert "quadgen_tri_5.m" in refused(f"{RADON} -o {name}")
    assert not Path(name).exists()


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("tri-3.py", "runpy"),
        ("lambda.py", "runpy"),
        ("tri-3.rs", "include!"),
        ("type.rs", "include!"),
        ("tri_5.txt --format pyfr", "quadgen-n7-d5-sp.txt"),
    ],
)
def test_a_name_that_only_a_detour_can_load_is_written_with_a_warning(run, line, advice):
    result = run(f"{RADON} -o {line}")
    assert result.exit_code == 0 and advice in result.stderr
    assert Path(line.split()[0]).exists()


@pytest.mark.parametrize(
    "line", ["a-b/Tri_3.m", "a-b/tri_3.py", "tri_3.rs", "tri-3.h", "tri-3.f90", "tri-3.in --format matlab"]
)
def test_usable_names_pass_in_silence(run, line):
    Path("a-b").mkdir()
    result = run(f"{RADON} -o {line}")
    assert result.exit_code == 0 and "Warning" not in result.stderr
