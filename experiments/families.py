"""Several rules of one degree, with what might predict their accuracy and with that accuracy."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import comb, isclose

import numpy as np
from numpy.linalg import matrix_power
from scipy.linalg import expm

import quadgen
from experiments import grids
from experiments.published import NODE_BUDGETS
from quadgen.arrays import Floats
from quadgen.check.quality import quality
from quadgen.quadrature import Rule

# Coarse enough that no error is lost in rounding.
SMOOTH_CELLS = {"tri": 3, "tet": 6}
DIRECTIONS = 200
PREDICTORS = ("moment error", "power error")
TESTS = ("plane waves", "smooth integral", "oscillatory integral")


@dataclass(frozen=True)
class Family:
    """`errors` has a value for each rule under each name in PREDICTORS and TESTS."""

    element: str
    degree: int
    errors: dict[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.errors.values())))

    def relative(self, name: str) -> Floats:
        """Each rule's error over the family's geometric mean."""
        return np.asarray(self.errors[name] / np.exp(np.log(self.errors[name]).mean()))

    def spread(self, name: str) -> float:
        return float(self.errors[name].max() / self.errors[name].min())

    def ordered_alike(self, predictor: str, test: str) -> Floats:
        """For each pair of rules, whether the one with the smaller predictor has the smaller error."""
        first, second = np.triu_indices(len(self), 1)
        x, y = self.errors[predictor], self.errors[test]
        return np.asarray((x[first] - x[second]) * (y[first] - y[second]) > 0)


def family(shipped: Rule, seeds: Iterable[int]) -> Family:
    """The shipped rule, and what elimination leaves for each seed, from two line-LG grids by turns."""
    element, degree = shipped.element, shipped.degree
    n1 = quadgen.init(element, degree).provenance["n1"]
    found = [
        quadgen.eliminate(quadgen.init(element, degree, n1=n1 + seed % 2), seed=seed, jobs=1)
        for seed in seeds
    ]
    rules = [quadgen.refine(rule, 20) for rule in distinct([shipped, *found])]
    cells = grids.cells_for(shipped, NODE_BUDGETS[element])
    rows = [
        (
            quality(rule).next_degree_error,
            power_error(rule, degree + 1),
            plane_wave_error(rule, degree / 2),
            grids.error(rule, grids.SMOOTH[element], SMOOTH_CELLS[element]),
            grids.error(rule, grids.OSCILLATORY[element], cells),
        )
        for rule in rules
    ]
    return Family(element, degree, dict(zip((*PREDICTORS, *TESTS), np.array(rows).T, strict=True)))


def distinct(rules: Iterable[Rule]) -> list[Rule]:
    """Without repeats, and without rules that are exact to the next degree, which are no peers."""
    kept: dict[float, Rule] = {}
    for rule in rules:
        error = quality(rule).next_degree_error
        if error > 1e-8 and not any(isclose(error, other, rel_tol=1e-3) for other in kept):
            kept[error] = rule
    return list(kept.values())


def power_error(rule: Rule, power: int) -> float:
    """The RMS error of the mean of (k·x)^power on the regular simplex, over random directions k."""
    d, barycentric = rule.dimension, rule.to_frame("barycentric")
    heights = np.random.default_rng(1).normal(size=(DIRECTIONS, d + 1))
    heights = _normalised(heights - heights.mean(axis=1, keepdims=True))
    exact = matrix_power(_opitz(heights), power + d)[:, 0, -1] / comb(power + d, d)
    return _rms(barycentric.weights @ (barycentric.points @ heights.T) ** power - exact)


def plane_wave_error(rule: Rule, wavenumber: float) -> float:
    """The RMS error of the integral of exp(ik·x) on the unit simplex, over random directions of k."""
    unit = rule.to_frame("unit")
    waves = 1j * wavenumber * _normalised(np.random.default_rng(0).normal(size=(DIRECTIONS, rule.dimension)))
    exact = expm(_opitz(np.insert(waves, 0, 0, axis=1)))[:, 0, -1]
    return _rms(unit.weights @ np.exp(unit.points @ waves.T) - exact)


def _opitz(heights: Floats) -> Floats:
    """For each row, a matrix A such that the corner of f(A) is the divided difference of f at those heights.

    By Hermite and Genocchi, that is the integral of f's d-th derivative over the unit simplex.
    """
    size = heights.shape[1]
    return np.asarray(heights[:, None] * np.eye(size) + np.eye(size, k=1))


def _normalised(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.abs(errors) ** 2)))
