"""Facet weights, as quadgen first wrote them. Never regenerate the fixture: users have such files."""

from fractions import Fraction
from itertools import product
from math import factorial, prod
from pathlib import Path

import h5py
import numpy as np
import pytest

import quadgen

FILE = Path(__file__).parents[1] / "data" / "format_1_tet_6_sbp.h5"


def test_it_opens_whole():
    rule = quadgen.load(FILE)
    assert (rule.element, rule.degree, rule.symmetry, rule.sbp) == ("tet", 6, "full", True)
    assert (rule.nodes, rule.precise.digits) == (54, 40)
    assert np.array_equal(
        np.array(rule.precise.facet_weights, float), rule.orbits.rows.extra["facet_weights"]
    )
    assert quadgen.verify(rule, digits=40).ok
    # Rebuilt from the orbits, they come in the order in which they were stored.
    assert np.array_equal(rule.to_frame("unit").facet_weights, rule.facet_weights)


def test_an_hdf5_library_alone_gets_an_exact_rule_on_each_facet():
    with h5py.File(FILE) as file:
        assert file.attrs["format_version"] == 1
        unit, facet_weights = (file["points"][:] + 1) / 2, file["facet_weights"][:]
    coordinates = np.column_stack([1 - unit.sum(axis=1), unit])
    assert facet_weights.shape == (4, len(unit))
    for facet, weights in enumerate(facet_weights):
        assert np.array_equal(weights > 0, coordinates[:, facet] < 1e-15)
        own = np.delete(coordinates, facet, axis=1)
        for powers in product(range(7), repeat=3):
            if sum(powers) <= 6:
                exact = 2 * prod(map(factorial, powers)) / factorial(sum(powers) + 2)
                assert weights @ (own**powers).prod(axis=1) == pytest.approx(exact, rel=1e-14, abs=0)


def test_the_digits_are_those_of_each_orbits_own_point():
    with h5py.File(FILE) as file:
        coordinates, weights = (
            [[Fraction(text.decode()) for text in row] for row in file["precise"][name]]
            for name in ("coordinates", "facet_weights")
        )
        sizes = np.array([1, 4, 6, 12, 24])[file["orbits/types"][:]].tolist()
    assert np.array_equal(np.equal(coordinates, 0), np.not_equal(weights, 0))
    # Four facets, each with weights that sum to 1.
    assert abs(sum(size * sum(row) for size, row in zip(sizes, weights, strict=True)) - 4) < 1e-40
