"""Several rules of one degree, with what might predict their accuracy and with that accuracy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from math import isclose

import numpy as np
from scipy.spatial.distance import cdist

import quadgen
from experiments import grids
from quadgen.check.exactness import next_degree_error
from quadgen.elements.frames import regular_map
from quadgen.elements.shapes import element_named
from quadgen.quadrature.merit import Quality
from quadgen.quadrature.rule import Rule, stored_nodes
from quadgen.support.arrays import Floats
from tools.figures import NODE_BUDGETS

# Coarse enough that no error is lost in rounding.
SMOOTH_CELLS = {"tri": 3, "tet": 6}
SAMPLES = 200
REFERENCE_DEGREES = {"tri": 60, "tet": 35}
PREDICTORS = ("wave error", "next-degree error")
TESTS = ("plane waves", "pole", "Gaussian", "smooth integral", "oscillatory integral")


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
            Quality(rule).wave_error,
            next_degree_error(rule),
            plane_wave_error(rule, degree / 2),
            pole_error(rule),
            gaussian_error(rule),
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
        error = next_degree_error(rule)
        if error > 1e-8 and not any(isclose(error, other, rel_tol=1e-3) for other in kept):
            kept[error] = rule
    return list(kept.values())


def plane_wave_error(rule: Rule, wavenumber: float) -> float:
    """The RMS error of the mean of exp(ik·x) on the unit simplex, over random directions of k."""
    waves = wavenumber * _directions(rule.dimension)
    return _rms_error(rule, lambda coordinates: np.exp(1j * coordinates[:, 1:] @ waves.T))


def pole_error(rule: Rule) -> float:
    """The same for 1/|x − c|² on the regular simplex, with c at distance 1 from its centre."""
    return _rms_error(rule, lambda x: 1 / _squared_distances(rule, x, _directions(rule.dimension)))


def gaussian_error(rule: Rule) -> float:
    """The same for exp(−q|x − c|²), with c anywhere in the regular simplex."""
    inside = np.random.default_rng(0).dirichlet(np.ones(rule.dimension + 1), SAMPLES)
    centres = inside @ regular_map(element_named(rule.element))
    return _rms_error(rule, lambda x: np.exp(-rule.degree * _squared_distances(rule, x, centres)))


def _squared_distances(rule: Rule, coordinates: Floats, centres: Floats) -> Floats:
    return np.asarray(cdist(coordinates @ regular_map(element_named(rule.element)), centres, "sqeuclidean"))


def _directions(dimension: int) -> Floats:
    rows = np.random.default_rng(0).normal(size=(SAMPLES, dimension))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _rms_error(rule: Rule, functions: Callable[[Floats], Floats]) -> float:
    both = rule, _reference(rule.element)
    ours, exact = (shares @ functions(points) for points, shares in map(stored_nodes, both))
    return float(np.sqrt(np.mean(np.abs(ours - exact) ** 2)))


@cache
def _reference(element: str) -> Rule:
    return quadgen.rule(element, REFERENCE_DEGREES[element])
