import json
import pickle
import subprocess
import sys
from dataclasses import replace
from decimal import localcontext

import basix
import h5py
import numpy as np
import pytest

import quadgen
from quadgen.check.precise import check_digits
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import exact_values

ELEMENTS = ["quad", "hex", "prism", "pyramid"]


def product(element, degree, symmetry="full"):
    return quadgen.rule(element, degree, symmetry, space="product")


@pytest.mark.parametrize("degree", [0, 2, 7, 12])
@pytest.mark.parametrize("element", ELEMENTS)
def test_it_has_its_degree_and_no_more_to_40_digits(element, degree):
    rule = product(element, degree)
    report = quadgen.verify(rule, digits=40)
    assert (report.ok, report.space, report.symmetric) == (True, "product", True)
    assert degree <= rule.degree == report.exact_degree <= degree + 1
    assert not quadgen.verify(rule, degree=rule.degree + 1)
    assert not check_digits(replace(rule, degree=rule.degree + 1), 1)


def test_the_highest_monomials_have_their_closed_forms_in_exact_arithmetic():
    (x, y, z), w = (values.T for values in exact_values(product("prism", 6), "unit"))
    # ∫x⁴y² = 4!·2!/8! on the triangle.
    assert abs((w * x**4 * y**2 * z**6).sum() * 840 * 7 - 1) < 1e-40
    (x, y, z), w = (values.T for values in exact_values(product("pyramid", 6), "unit"))
    # ∫z⁶(1 − z)² = 1/252.
    assert abs((w * (x * y / (1 - z) ** 2) ** 6 * z**6).sum() * 49 * 252 - 1) < 1e-40


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.slow
def test_the_highest_degree_and_the_one_past_it(element):
    top = element_named(element).max_degree
    assert quadgen.verify(replace(product(element, top), precise=None)).ok
    with pytest.raises(quadgen.RuleUnavailableError, match=f"they end at degree {top}"):
        product(element, top + 1)


@pytest.mark.parametrize("degree", [3, 7, 10, 12, 20])
@pytest.mark.parametrize("symmetry", ["any", *element_named("prism").names])
def test_a_prism_has_the_symmetry_asked_for(symmetry, degree):
    rule = product("prism", degree, symmetry)
    assert quadgen.verify(rule if degree < 12 else replace(rule, precise=None)).ok
    if symmetry in ("any", "none", "mirror"):
        assert rule.nodes == quadgen.rule("tri", degree, "any").nodes * (degree // 2 + 1)
    if symmetry != "any":
        assert quadgen.verify(replace(rule, symmetry=symmetry, orbits=None, precise=None)).ok


def test_the_prism_has_more_nodes_than_basix_only_at_degree_3():
    theirs = {q: len(basix.make_quadrature(basix.CellType.prism, q)[1]) for q in range(1, 31)}
    assert [q for q, nodes in theirs.items() if product("prism", q).nodes > nodes] == [3]


def test_a_simplex_gives_its_usual_rule():
    rule = product("tet", 8, "any")
    assert rule.space == "product" and np.array_equal(rule.points, quadgen.rule("tet", 8, "any").points)
    assert quadgen.verify(rule, digits=40).ok


def test_it_needs_neither_numba_nor_scipy():
    script = "import sys, quadgen; quadgen.rule('pyramid', 8, space='product'); print(*sys.modules)"
    assert not {"numba", "scipy"} & set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )


def test_the_callers_decimal_context_does_not_matter():
    with localcontext(prec=3):
        assert check_digits(product("pyramid", 17), 40).ok


@pytest.mark.parametrize(("element", "degree", "has"), [("hex", 9, 3), ("prism", 6, 3), ("pyramid", 4, 1)])
def test_a_rule_for_the_total_degree_is_told_its_product_degree(element, degree, has):
    report = quadgen.verify(quadgen.rule(element, degree), space="product")
    assert report.exact_degree == has
    assert f"not exact to product degree {degree}, since it has product degree {has}" in report.failures[0]


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_slip_in_a_late_digit_is_found(element):
    rule = product(element, 5)
    first, *others = rule.precise.weights
    weights = (first[:32] + "05"[first[32] < "5"] + first[33:], *others)
    assert (
        28
        <= check_digits(
            replace(rule, precise=replace(rule.precise, rows=replace(rule.precise.rows, weights=weights))), 40
        ).digits
        <= 32
    )


@pytest.mark.parametrize(("element", "symmetry"), [*((e, "full") for e in ELEMENTS), ("prism", "any")])
@pytest.mark.parametrize("degree", [3, 7, 10])
def test_refine_keeps_the_space_and_the_digits(element, symmetry, degree):
    rule = product(element, degree, symmetry)
    fine = quadgen.refine(rule, 100)
    assert fine.space == "product" and quadgen.verify(fine, digits=100).ok
    for before, after in zip(exact_values(rule, "unit"), exact_values(fine, "unit"), strict=True):
        assert np.abs(before - after).max() < 1e-40


def test_refine_restores_a_product_of_unequal_rules():
    (x, u), (y, v) = map(np.polynomial.legendre.leggauss, (3, 4))
    points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    rule = quadgen.Rule("quad", 5, points, np.outer(u, v).ravel(), symmetry="c2v")
    assert quadgen.verify(quadgen.refine(rule, space="product"), digits=40).ok


def test_refine_refuses_what_is_no_product():
    with pytest.raises(quadgen.NoSolutionError, match="only a product"):
        quadgen.refine(quadgen.rule("hex", 9), space="product")


def test_files_and_pickles_remember_the_space(tmp_path):
    quadgen.save(product("hex", 4), path := tmp_path / "rule.h5")
    with h5py.File(path) as file:
        assert file.attrs["space"] == b"product"
    assert pickle.loads(pickle.dumps(quadgen.load(path).to_frame("unit"))).space == "product"
    with pytest.raises(quadgen.InputError, match="is not for the product space"):
        quadgen.save(quadgen.rule("hex", 5), path)


def test_a_line_has_product_rules_past_the_catalogue():
    rule = quadgen.rule("line", 150, space="product")
    x, w = np.polynomial.legendre.leggauss(76)
    order = rule.points[:, 0].argsort()
    np.testing.assert_allclose([rule.points[order, 0], rule.weights[order]], [x, w], atol=1e-14, rtol=0)
    assert quadgen.rule("line", 200, space="product").nodes == 101
    with pytest.raises(quadgen.RuleUnavailableError, match="end at degree 200"):
        quadgen.rule("line", 201, space="product")


def test_an_unknown_space_names_the_choices():
    with pytest.raises(quadgen.InputError, match="choose from total, product"):
        quadgen.rule("hex", 4, space="tensor")


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("digits", [9, 30])
def test_a_table_with_no_heading_is_checked_and_refined(run, tmp_path, element, digits):
    run(f"export --elem {element} --degree 7 --space product --digits {digits} --format pyfr -o theirs.txt")
    assert "exact to product degree 7" in (result := run("verify theirs.txt --space product")).stdout
    assert result.exit_code == run("refine theirs.txt --space product").exit_code == 0
    assert quadgen.verify(quadgen.load(tmp_path / f"{element}_7_product.h5"), digits=40).ok


@pytest.mark.parametrize("form", ["txt", "json", "npz"])
def test_an_export_states_its_space(run, form):
    run(f"export --elem prism --degree 4 --space product -o wedge.{form}")
    (record,) = json.loads(run(f"verify wedge.{form} --json").stdout)
    assert (record["ok"], record["space"], record["degree"]) == (True, "product", 4)


def test_the_commands(run, refused, tmp_path):
    assert (
        "module quadgen_prism_8_product"
        in run("export --elem prism --degree 8 --space product --format fortran").stdout
    )
    records = json.loads(run("list --elem hex --degree 1-5 --space product --json").stdout)
    assert [(r["degree"], r["nodes"], r["space"]) for r in records] == [
        (q, n, "product") for q, n in [(1, 1), (3, 8), (5, 27)]
    ]
    assert "product" in run("list --elem pyramid --degree 4 --space product").stdout
    assert run("plot --elem quad --degree 4 --space product").exit_code == 0
    assert (tmp_path / "quad_5_product.png").is_file()
    quadgen.save(quadgen.rule("hex", 5), tmp_path / "total.h5")
    assert run("verify total.h5 --space product").exit_code == 1
    assert "is not for the product space" in refused("export total.h5 --space product")


def test_eliminate_says_what_it_gives_up(run, tmp_path):
    quadgen.save(product("hex", 5), tmp_path / "product.h5")
    assert "gives up the product space" in run("eliminate product.h5").stderr
    assert (quadgen.load(tmp_path / "hex_5.h5").space, quadgen.eliminate(product("hex", 3)).space) == (
        "total",
    ) * 2
