import csv
from pathlib import Path

import basix
import pytest

from experiments.published import BASIX_NODES, BASIX_VERSION
from quadgen import published
from quadgen.elements.shapes import ELEMENTS, element_named

SHARED = Path(__file__).parents[2] / "shared"


def reference(name):
    if not (SHARED / name).is_file():
        pytest.skip("needs the reference lists")
    return list(csv.DictReader((SHARED / name).read_text(encoding="utf-8").splitlines()))


def test_the_counts_are_those_collected():
    assert {
        (e.name, symmetry, str(degree), str(c.nodes), c.source, c.seen, "yes" * c.near_boundary)
        for e in ELEMENTS
        for symmetry in ("full", "any")
        for degree, c in published.counts(e.name, symmetry).items()
    } == {tuple(row.values()) for row in reference("best-known.csv")}


def test_the_wave_errors_are_those_collected():
    assert {
        (e.name, str(degree), str(a.nodes), f"{a.wave_error:.3e}", a.source)
        for e in ELEMENTS
        for degree, a in published.accuracies(e.name).items()
    } == {tuple(row.values()) for row in reference("accuracy.csv")}


def test_any_symmetry_falls_back_on_the_fully_symmetric_count():
    assert [published.best_known("tet", degree, "any").nodes for degree in (4, 5)] == [11, 14]
    assert published.best_known("tet", 4, "rotation") is None


@pytest.mark.skipif(basix.__version__ != BASIX_VERSION, reason="another version may have other rules")
@pytest.mark.parametrize("element", BASIX_NODES)
def test_the_counts_of_basix(element):
    cell = basix.CellType[element_named(element).long_name]
    for degree, nodes in enumerate(BASIX_NODES[element], 1):
        _, weights = basix.make_quadrature(cell, degree)
        assert (len(weights), weights.min() < 0) == (abs(nodes), nodes < 0)
