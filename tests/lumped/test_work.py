"""The work of an element, and the search that lowers it."""

from itertools import permutations
from math import factorial
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.catalogue.figures import Figures
from quadgen.quadrature.merit import work
from tools.lumped_page import load_lumped

SHIPPED = load_lumped(Path(__file__).parents[2] / "rules")
MOST_WORK = {
    "tri": {2: 1.6e6, 3: 2.45e5, 4: 1.19e5, 5: 8.7e4, 6: 8.7e4, 7: 8.9e4, 8: 1.2e5, 10: 2.3e5},
    "tet": {2: 2.3e8, 3: 2.2e7, 4: 1.2e7, 5: 8.4e6, 6: 1.3e7},
}


def test_linear_triangles_have_the_figures_of_the_seven_point_stencil():
    figures, side = Figures(SHIPPED["tri"][1], None), 2 / 3**0.25
    assert figures["time_step"] == pytest.approx(2 * side / 6**0.5, rel=1e-12)
    # The speed is wrong by (kh)²/32.
    assert figures["wavelength"] == pytest.approx(2 * np.pi * side / 32e-5**0.5, rel=1e-3)


def bloch_matrix(element, wave):
    """The whole periodic problem, on cells of measure 1. A period's edges in space are a cube's diagonals."""
    d, rule = element.rule.dimension, element.rule
    edges = np.array([[1, 0], [-0.5, 0.75**0.5]] if d == 2 else 1 - 2 * np.eye(3))
    edges *= (factorial(d) / abs(np.linalg.det(edges))) ** (1 / d)
    steps = np.array([np.cumsum(axes, axis=0) for axes in permutations(np.eye(d))])
    places = rule.points @ steps
    numbers = np.unique(((places + 0.123) % 1).round(9).reshape(-1, d), axis=0, return_inverse=True)[1]
    mass, matrix = np.bincount(numbers.ravel(), np.tile(rule.weights, len(steps))), 0
    for own, x, inverse in zip(
        numbers.reshape(len(steps), -1), places, np.linalg.inv(steps @ edges), strict=True
    ):
        spread = np.eye(len(mass))[own] * np.exp(1j * x @ edges @ wave)[:, None] / np.sqrt(mass)
        matrix += spread.conj().T @ np.tensordot(inverse.T @ inverse, element.stiffness) @ spread
    return matrix


@pytest.mark.parametrize(
    ("name", "order"), [("tri", 2), ("tri", 4), ("tri", 7), ("tri", 8), ("tet", 2), ("tet", 3)]
)
def test_the_figures_hold_in_random_directions_and_for_longer_waves(name, order):
    element, figures = quadgen.lumped(name, order), Figures(SHIPPED[name][order], None)
    random, errors = np.random.default_rng(0), []
    for share in [*np.ones(60), *random.uniform(0.4, 1, 30)]:
        size, direction = (
            share * 2 * np.pi / figures["wavelength"],
            random.normal(size=element.rule.dimension),
        )
        frequencies = (
            np.abs(np.linalg.eigvalsh(bloch_matrix(element, size * direction / np.linalg.norm(direction))))
            ** 0.5
        )
        errors.append(np.abs(frequencies / size - 1).min())
        assert frequencies[-1] <= 2 / figures["time_step"] * (1 + 1e-12)
    assert 0.7e-5 < max(errors) < 1.02e-5


def test_the_catalogue_has_every_order_to_40_digits():
    assert {name: list(own) for name, own in SHIPPED.items()} == {
        "tri": [*range(1, 13)],
        "tet": [*range(1, 8)],
    }
    for rule in (rule for own in SHIPPED.values() for rule in own.values()):
        assert (rule.stage, rule.precise.digits, rule.kind.choices["construction"]) == ("eliminated", 40, 1)


@pytest.mark.parametrize("name", MOST_WORK)
def test_the_catalogues_work(name):
    assert [order for order, most in MOST_WORK[name].items() if not work(SHIPPED[name][order]) <= most] == []


def test_a_plain_elimination_lowers_the_work_and_keeps_the_edges():
    solved = quadgen.solve(quadgen.init("tri", 10, lumped=True))
    found = quadgen.eliminate(solved, jobs=1)
    assert quadgen.verify(found).order == 6 and len(quadgen.lumped(found).nodes_on([0, 1])) == 5
    assert work(found) < min(work(solved), 1.94e5)
