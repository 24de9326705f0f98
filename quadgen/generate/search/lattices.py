"""Fresh starts for the search. The lattice that a rule starts on shapes where it ends."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations_with_replacement, count

import numpy as np

from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Element
from quadgen.generate.solver.line_lg import line_lg
from quadgen.generate.solver.system import MomentSystem, Trial

# A lattice's unknowns, as a multiple of the equations.
_SMALLEST, _IDEAL, _LARGEST = 0.8, 1.05, 1.45


def lattices(system: MomentSystem) -> list[Trial]:
    """Lattices of several families and sizes, the most promising first."""
    element = system.element
    spacing = 3 if element.dimension == 2 else 2
    # Each has a handicap. The staggered grid ends lowest by far on large tetrahedra; the others add variety.
    families: list[tuple[Callable[[int], Orbits], float]] = [
        (partial(line_lg, element, staggered=True), 0.0),
        (lambda size: barycentric_lattice(element, size * spacing, spacing), 0.07 * element.dimension),
        (partial(line_lg, element), 0.08 * element.dimension),
        (partial(barycentric_lattice, element, spacing=1), 0.1 * element.dimension),
    ]
    found = [
        (handicap + abs(np.log(_fullness(system, trial) / _IDEAL)), trial)
        for family, handicap in families
        for trial in _sizes(system, family)
    ]
    return [trial for _, trial in sorted(found, key=lambda pair: pair[0])]


def barycentric_lattice(element: Element, total: int, spacing: int) -> Orbits:
    """Whole numbers with that total, equal modulo `spacing`, crowded at the boundary as Gauss nodes are."""
    dimension = element.dimension
    smaller = np.array(list(combinations_with_replacement(range(total // 2 + 1), dimension)))
    indices = np.column_stack([smaller, total - smaller.sum(axis=1)])
    indices = indices[(indices[:, -1] >= indices[:, -2]) & (np.ptp(indices % spacing, axis=1) == 0)]
    points = np.sin(np.pi / 2 * (indices + 0.75) / (total + 0.75 * (dimension + 1))) ** 2
    points /= points.sum(axis=1, keepdims=True)
    types, coordinates = classify_all(element.full, points, 1e-13)
    weights = np.sqrt(points.prod(axis=1)) * [element.full.orbit_types[kind].size for kind in types]
    return Orbits(element.full, types, coordinates, weights / weights.sum())


def _sizes(system: MomentSystem, family: Callable[[int], Orbits]) -> Iterator[Trial]:
    """Every size within the limits, and at least two."""
    kept = 0
    for size in count(system.degree // 4 + 1):
        trial = Trial.of(family(size))
        if (fullness := _fullness(system, trial)) > _LARGEST and kept >= 2:
            return
        if fullness >= _SMALLEST:
            kept += 1
            yield trial


def _fullness(system: MomentSystem, trial: Trial) -> float:
    return float(system.unknowns[trial.types].sum() / system.equations)
