"""Integrals of products f₁(x₁)…f_d(x_d) over the unit square or cube, on a grid of simplices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.quadrature.rule import Rule, exact_values, fractions

# The finest errors of the convergence study are below the rounding error of doubles.
Extended = NDArray[np.longdouble]
PI = 4 * np.arctan(np.longdouble(1))


@dataclass(frozen=True)
class Product:
    factors: Sequence[Callable[[Extended], Extended]]
    exact: np.longdouble


def _wave(function: np.ufunc, half_turns: int, power: int = 1) -> Callable[[Extended], Extended]:
    return lambda x: function(half_turns * PI * x**power)


OSCILLATORY = {
    "tri": Product((_wave(np.sin, 48, 8), _wave(np.cos, 48, 5)), np.longdouble("0.03116210698718051")),
    "tet": Product(
        (_wave(np.sin, 16, 8), _wave(np.cos, 16, 5), _wave(np.cos, 16, 7)),
        np.longdouble("0.02288392144769807"),
    ),
}
SMOOTH = {
    "tri": Product((_wave(np.sin, 3), _wave(np.sin, 5)), 4 / (15 * PI**2)),
    "tet": Product((_wave(np.sin, 3), _wave(np.sin, 5), _wave(np.sin, 3)), 8 / (45 * PI**3)),
}


def integral(rule: Rule, product: Product, cells: int) -> np.longdouble:
    """The rule's sum over cellsᵈ cubes, each cut into the d! simplices around its main diagonal.

    A node has the same place in every cube, so its sum over the cubes is a product of one sum for each axis.
    """
    points, weights = _barycentric(rule)
    # In the simplex x₁ ≤ x₂ ≤ …, the coordinates are partial sums; the other simplices permute them.
    offsets, where = np.unique(points[:, :-1].cumsum(axis=1), return_inverse=True)
    x = (offsets[:, None] + np.arange(cells)) / cells
    means = [factor(x).mean(axis=1)[where] for factor in product.factors]
    sums = [
        (weights * prod(mean[:, k] for mean, k in zip(means, order, strict=True))).sum()
        for order in permutations(range(rule.dimension))
    ]
    return np.longdouble(np.mean(sums))


def error(rule: Rule, product: Product, cells: int) -> float:
    return float(abs(integral(rule, product, cells) - product.exact))


def cells_for(rule: Rule, budget: int) -> int:
    """The cubes along each side that bring the mesh's nodes nearest to the budget."""
    below = max(int((budget / mesh_nodes(rule, 1)) ** (1 / rule.dimension)), 1)
    return min(below, below + 1, key=lambda cells: abs(mesh_nodes(rule, cells) - budget))


def mesh_nodes(rule: Rule, cells: int) -> int:
    return int(rule.nodes * factorial(rule.dimension) * cells**rule.dimension)


def expected_rate(degree: int) -> int:
    """The first even number above the degree: on these grids, the error terms of odd degree cancel."""
    return degree + 2 - degree % 2


def rates(errors: Sequence[float], cells: Sequence[int]) -> list[float]:
    """The order of convergence from each mesh to the next."""
    return list(-np.diff(np.log(errors)) / np.diff(np.log(cells)))


def _barycentric(rule: Rule) -> tuple[Extended, ...]:
    return exact_values(rule, "barycentric", _extended)


def _extended(exact: NDArray[Any]) -> Extended:
    nearest = exact.astype(float)
    return np.asarray(nearest.astype(np.longdouble) + (exact - fractions(nearest)).astype(float))
