import pytest

import quadgen
from benchmarks import baseline


@pytest.mark.parametrize(("element", "degree"), [("tri", 10), ("tet", 8)])
def test_the_baseline_really_solves(element, degree):
    result = baseline.solve(quadgen.init(element, degree), seconds=60)
    rule = quadgen.Rule(element, degree, result.points, result.weights, frame="barycentric")
    assert result.converged
    assert quadgen.verify(rule).failures == ()
