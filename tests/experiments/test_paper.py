import re
from itertools import permutations, product

import modepy
import numpy as np
import pytest

import quadgen
from experiments import families, grids, paper
from experiments.sections.convergence import errors_on_grids
from experiments.sections.prediction import concordance, correlation
from tools.figures import GRID_CELLS, LINE_LG_GRID_ERRORS, NODE_BUDGETS

pytestmark = pytest.mark.slow

extended = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs a long double")


@pytest.mark.parametrize("element", ["tri", "tet"])
def test_the_factored_sum_is_the_sum_over_the_mesh(solved, element):
    rule, cells, integrand = solved(element, 3), 3, grids.OSCILLATORY[element]
    d = rule.dimension
    paths = [np.cumsum([np.zeros(d), *np.eye(d)[list(order)]], axis=0) for order in permutations(range(d))]
    mesh = np.array([path + corner for path in paths for corner in product(range(cells), repeat=d)]) / cells

    def f(points):
        return np.prod([g(x) for g, x in zip(integrand.factors, points.T, strict=True)], axis=0).astype(float)

    assert float(grids.integral(rule, integrand, cells)) == pytest.approx(rule.integrate(f, mesh), abs=1e-13)
    assert grids.mesh_nodes(rule, cells) == len(mesh) * rule.nodes


@extended
@pytest.mark.parametrize(("degree", "rate"), [(8, 10), (9, 10), (10, 12), (11, 12), (12, 14)])
def test_grid_convergence(solved, eliminated, degree, rate):
    assert grids.expected_rate(degree) == rate
    for rule in (solved("tet", degree), eliminated("tet", degree)):
        assert grids.rates(errors_on_grids(rule), GRID_CELLS)[-1] == pytest.approx(rate, abs=0.6)


def test_the_errors_at_degree_9_are_the_papers(solved):
    """In the paper's table, four different rules of this degree agree to within 10%."""
    assert errors_on_grids(solved("tet", 9)) == pytest.approx(LINE_LG_GRID_ERRORS[9], rel=0.1, abs=0)


@pytest.mark.parametrize(("element", "cells"), [("tri", 400), ("tet", 100)])
def test_the_oscillatory_integrals_converge_to_the_papers_values(solved, element, cells):
    assert grids.error(solved(element, 16), grids.OSCILLATORY[element], cells) < 1e-14


def test_the_papers_meshes_come_from_its_budgets():
    for element, nodes, simplices in [("tri", 1261, 450), ("tet", 3815, 41_154)]:
        d = 2 if element == "tri" else 3
        rule = quadgen.Rule(element, 1, np.zeros((nodes, d)), np.ones(nodes))
        assert grids.mesh_nodes(rule, grids.cells_for(rule, NODE_BUDGETS[element])) == nodes * simplices


def test_the_errors_on_one_cell_vanish_for_another_librarys_rule():
    theirs = modepy.XiaoGimbutasSimplexQuadrature(50, 2)
    rule = quadgen.Rule("tri", 19, theirs.nodes.T, theirs.weights)
    assert (
        max(families.plane_wave_error(rule, 9.5), families.pole_error(rule), families.gaussian_error(rule))
        < 1e-14
    )


def test_the_centroid_misses_the_variance(solved):
    # Over all directions of k, the variance of k·x on the unit triangle is |k|²/18.
    assert families.plane_wave_error(solved("tri", 1), 0.01) == pytest.approx(0.01**2 / 36, rel=0.15)


def test_scores_compare_rules_within_a_degree_only():
    def group(degree, x, y):
        return families.Family("tri", degree, {"x": np.array(x), "y": np.array(y)})

    right = [group(3, [1, 2, 4], [10, 20, 40]), group(4, [100, 200], [1, 2])]
    assert (concordance(right, "x", "y"), correlation(right, "x", "y")) == pytest.approx((1, 1))
    assert concordance([right[0], group(4, [1, 2], [2, 1])], "x", "y") == 0.75


def test_repeats_and_rules_of_a_higher_degree_are_no_peers(solved):
    rule, other = solved("tri", 8), solved("tri", 8, 6)
    higher = quadgen.Rule("tri", 8, solved("tri", 9).points, solved("tri", 9).weights)
    assert families.distinct([rule, quadgen.refine(rule), higher, other]) == [rule, other]


@extended
def test_the_page_is_written_with_its_pictures(tmp_path, solved):
    for element, degree in [("tri", 14), ("tet", 8), ("tet", 9)]:
        quadgen.save(solved(element, degree), tmp_path / f"{element}_{degree}.h5")
    assert paper.main(["--rules", str(tmp_path), "--docs", str(tmp_path), "--seeds", "2"]) == 0
    page = (tmp_path / "paper.md").read_text(encoding="utf-8")
    pictures = re.findall(r"\]\((images/.*)\)", page)
    assert len(pictures) == 4
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in pictures)
    assert "| Tetrahedron 8–9 | Line-LG: nodes in all | 130 | 130 |" in page
    assert not re.search(r"\b(nan|inf)\b", page)
