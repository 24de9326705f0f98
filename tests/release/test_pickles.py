"""Pickles are stored data. Release 0.3.0 (commit 3812c93) wrote the fixture: never regenerate it."""

import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import quadgen

DATA = Path(__file__).parents[1] / "data"
FIELDS = (
    "element degree points weights facet_weights frame stage symmetry space any_symmetry precise provenance"
)


def released():
    return pickle.loads((DATA / "release_0_3_0.pickle").read_bytes())


def test_those_of_the_release_open_whole():
    sbp, rotated, bare, product, report, op = released()
    stored = quadgen.load(DATA / "format_1_tet_6_sbp.h5").to_frame("barycentric")
    assert sbp.precise == stored.precise and np.array_equal(sbp.facet_weights, stored.facet_weights)
    assert (rotated.symmetry, rotated.any_symmetry, rotated.frame) == ("rotation", True, "0,0; 2,0; 1,1")
    assert all(quadgen.verify(rule, digits=40) for rule in (sbp, rotated, product))
    assert (product.space, bare.points.tolist()) == ("product", [[0.5, 0], [0.5, 0.5], [0, 0.5]])
    assert report.ok and report.sbp and (op.order, op.Q.shape) == (2, (2, 10, 10))


def long_line():
    points, weights = np.polynomial.legendre.leggauss(150)
    return quadgen.Rule("line", 299, (points[:, None] + 1) / 2, weights / 2, "unit")


@pytest.mark.parametrize("again", [lambda rule: pickle.loads(pickle.dumps(rule)), copy.copy, copy.deepcopy])
def test_a_rule_comes_back_bit_for_bit(again):
    for rule in (*released()[:4], long_line(), quadgen.rule("tet", 3)):
        other = again(rule)
        assert not other.points.flags.writeable
        for name in FIELDS.split():
            assert np.array_equal(getattr(other, name), getattr(rule, name)), name


def test_a_new_pickle_names_no_class():
    texts = [
        value for _, value, _ in pickletools.genops(pickle.dumps(released()[0])) if isinstance(value, str)
    ]
    assert texts == ["quadgen.formats.pickles", "restored", "barycentric"]
