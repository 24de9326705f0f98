import numpy as np
import pytest

from quadgen.elements.shapes import element_named
from quadgen.generate.solver.soundness import sound, workable
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.kinds import request_for


@pytest.mark.parametrize(
    ("degree", "counts"), [(15, (1, 4, 2, 11, 2)), (18, (1, 6, 1, 18, 4)), (20, (1, 8, 4, 20, 6))]
)
def test_published_structures_are_workable_but_not_with_an_orbit_fewer(degree, counts):
    system = MomentSystem(request_for("tet", degree), element_named("tet").full)
    assert workable(system, np.array(counts), None)
    assert not workable(system, counts - np.eye(5, dtype=int)[1:], None).any()


@pytest.mark.parametrize(
    ("second", "weight", "expected"),
    [
        ((0.1, 0.3, 0.6), 0.5, True),
        ((1e-9, 0.4, 0.6), 0.5, False),
        ((0.1, 0.3, 0.6), 1e-7, False),
        ((0.2, 0.2 + 1e-9, 0.6), 0.5, False),
        ((0.5, 0.2, 0.3 + 1e-9), 0.5, False),
    ],
    ids=["sound", "on the boundary", "weightless", "collapsed", "twins"],
)
def test_degenerate_orbits_are_unsound(second, weight, expected):
    system = MomentSystem(request_for("tri", 4), element_named("tri").full, margin=1e-8)
    trial = Trial(np.array([2, 2]), np.array([(0.2, 0.3, 0.5), second]), np.array([1 - weight, weight]))
    assert sound(system, trial) == expected
