import numpy as np
import pytest

import quadgen
from quadgen.elements.request import Request
from quadgen.generate.search.group_search import GroupSearch, Problem
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.sequence import Descents, Setup
from quadgen.support.threads import blas_threads


def searched(request, aim, length):
    descents = Descents(Setup(Problem(request, 1e-8, aim), 0), None)
    with blas_threads(1):
        found = [each for number in range(length) for each in descents.descent(number)]
    descents.close()
    return descents.search, found


@pytest.fixture(scope="module")
def prism():
    # Rules of degree 5 with 14 nodes are easy to find, but only with a node outside.
    return searched(Request("prism", 5, "none"), (14,), 40)


def test_an_aim_is_reached_with_nodes_outside_at_a_cost(prism):
    _, found = prism
    assert min(each.nodes for each in found) == 14
    for each in found:
        assert each.strays == (each.trial.slacks.min() <= 1e-8) == (each.cost > each.nodes)


def test_a_rule_with_nodes_outside_is_remembered(prism):
    search, memory = prism[0], Memory()
    memory.record(search)
    memory.restore(again := GroupSearch(search.problem))
    (before,), (after,) = search.evolutions.values(), again.evolutions.values()
    assert 14 < after.population.fewest == before.population.fewest < 15


def test_a_rule_with_nodes_outside_is_never_reported():
    reports, guess = [], quadgen.init("prism", 5, symmetry="none")
    rule = quadgen.eliminate(guess, orbits=(14,), time=0.5, jobs=1, progress=reports.append)
    assert quadgen.verify(rule).ok
    assert min(report.nodes for report in reports if report.nodes) == rule.nodes > 14


def test_no_node_strays_past_the_apex_of_a_pyramid():
    request = Request("pyramid", 4, "none")
    _, found = searched(request, (9,), 40)
    (scale,) = set(request.shape.scales) - {None}
    assert any(each.strays for each in found)
    assert np.min([each.trial.slacks[:, scale].min() for each in found]) > 0
