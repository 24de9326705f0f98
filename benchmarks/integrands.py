"""Integrands with known integrals over a box, and that box cut into cells of each element."""

from collections.abc import Callable
from functools import cache
from itertools import permutations, product
from math import erf, factorial, pi, prod, sqrt
from typing import NamedTuple

import numpy as np

import quadgen

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def _simplices(dimension):
    steps = permutations(np.eye(dimension))
    return np.array([np.cumsum([np.zeros(dimension), *each], axis=0) for each in steps])


# The unit interval, square or cube.
TILINGS = {
    "line": _simplices(1),
    "tri": _simplices(2),
    "quad": np.array([_SQUARE], float),
    "tet": _simplices(3),
    "hex": np.array([[(*xy, z) for z in (0, 1) for xy in _SQUARE]], float),
    "prism": np.array([[(*xy, z) for z in (0, 1) for xy in tri] for tri in _simplices(2)]),
    "pyramid": np.array(
        [np.roll([*((*xy, 0) for xy in _SQUARE), (1, 1, 1)], k, axis=1) for k in range(3)], float
    ),
}


class Draw(NamedTuple):
    """`exact` is the integral over the image of the unit box under `place`."""

    f: Callable
    exact: float
    place: Callable = np.asarray


def _genz(random, dimension, difficulty):
    """Genz's parameters: a sums to between 1 and 3 times his difficulty, and u is anywhere."""
    a = random.uniform(0.05, 1, dimension)
    return a * difficulty * random.uniform(1, 3) / a.sum(), random.random(dimension)


def oscillatory(random, dimension):
    a, u = _genz(random, dimension, 9)
    exact = np.cos(2 * pi * u[0] + a.sum() / 2) * prod(2 * np.sin(a / 2) / a)
    return Draw(lambda x: np.cos(2 * pi * u[0] + x @ a), exact)


def product_peak(random, dimension):
    a, u = _genz(random, dimension, 7.25)
    exact = prod(a * (np.arctan(a * (1 - u)) + np.arctan(a * u)))
    return Draw(lambda x: 1 / (a**-2 + (x - u) ** 2).prod(axis=1), exact)


def corner_peak(random, dimension):
    a, _ = _genz(random, dimension, 1.85)
    # Each simplex gives its volume over the product of 1 + a·x at its vertices.
    exact = (1 / (1 + _simplices(dimension) @ a).prod(axis=1)).sum() / factorial(dimension)
    return Draw(lambda x: (1 + x @ a) ** -(dimension + 1.0), exact)


def gaussian(random, dimension):
    a, u = _genz(random, dimension, 7.03)
    exact = prod(sqrt(pi) / (2 * k) * (erf(k * (1 - c)) + erf(k * c)) for k, c in zip(a, u, strict=True))
    return Draw(lambda x: np.exp(-((x - u) ** 2) @ a**2), exact)


def kink(random, dimension):
    a, u = _genz(random, dimension, 6.8)
    return Draw(lambda x: np.exp(-np.abs(x - u) @ a), prod((2 - np.exp(-a * u) - np.exp(a * (u - 1))) / a))


def jump(random, dimension):
    a, u = _genz(random, dimension, 4.3)
    u[2:] = 1
    return Draw(lambda x: np.exp(x @ a) * (x <= u).all(axis=1), prod(np.expm1(a * u) / a))


def oblique(random, dimension):
    """A jump across any plane, in the function or in one of its first three derivatives."""
    a, power = random.uniform(0.2, 1, dimension) * random.choice([-1, 1], dimension), int(random.integers(4))
    level, corners = a @ random.random(dimension), np.array(list(product((0, 1), repeat=dimension)))
    ramps = (-1.0) ** (dimension - corners.sum(axis=1)) @ np.maximum(corners @ a - level, 0) ** (
        power + dimension
    )
    exact = 1 + ramps * factorial(power) / factorial(power + dimension) / prod(a)
    return Draw(lambda x: 1 + (x @ a > level) * (x @ a - level) ** power, exact)


def singular_vertex(random, dimension):
    """A power of the distance from any vertex of a sheared and shifted box. Half are multiples of 1/2."""
    power = random.uniform(0.5 - dimension, 3)
    power = round(2 * power) / 2 if random.random() < 0.5 else power
    edges = np.eye(dimension) + random.uniform(-0.3, 0.3, (dimension, dimension))
    shift, corner = random.uniform(-1, 1, dimension), random.integers(2, size=dimension)
    vertex = corner @ edges + shift
    # By the divergence theorem, a smooth integral over the far faces, which Gauss points give to rounding.
    points, weights = _face_rule(dimension - 1)
    rays = edges * (1 - 2 * corner)[:, None]
    faces = sum(
        weights @ np.linalg.norm(np.insert(points, k, 1, axis=1) @ rays, axis=1) ** power
        for k in range(dimension)
    )
    exact = abs(np.linalg.det(edges)) * faces / (power + dimension)
    return Draw(lambda x: np.linalg.norm(x - vertex, axis=1) ** power, exact, lambda box: box @ edges + shift)


@cache
def _face_rule(dimension):
    points, weights = np.polynomial.legendre.leggauss(48)
    return (
        np.array(list(product((points + 1) / 2, repeat=dimension))),
        np.array(list(map(prod, product(weights / 2, repeat=dimension)))),
    )


SMOOTH = oscillatory, product_peak, corner_peak, gaussian, singular_vertex
ROUGH = kink, jump, oblique


def misses(element, families, draws, seed, digits=(4, 12), **options):
    """Each draw's true error over its tolerance, or NaN where `integrate` raised ToleranceError."""
    cells, found = TILINGS[element], []
    for index in range(draws):
        random = np.random.default_rng([seed, list(TILINGS).index(element), index])
        f, exact, place = families[index % len(families)](random, cells.shape[2])
        rtol = 10 ** -random.uniform(*digits)
        try:
            value = quadgen.integrate(f, {element: place(cells)}, rtol=rtol, **options).value
        except quadgen.ToleranceError:
            value = np.nan
        found.append(abs(value / exact - 1) / rtol)
    return np.array(found)
