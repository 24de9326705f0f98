from math import comb

import basix
import pytest

from quadgen.catalogue import published
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.kinds import request_for
from tools.figures import BASIX_NODES, BASIX_VERSION


@pytest.mark.parametrize("element", [element.name for element in ELEMENTS])
def test_the_counts_are_consistent(element):
    full = published.counts(element, "full")
    for symmetry in "full", "any":
        for degree, count in published.counts(element, symmetry).items():
            assert count.source and count.seen in ("rule", "count", "second-hand", "name")
            # Stroud's bound is a theorem.
            assert count.nodes >= comb(degree // 2 + element_named(element).dimension, degree // 2)
            assert symmetry == "full" or degree not in full or count.nodes < full[degree].nodes
    assert all(full[degree].nodes <= a.nodes for degree, a in published.accuracies(element).items())


def test_any_symmetry_falls_back_on_the_fully_symmetric_count():
    assert [published.best_known(request_for("tet", degree, "any")).nodes for degree in (4, 5)] == [11, 14]
    assert published.best_known(request_for("tet", 4, "rotation")) is None


@pytest.mark.skipif(basix.__version__ != BASIX_VERSION, reason="another version may have other rules")
@pytest.mark.parametrize("element", BASIX_NODES)
def test_the_counts_of_basix(element):
    cell = basix.CellType[element_named(element).long_name]
    for degree, nodes in enumerate(BASIX_NODES[element], 1):
        _, weights = basix.make_quadrature(cell, degree)
        assert (len(weights), weights.min() < 0) == (abs(nodes), nodes < 0)
