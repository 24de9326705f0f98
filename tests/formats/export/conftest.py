from decimal import Decimal, localcontext

import numpy as np
import pytest

import quadgen
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Precise
from tests.check.rows import rule_of


@pytest.fixture(scope="session")
def radon():
    """Radon's seven-point rule of degree 5, from its closed form, to 300 digits."""
    with localcontext(prec=320):
        root = Decimal(15).sqrt()
        rows = [(a, a, 1 - 2 * a) for a in ((6 - root) / 21, (6 + root) / 21)]
        coordinates = tuple(tuple(map(str, row)) for row in [(Decimal(1) / 3,) * 3, *rows])
        weights = tuple(map(str, [Decimal(9) / 40, (155 - root) / 400, (155 + root) / 400]))
    orbits = Orbits(element_named("tri").full, [0, 1, 1], Nodes(coordinates, weights))
    return rule_of(orbits, 5, "solved", Precise(300, Nodes(coordinates, weights)))


@pytest.fixture(scope="session")
def large():
    """6,000 random nodes: no rule, but as large as the catalogue's largest."""
    random = np.random.default_rng(0)
    points, weights = random.dirichlet([0.5] * 4, 250), random.dirichlet([1] * 250)
    return rule_of(Orbits(element_named("tet").full, [4] * 250, Nodes(points, weights)), 50, "guess")


@pytest.fixture(scope="session")
def largest():
    """The catalogue's rule with the most nodes."""
    return quadgen.rule("tet", 50)
