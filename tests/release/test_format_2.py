"""Format version 2, as quadgen first wrote it. Never regenerate the fixture: users have such files."""

import pickle
from itertools import product
from math import factorial
from pathlib import Path

import h5py
import numpy as np
import pytest

import quadgen

FILE = Path(__file__).parents[1] / "data" / "format_2_prism_5_rotation.h5"


def test_it_opens_whole():
    rule = quadgen.load(FILE)
    assert (rule.element, rule.degree, rule.symmetry, rule.stage) == ("prism", 5, "rotation", "eliminated")
    assert (rule.nodes, rule.orbits.counts, rule.precise.digits) == (16, (1, 0, 1, 2), 40)
    assert quadgen.verify(rule, digits=40).ok
    # Points rebuilt from the orbits come in the order in which they were stored.
    assert np.array_equal(rule.to_frame("unit").to_frame("biunit").points, rule.points)


def test_an_hdf5_library_alone_gets_an_exact_rule_from_it():
    with h5py.File(FILE) as file:
        assert (file.attrs["format_version"], file.attrs["symmetry"]) == (2, b"rotation")
        (x, y, z), weights = (file["points"][:].T + 1) / 2, file["weights"][:] / 8
    for i, j, k in product(range(6), repeat=3):
        if i + j + k <= 5:
            exact = factorial(i) * factorial(j) / factorial(i + j + 2) / (k + 1)
            assert weights @ (x**i * y**j * z**k) == pytest.approx(exact, rel=1e-14, abs=0)


def test_the_pickles_of_its_release_open_whole():
    rule, report, progress, error = pickle.loads(FILE.with_name("release_0_2_0.pickle").read_bytes())
    assert (rule.frame, rule.space, rule.sbp, rule.orbits.counts) == ("unit", "total", False, (1, 0, 1, 2))
    assert quadgen.verify(rule, digits=40).ok and report.ok and "nodes=16" in repr(report)
    assert np.array_equal(progress.improved.points, quadgen.load(FILE).points)
    assert isinstance(error, quadgen.InputError)
