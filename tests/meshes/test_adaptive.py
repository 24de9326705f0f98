"""`quadgen.integrate`, against closed forms."""

import pickle
import re
import tracemalloc
from math import asinh, cos, e, expm1, log, pi, sin, sqrt

import numpy as np
import pytest
import skfem

import quadgen
from benchmarks.integrands import ROUGH, SMOOTH, TILINGS, misses
from benchmarks.integration import WAVE_INTEGRAL, cube_of_tets, wave
from quadgen import InputError, ToleranceError, integrate

LINE, SQUARE = {"line": [[0], [1]]}, {"tri": TILINGS["tri"]}
SEED = 200


def radius(x):
    return np.linalg.norm(x, axis=1)


@pytest.mark.parametrize("element", TILINGS)
def test_smooth_and_singular_draws_are_within_the_tolerance(element):
    assert misses(element, SMOOTH, 10, SEED).max() <= 1


@pytest.mark.slow
def test_kinks_and_jumps_are_within_the_tolerance_or_raise():
    found = np.concatenate([misses(each, ROUGH, 15, SEED, (1, 5), max_evaluations=10**5) for each in TILINGS])
    assert (found > 1).mean() <= 0.05
    assert (found <= 1).mean() >= 0.5


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (np.log, -1),
        (lambda x: np.log(x) / np.sqrt(x), -4),
        (lambda x: (1 - x) ** -0.9, 10),
        (lambda x: (x * (1 - x)) ** -0.5, pi),
        (lambda x: 1 + 1e-6 * x**-0.9, 1 + 1e-5),
        # These only look singular from afar.
        (lambda x: (x + 1e-12) ** -0.5, 2 * (sqrt(1 + 1e-12) - 1e-6)),
        (lambda x: (x + 1e-18) ** -0.5, 2 - 2e-9),
        # No node falls in these steps.
        (lambda x: x < 1e-4, 1e-4),
        (lambda x: x < 3e-6, 3e-6),
        (lambda x: np.sin(1000 * x), (1 - cos(1000)) / 1000),
        (lambda x: 1e-200 * abs(x - 0.3), 0.29e-200),
        (lambda x: 1e200 * abs(x - 0.3), 0.29e200),
    ],
)
@pytest.mark.filterwarnings("error")
def test_hard_integrands_on_a_line(f, exact):
    result = integrate(lambda x: f(x[:, 0]), LINE, rtol=1e-10)
    assert abs(result.value - exact) <= max(result.error, 1e-14 * abs(exact)) <= 1e-10 * abs(exact)


@pytest.mark.parametrize(
    ("f", "mesh", "exact"),
    [
        (lambda x: 1 / radius(x) + np.cos(x[:, 0]), SQUARE, 2 * asinh(1) + sin(1)),
        (lambda x: np.log(radius(x)), SQUARE, (log(2) - 3 + pi / 2) / 2),
        (lambda x: 1 / radius(x - 0.5), SQUARE, 4 * asinh(1)),
        (lambda x: 1 / radius(x), {"tri": [[0, 0], [1, 0.01], [-1, 0.01]]}, 0.02 * asinh(100)),
        (lambda x: 1 / radius(x), {"quad": np.pad(TILINGS["quad"], [(0, 0), (0, 0), (1, 0)])}, 2 * asinh(1)),
        (lambda x: np.exp(x.sum(axis=1)), {"pent": np.eye(5, 4, -1)}, 1 - e / 3),
        (lambda x: x[:, 0] * x[:, 1] / (1 - x[:, 2]), {"pyramid": [*TILINGS["hex"][0, :5]]}, 1 / 16),
    ],
)
def test_singular_points_and_other_cells(f, mesh, exact):
    assert integrate(f, mesh, rtol=1e-11).value == pytest.approx(exact, rel=1e-11)


def test_a_narrow_peak_that_a_parent_saw_is_not_lost():
    result = integrate(lambda x: 1 + np.exp(-((radius(x - 0.37) / 0.03) ** 2)), {"hex": TILINGS["hex"]})
    assert result.value == pytest.approx(1 + (0.03 * sqrt(pi)) ** 3, rel=1e-8)


def test_each_component_meets_the_tolerance():
    def f(x):
        rows = [[np.exp(1j * x[:, 0]), 1e-20 / radius(x)], [x[:, 0] - x[:, 1], 0 * x[:, 0]]]
        return np.moveaxis(rows, -1, 0)

    result = integrate(f, SQUARE, rtol=1e-11)
    assert result.error.shape == (2, 2) and result.per_cell.shape == (2, 2, 2)
    np.testing.assert_allclose(result.value[0], [(np.exp(1j) - 1) / 1j, 2e-20 * asinh(1)], rtol=1e-11)
    np.testing.assert_allclose(result.per_cell[:, 1, 0], [1 / 6, -1 / 6])


def test_a_mixed_mesh_tells_f_its_cells_and_counts_its_calls():
    mesh = {"line": [[0, 0], [9, 9]], "quad": 2 * TILINGS["quad"], "triangle": TILINGS["tri"] + 2}
    counts, reports = [], []

    def f(x, cells, reference):
        counts.append(len(x))
        return (1 + cells) * np.sqrt(reference[:, 0] + reference[:, 1])

    result = integrate(f, mesh, rtol=1e-10, with_cells=True, progress=reports.append)
    np.testing.assert_allclose(result.per_cell, [16 / 15 * (2**2.5 - 2), 4 / 5, 6 / 5], rtol=1e-9)
    assert result.evaluations == sum(counts) == reports[-1].nodes
    assert reports[0].residual > reports[-1].residual == result.error
    assert integrate(lambda x: 1, mesh, dimension=1).value == pytest.approx(9 * sqrt(2))


def test_the_error_norm_of_a_finite_element_function():
    mesh = skfem.MeshTri().refined(2)
    nodal = np.exp(mesh.p[0] * mesh.p[1])

    def squared_error(x, cells, reference):
        hats = np.column_stack([1 - reference.sum(axis=1), reference])
        return ((nodal[mesh.t.T[cells]] * hats).sum(axis=1) - np.exp(x[:, 0] * x[:, 1])) ** 2

    basis = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=19)
    theirs = skfem.Functional(lambda w: (w.u - np.exp(w.x[0] * w.x[1])) ** 2).assemble(basis, u=nodal)
    ours = integrate(squared_error, {"tri": mesh.p.T[mesh.t.T]}, with_cells=True)
    assert ours.value == pytest.approx(theirs, rel=1e-8)


@pytest.mark.parametrize("element", TILINGS)
def test_an_integral_of_zero_ends_promptly(element):
    mesh = {element: TILINGS[element]}
    result = integrate(lambda x: np.sin(2 * pi * x[:, 0]), mesh, max_evaluations=50_000)
    assert abs(result.value) <= result.error < 1e-10
    assert integrate(lambda x: 0, mesh, max_evaluations=5000).value == 0


@pytest.mark.parametrize(
    ("f", "exact", "rtol"),
    [
        (wave, WAVE_INTEGRAL, 1e-10),
        (lambda x: 1 / radius(x), 1.5 * log(2 + sqrt(3)) - pi / 4, 1e-10),
        # In each cell these look smoother than they are.
        (lambda x: x[:, 0] ** 2.5, 1 / 3.5, 3e-10),
        (lambda x: np.exp(3 * x[:, 0]) + 1e-4 * abs(x[:, 0] - 0.3), expm1(3) / 3 + 0.29e-4, 3e-11),
    ],
)
@pytest.mark.slow
def test_a_mesh_of_many_cells(f, exact, rtol):
    assert integrate(f, {"tet": cube_of_tets(12)}, rtol=rtol).value == pytest.approx(exact, rel=rtol)


def test_a_fine_mesh_needs_only_the_first_rung():
    ends = np.linspace(0, 1, 2001)
    result = integrate(lambda x: np.exp(x[:, 0]), {"line": np.column_stack([ends[:-1], ends[1:]])[..., None]})
    assert result.value == pytest.approx(e - 1, rel=1e-14)
    assert result.evaluations < 2000 * 12


def test_a_spent_budget_carries_the_best_result_and_the_place():
    tracemalloc.start()
    with pytest.raises(ToleranceError, match=r"within 200,000 evaluations.*cell 1, near") as caught:
        integrate(lambda x: radius(x - [0.2, 0.7]) < 0.15, SQUARE, max_evaluations=2e5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    error = pickle.loads(pickle.dumps(caught.value))
    assert abs(error.result.value - pi * 0.15**2) < error.result.error < 1e-3
    assert error.result.evaluations <= 2e5 and peak < 100 * 2e5
    assert error.cell == 1 and np.hypot(*error.point - [0.2, 0.7]) == pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (lambda x: 1 / x, {"rtol": 0.01}),
        (lambda x: 1 / (1 - x), {"rtol": 0.01}),
        (np.exp, {"rtol": 1e-17}),
        (lambda x: x - 0.5, {"atol": 0}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_doubles_cannot_reach_is_an_error(f, options):
    with pytest.raises(ToleranceError, match="in double precision"):
        integrate(f, LINE, **options)


@pytest.mark.parametrize(("bad", "word"), [(np.nan, "NaN"), (-np.inf, "infinite")])
def test_a_nan_or_an_infinity_names_its_point(bad, word):
    with pytest.raises(InputError, match=rf"is {word} at .*, in cell 1") as caught:
        integrate(lambda x: np.where(x[:, 1] - x[:, 0] > 0.8, bad, 1), SQUARE)
    x, y = map(float, re.search(r"\((.*), (.*)\)", str(caught.value)).groups())
    assert y - x > 0.8


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (3, {}, "must be a function"),
        (lambda x: x[0], {}, "a row for each point"),
        (np.sin, {"rtol": -1}, "rtol must be"),
        (np.sin, {"atol": np.nan}, "atol must be"),
        (np.sin, {"max_evaluations": 10}, "too few for a first estimate"),
        (np.sin, {"group": "steel"}, "no groups"),
        (np.sin, {"dimension": 3}, "only of dimension 2"),
    ],
)
def test_mistakes_are_named(f, options, message):
    with pytest.raises(InputError, match=message):
        integrate(f, SQUARE, **options)


def test_on_mesh_goes_cell_by_cell():
    mapped = quadgen.on_mesh({"tri": TILINGS["tri"], "quad": TILINGS["quad"] + [1, 0]}, degree=5)
    np.testing.assert_allclose(np.bincount(mapped.cells, mapped.weights), [0.5, 0.5, 1])
    assert mapped.weights @ mapped.points[:, 0] ** 5 == pytest.approx(2**6 / 6, rel=1e-14)
