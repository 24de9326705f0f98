"""Format version 3, as quadgen first wrote it. Never regenerate the fixture: users have such files."""

import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import quadgen

FILE = Path(__file__).parents[1] / "data" / "format_3_tet_p4_lumped.h5"
# What that release gave for a function of a vertex, an edge, a face and the interior, inside and on a face.
FUNCTIONS, POINTS = [0, 19, 40, 55], [[0.1, 0.2, 0.3], [0.2, 0.3, 0]]
VALUES = [
    [-0.003949974495, -0.001579373489, -0.015347889914, -0.086230336269],
    [-0.018638404121, -0.041204616185, 0.284498663, 0.0],
]


def test_it_opens_whole_and_builds_the_same_basis():
    rule = pickle.loads(pickle.dumps(quadgen.load(FILE)))
    assert rule.kind == ("lumped", {"construction": 1, "basis_degree": 8, "facet_degree": 6})
    assert (rule.nodes, rule.precise.digits, quadgen.verify(rule).order) == (56, 40, 4)
    np.testing.assert_allclose(
        quadgen.lumped(rule).tabulate(POINTS)[0][:, FUNCTIONS], VALUES, rtol=0, atol=1e-11
    )


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("name", "spline", "does not know"), ("construction", 2, "upgrade"), ("basis_degree", 999, "limits")],
)
def test_a_kind_that_this_release_cannot_build_is_refused(tmp_path, name, value, message):
    with h5py.File(path := shutil.copy(FILE, tmp_path), "r+") as file:
        assert file.attrs["format_version"] == 3
        file["kind"].attrs[name] = value
    with pytest.raises(quadgen.InputError, match=message):
        quadgen.lumped(quadgen.load(path))
