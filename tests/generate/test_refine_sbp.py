"""Summation-by-parts rules, from the look-up to any digits, against closed forms in exact arithmetic."""

import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product
from math import factorial, prod
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.polynomial import Legendre

import quadgen
from quadgen import InputError, NoSolutionError, Rule, RuleUnavailableError
from quadgen.catalogue import lookup
from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.generate.refine.movement import movement
from quadgen.quadrature.regrouping import restated
from quadgen.quadrature.rule import exact_extra_weights, exact_values

TET = Path(__file__).parents[1] / "data" / "format_1_tet_6_sbp.h5"


def exact_facet_weights(rule):
    return exact_extra_weights(rule)["facet_weights"].T


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A catalogue of tri 4 and 5, and tet 6."""
    for name in "tri_4_sbp.h5", "tri_5_sbp.h5", "tet_6_sbp.h5":
        shutil.copy(lookup.FOLDER / name, tmp_path)
    monkeypatch.setattr(lookup, "FOLDER", tmp_path)
    return tmp_path


def worst_error(rule):
    """Over the volume and every facet, of the monomials of the highest degree that each factor must have."""
    element = element_named(rule.element)
    points, weights = exact_values(rule, "unit")
    coordinates = frames.to_coordinates(element, points, "unit")
    rules = [(None, weights / frames.volume(element, "unit")), *enumerate(exact_facet_weights(rule))]
    errors = []
    for facet, shares in rules:
        assert np.array_equal(shares > 0, [facet is None or abs(row[facet]) < 1e-40 for row in coordinates])
        factors = []
        for block in element.blocks:
            own = [k for k in block if k != facet]
            degree = rule.degree + (rule.degree % 2 if facet in block else 0)
            # The coordinates sum to 1, so these span the lower degrees too. Symmetry gives the other orders.
            powers = [p for p in product(range(degree + 1), repeat=len(own)) if sum(p) == degree]
            mean = Fraction(factorial(len(own) - 1), factorial(degree + len(own) - 1))
            factors.append(
                [
                    (coordinates[:, own] ** p).prod(axis=1) / (mean * prod(map(factorial, p)))
                    for p in powers
                    if list(p) == sorted(p)
                ]
            )
        errors += [abs(shares @ prod(terms) - 1) for terms in product(*factors)]
    return max(errors)


def as_table(rule, decimals=17):
    """Its doubles alone, rounded and in another order."""
    order = np.random.default_rng(0).permutation(rule.nodes)
    points, weights = (values[order].round(decimals) for values in (rule.points, rule.weights))
    rounding = {"coordinate": 10.0**-decimals, "weight": 10.0**-decimals, "digits": decimals, "relative": 1}
    return Rule(
        rule.element,
        rule.degree,
        points,
        weights,
        provenance={"rounding": rounding} if decimals < 17 else {},
        facet_weights=rule.facet_weights[:, order].round(decimals),
    )


@pytest.mark.parametrize(
    ("element", "degree"),
    [("tri", 4), ("tri", 5), ("tet", 6), ("line", 9), ("quad", 4), ("hex", 3), ("prism", 4), ("prism", 5)],
)
def test_looked_up_and_refined_it_is_exact_to_every_digit(element, degree):
    rule = quadgen.rule(element, degree, sbp=True)
    assert rule.sbp and degree <= rule.degree <= degree + 1
    assert worst_error(rule) < 1e-40
    for start in rule, as_table(rule):
        refined = quadgen.refine(start, 90)
        assert worst_error(refined) < 1e-90
        assert max(movement(start, refined)[:2]) < 1e-14


@pytest.mark.parametrize("element", ["tri", "quad", "prism"])
def test_eight_digits_are_restored(element):
    table = as_table(quadgen.rule(element, 5, sbp=True), 8)
    refined = quadgen.refine(table)
    assert worst_error(refined) < 1e-40
    assert max(movement(table, refined)[:2]) < 1e-7


def test_a_wrong_facet_weight_is_mended_and_counts_as_movement():
    rule = quadgen.load(TET)
    table = as_table(rule)
    largest = table.facet_weights == table.facet_weights.max()
    table = replace(table, facet_weights=table.facet_weights + 1e-4 * largest)
    moved = movement(table, quadgen.refine(table))
    assert max(moved.points, moved.weights) < 1e-13 and moved.extra_weights == pytest.approx(1e-4)


@pytest.mark.parametrize(("degree", "edge", "centre"), [(1, Fraction(1, 6), []), (2, Fraction(1, 10), [0.4])])
def test_the_edges_midpoints_have_fewer_unknowns_than_equations(degree, edge, centre):
    points = np.array([np.eye(4)[[*ends]].mean(axis=0) for ends in combinations(range(4), 2)])
    points = np.vstack([points, *[[0.25] * 4] * len(centre)])
    weights = [float(edge)] * 6 + centre
    rule = Rule("tet", degree, points, weights, "barycentric", facet_weights=(points.T == 0) / 3)
    refined = quadgen.refine(rule, 300)
    assert abs(min(exact_values(refined, "barycentric")[1]) - edge) < 1e-300
    assert abs(exact_facet_weights(refined).max() - Fraction(1, 3)) < 1e-300


def test_lobattos_five_points_in_closed_form():
    rule = quadgen.refine(quadgen.rule("line", 7, sbp=True), 200)
    points, weights = exact_values(rule, "biunit")
    expected = {1: Fraction(1, 10), Fraction(3, 7): Fraction(49, 90), 0: Fraction(32, 45)}
    for (x,), w in zip(points, weights, strict=True):
        assert min(abs(x * x - square) + abs(w - weight) for square, weight in expected.items()) < 1e-200
    assert exact_facet_weights(rule).tolist() == [list(points[:, 0] == 1), list(points[:, 0] == -1)]


@pytest.mark.parametrize(("degree", "count"), [(0, 2), (1, 2), (2, 3), (3, 3), (40, 22), (200, 102)])
def test_a_line_has_the_fewest_lobatto_points_for_its_degree(degree, count):
    rule, legendre = quadgen.rule("line", degree, sbp=True), Legendre.basis(count - 1)
    x = rule.points[:, 0]
    assert np.sort(x) == pytest.approx([-1, *legendre.deriv().roots().real, 1], abs=1e-13)
    assert rule.weights == pytest.approx(2 / count / (count - 1) / legendre(x) ** 2, rel=1e-11)


@pytest.mark.parametrize("element", ["tri", "line", "hex", "prism"])
def test_the_product_space_gets_the_same_rule(element):
    total, rule = (quadgen.rule(element, 5, sbp=True, space=space) for space in ("total", "product"))
    assert (total.space, rule.space, quadgen.refine(rule, 50).space) == ("total", "product", "product")
    assert rule.precise == total.precise


def test_what_cannot_be_refined_says_why():
    simpson = np.array([1, 4, 2, 4, 1]) / 6
    line = Rule("line", 3, np.linspace(-1, 1, 5)[:, None], simpson, facet_weights=np.eye(5)[[4, 0]])
    for rule in line, replace(quadgen.rule("quad", 3, sbp=True), degree=4):
        with pytest.raises(NoSolutionError, match="Lobatto's rule along each line"):
            quadgen.refine(rule)
    table = as_table(quadgen.rule("tri", 4, sbp=True))
    with pytest.raises(InputError, match="must be fully symmetric"):
        quadgen.refine(replace(table, symmetry="none"))
    for weights in 0 * table.facet_weights, 1 + table.facet_weights:
        with pytest.raises(NoSolutionError, match="all zero, or belong to nodes that are off"):
            quadgen.refine(replace(table, facet_weights=weights))
    with pytest.raises(NoSolutionError, match="only a fully symmetric"):
        quadgen.refine(replace(table, points=table.points * [1, 0.7]))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("tri", 2), RuleUnavailableError, "has no tri_2_sbp.h5; .*--elem tri --degree 2 --sbp`"),
        (
            ("tet", 7),
            RuleUnavailableError,
            "ends at degree 6; .*`quadgen eliminate --elem tet --degree 7 --sbp`",
        ),
        (("tet", 61), RuleUnavailableError, "--degree N --sbp` generates rules up to 60"),
        (("prism", 6), RuleUnavailableError, "prism rule of degree 6, .*--elem tri --degree 6 --sbp`"),
        (("hex", 61), RuleUnavailableError, "they end at degree 60"),
        (("pyramid", 2), InputError, "no summation-by-parts rules on the pyramid"),
        (("pent", 2), InputError, "no summation-by-parts rules on the pentatope"),
        (("tri", 4, "rotation"), InputError, "must be fully symmetric"),
        (("quad", 4, "none"), InputError, "must be fully symmetric"),
    ],
)
def test_what_cannot_be_looked_up_says_why(folder, arguments, error, message):
    with pytest.raises(error, match=message):
        quadgen.rule(*arguments, sbp=True)


def test_a_file_of_the_other_kind_is_never_served(folder, format_1):
    (folder / "tri_5_sbp.h5").rename(folder / "tri_5.h5")
    (folder / "tri_5_sbp.h5").write_bytes(format_1.read_bytes())
    for sbp in True, False:
        with pytest.raises(InputError, match="is not what its name says"):
            quadgen.rule("tri", 5, sbp=sbp)


def test_a_product_needs_no_heavy_import():
    code = (
        "import quadgen, sys; quadgen.rule('hex', 9, sbp=True).to_frame('unit'); "
        "print({'numba', 'scipy', 'flint'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("kind", ["refined", "table", "recovered"])
@pytest.mark.parametrize("element", ["tri", "prism"])
def test_facet_weights_stay_with_their_nodes(tmp_path, element, kind):
    def by_place(rule):
        rule = rule.to_frame("biunit")
        return rule.facet_weights[:, np.lexsort(rule.points.round(9).T)]

    held = quadgen.rule(element, 5, sbp=True)
    rule = {"refined": held, "table": as_table(held), "recovered": restated(as_table(held), None)}[kind]
    vertices = np.array([list(map(int, word)) for word in element_named(element).vertices.split()]) * 3 + 1
    quadgen.save(rule.to_frame("unit"), tmp_path / "saved.h5")
    for copy in (
        rule.to_frame("unit"),
        rule.to_frame(vertices=vertices),
        pickle.loads(pickle.dumps(rule)),
        restated(rule, "any"),
        loaded := quadgen.load(tmp_path / "saved.h5"),
    ):
        assert by_place(copy) == pytest.approx(by_place(held), abs=1e-16)
        assert not copy.facet_weights.flags.writeable
        assert kind != "refined" or worst_error(copy) < 1e-40
    assert loaded.precise == rule.precise
    with pytest.raises(InputError, match="must be fully symmetric"):
        restated(rule, "none")


def test_a_file_that_lost_its_facet_weights_is_refused(tmp_path):
    (path := tmp_path / "lost.h5").write_bytes(TET.read_bytes())
    with h5py.File(path, "r+") as file:
        del file["facet_weights"]
    with pytest.raises(InputError, match="/facet_weights is missing"):
        quadgen.load(path)
    quadgen.save(replace(quadgen.load(TET), facet_weights=None), tmp_path / "dropped.h5")
    assert not quadgen.load(tmp_path / "dropped.h5").sbp


@pytest.mark.parametrize("decimals", [17, 9])
@pytest.mark.parametrize(("element", "degree"), [("tet", 6), ("quad", 5), ("prism", 5)])
def test_the_command_finds_a_tables_facet_weights(run, element, degree, decimals):
    rule = quadgen.rule(element, degree, sbp=True)
    np.savetxt("table.txt", np.column_stack([rule.points, rule.weights]), f"%.{decimals}f")
    result = run(f"refine table.txt --elem {element} --sbp --digits 60 -o long.h5 --json")
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)[0]["points_moved"] < 100 * 10.0**-decimals + 1e-14
    assert worst_error(quadgen.load("long.h5")) < 1e-60
    assert run("refine long.h5 --digits 70 -o longer.h5").exit_code == 0
    assert quadgen.verify(quadgen.load("longer.h5"), digits=70).ok
