"""`to_frame` on a cell that lies in a larger space."""

import pickle

import numpy as np
import pytest

import quadgen
from quadgen import InputError

TRIANGLE = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    ("element", "vertices", "measure"),
    [
        ("tri", TRIANGLE, 3**0.5 / 2),
        ("line", [[1, 1], [4, 5]], 5),
        ("quad", [[0, 0, 0], [1, 0, 1], [1, 2, 1], [0, 2, 0]], 8**0.5),
        ("tri", [[0, 0, 5], [1, 0, 5], [0.5, 1e-9, 5]], 5e-10),
    ],
)
def test_it_agrees_with_integrate(element, vertices, measure):
    def f(x):
        return np.exp(x @ np.arange(1, x.shape[1] + 1) / 9)

    rule = quadgen.rule(element, 7)
    moved = rule.to_frame(vertices=vertices)
    assert moved.weights.sum() == pytest.approx(measure, rel=1e-15)
    assert moved.weights @ f(moved.points) == pytest.approx(rule.integrate(f, vertices), rel=1e-14)
    assert np.array_equal(moved.to_frame("biunit").points, rule.points)


def test_it_is_a_rule_like_any_other(tmp_path):
    moved = quadgen.rule("tri", 4).to_frame(vertices="1,0,0; 0,1,0; 0,0,1")
    # The coordinates are barycentric here, so x²yz integrates to 2!·2/6! of the area.
    assert moved.weights @ (moved.points ** [2, 1, 1]).prod(axis=1) == pytest.approx(3**0.5 / 360, rel=1e-14)
    assert quadgen.verify(moved, prove=True)
    assert np.array_equal(pickle.loads(pickle.dumps(moved)).points, moved.points)
    bare = quadgen.Rule("tri", 4, moved.points, moved.weights, moved.frame)
    quadgen.save(bare, tmp_path / "rule.h5")
    assert quadgen.verify(quadgen.load(tmp_path / "rule.h5"))
    with pytest.raises(InputError, match="larger space"):
        quadgen.export(moved, tmp_path / "rule.txt")
    with pytest.raises(InputError, match="larger space"):
        quadgen.operators(quadgen.rule("tri", 2, sbp=True).to_frame(vertices=TRIANGLE))


@pytest.mark.parametrize(
    ("element", "vertices", "message"),
    [
        ("tri", np.zeros((5, 3, 2)), "a mesh, and a frame takes one cell"),
        ("tri", [TRIANGLE], "a mesh, and a frame takes one cell"),
        ("tri", [[0, 0, 0], [1, 1, 1], [2, 2, 2]], "span no volume"),
        ("quad", [[0, 0, 0], [1, 0, 0], [1, 1, 0.1], [0, 1, 0]], "vertex 3 is out of place"),
        ("tri", [[0, 0, 0], [1, 0], [0, 1, 0]], "no element has"),
    ],
)
def test_refusals(element, vertices, message):
    with pytest.raises(InputError, match=message):
        quadgen.rule(element, 2).to_frame(vertices=vertices)
