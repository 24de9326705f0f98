import subprocess
import sys
from math import factorial

import numpy as np
import pytest

import quadgen
from quadgen import InputError, Rule, RuleUnavailableError
from quadgen.catalogue import lookup
from quadgen.kinds import request_for

CENTROID = Rule("tri", 1, [[1 / 3] * 3], [1.0], "barycentric")
MEDIANS = Rule("tri", 2, 1 / 6 + np.eye(3) / 2, [1 / 3] * 3, "barycentric")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(lookup, "FOLDER", tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("element", "degree", "nodes"),
    [("tri", 0, 1), ("Triangle", 5, 7), ("tri", np.int64(8), 16), ("TET", 2, 4), ("tetrahedron", 5, 14)],
)
def test_classical_counts(element, degree, nodes):
    assert quadgen.rule(element, degree).nodes == nodes


@pytest.mark.parametrize(
    ("element", "powers"), [("tri", (50, 34)), ("tet", (7, 11, 12)), ("pent", (1, 2, 0, 3))]
)
def test_a_monomial_of_the_full_degree(element, powers):
    rule = quadgen.rule(element, sum(powers)).to_frame("unit")
    exact = np.prod([float(factorial(power)) for power in powers]) / factorial(sum(powers) + len(powers))
    assert rule.weights @ (rule.points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-13, abs=0)


def test_the_default_is_biunit_and_read_only():
    rule = quadgen.rule("tet", 10)
    assert rule.points.min() < -0.9
    sums = [rule.weights.sum(), *(rule.to_frame(frame).weights.sum() for frame in ("unit", "barycentric"))]
    assert sums == pytest.approx([4 / 3, 1 / 6, 1], rel=1e-14)
    for array in (rule.points, rule.weights, rule.to_frame("unit").points):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def stock(folder, name, nodes, symmetry="full"):
    """The look-up trusts a file's claims, so any nodes will do."""
    degree = int(name.split("_")[1])
    rule = Rule("tri", degree, np.zeros((nodes, 2)), np.ones(nodes), symmetry=symmetry)
    quadgen.save(rule, folder / f"{name}.h5")


@pytest.mark.parametrize(
    ("degree", "symmetry", "file"),
    [
        (3, "full", "tri_3"),
        (3, "any", "tri_3_any"),
        (3, "None", "tri_3_any"),
        (3, "mirror", "tri_3_any"),
        (3, "rotation", "tri_3"),
        (4, "any", "tri_4"),
        (5, "any", "tri_7_any"),
        (6, "rotation", "tri_7_any"),
        (6, "mirror", "tri_6_any"),
        (7, "mirror", "tri_7"),
    ],
)
def test_the_fewest_nodes_with_enough_symmetry(folder, degree, symmetry, file):
    for q, nodes in {3: 6, 4: 6, 7: 15}.items():
        stock(folder, f"tri_{q}", nodes)
    for q, nodes, group in (3, 4, "mirror"), (4, 6, "none"), (6, 13, "mirror"), (7, 12, "rotation"):
        stock(folder, f"tri_{q}_any", nodes, group)
    assert lookup.find(request_for("tri", degree, symmetry)).path.stem == file


def test_a_less_symmetric_rule_is_never_served_as_fully_symmetric(folder):
    stock(folder, "tri_3", 4, "mirror")
    with pytest.raises(InputError, match="not what its name says"):
        quadgen.rule("tri", 3)


def test_an_unknown_symmetry_names_the_choices():
    with pytest.raises(InputError, match="choose from any, full, rotation"):
        quadgen.rule("tri", 3, symmetry="s6")


def test_a_gap_is_served_from_above(folder):
    quadgen.save(MEDIANS, folder / "tri_2.h5")
    for stray in ("tri_1.h5.tmp", "tri_01.h5", "old_tri_1.h5"):
        (folder / stray).write_text("no rule")
    assert quadgen.rule("tri", 1).degree == 2


def test_a_replaced_file_is_read_again(folder):
    quadgen.save(MEDIANS, folder / "tri_1.h5")
    assert quadgen.rule("tri", 1) is quadgen.rule("tri", 1)
    quadgen.save(CENTROID, folder / "tri_1.h5", force=True)
    assert quadgen.rule("tri", 1).nodes == 1


@pytest.mark.parametrize(("element", "degree"), [("tri", 2), ("tet", 1)])
def test_a_misnamed_file_is_never_served(folder, element, degree):
    quadgen.save(CENTROID, folder / f"{element}_{degree}.h5")
    with pytest.raises(InputError, match="not what its name says"):
        quadgen.rule(element, degree)


@pytest.mark.parametrize(
    ("element", "degree", "message"),
    [
        ("triangle", 3, "ends at degree 2.*`quadgen eliminate --elem tri --degree 3`"),
        ("tet", 0, "is empty.*`quadgen eliminate --elem tet --degree 1`"),
        ("tri", 10**6, "`quadgen eliminate --elem tri --degree N` generates rules up to 200"),
    ],
)
def test_past_the_catalogue_the_error_names_the_command(folder, element, degree, message):
    quadgen.save(MEDIANS, folder / "tri_2.h5")
    with pytest.raises(RuleUnavailableError, match=message):
        quadgen.rule(element, degree)


@pytest.mark.parametrize(
    ("element", "degree"), [("blob", 2), ("tri", -1), ("tri", 2.5), ("tri", "2"), ("tri", True), (2, "tri")]
)
def test_bad_arguments(element, degree):
    with pytest.raises(InputError, match=r"unknown element|whole number"):
        quadgen.rule(element, degree)


def test_using_rules_imports_nothing_heavy():
    script = """if True:
        import sys
        import quadgen
        from quadgen.cli import main

        quadgen.rule("tri", 8).integrate(lambda x: x, [[0, 0], [1, 0], [0, 1]])
        for line in ("list --degree 2", "export --elem tet --degree 5 --digits 36 --format c"):
            assert not main(line.split(), standalone_mode=False)
        print("loaded:", *sorted({"numba", "matplotlib", "dask", "scipy", "flint"} & set(sys.modules)))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1:] == ["loaded:"], done.stderr
