from unittest.mock import patch

import numpy as np
import pytest

import quadgen
from quadgen.generate.search import aiming
from quadgen.generate.search.group_search import Problem
from quadgen.generate.search.hopping import Hopping, badness, is_rule
from quadgen.generate.search.near_misses import NearMisses
from quadgen.generate.search.sequence import Descents, Setup
from quadgen.generate.solver.finishing import finished
from quadgen.generate.solver.leeway import LeewaySystem
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.systems import working_system
from quadgen.kinds import request_for
from quadgen.support.threads import blas_threads


def searched(request, aim, length, halfway=0.0):
    """The search's evolution, the rules that it reported, and the ends that it learnt from."""
    descents, rules, ends = Descents(Setup(Problem(request, 1e-8, aim), 0), None), [], []
    with blas_threads(1), patch.object(aiming, "_HALFWAY", halfway):
        for number in range(length):
            rules += descents.descent(number)
            ends.append(descents.ends[number])
    descents.close()
    (evolution,) = descents.search.evolutions.values()
    return evolution, rules, [end for end in ends if end]


def leeway_and_trial(rule):
    request = request_for(rule.element, rule.degree, rule.orbits.group.name)
    system = LeewaySystem(working_system(request, rule.orbits.group, 1e-8))
    return system, system.trial(rule.orbits)


@pytest.fixture(scope="module")
def prism():
    # Rules of degree 5 with 14 nodes are easy to find, but only with a node outside.
    return searched(request_for("prism", 5, "none"), (14,), 20)


def test_hops_reach_the_aim_with_nodes_outside(prism):
    evolution, _, _ = prism
    misses = [miss.trial for miss in evolution.near_misses.members]
    assert {len(trial.types) for trial in misses} == {14}
    exact = [trial for trial in misses if measure(evolution.system, trial).norm < 1e-10]
    assert exact
    assert all(trial.slacks.min() < 0 for trial in exact)


def test_a_near_miss_is_passed_on_but_never_taken_for_a_rule(prism):
    evolution, rules, ends = prism
    assert min(end.nodes for end in ends) == 14
    assert min(rule.nodes for rule in rules) == evolution.population.fewest > 14


def test_a_near_miss_is_never_reported(monkeypatch):
    monkeypatch.setattr(aiming, "_HALFWAY", 0.0)
    reports, guess = [], quadgen.init("prism", 5, symmetry="none")
    rule = quadgen.eliminate(guess, orbits=(14,), time=1, jobs=1, progress=reports.append)
    assert quadgen.verify(rule).ok
    assert min(report.nodes for report in reports if report.nodes) == rule.nodes > 14


def test_hops_alone_go_from_a_larger_rule_to_a_published_one():
    # Witherden and Vincent have 81 nodes at degree 10.
    system, trial = leeway_and_trial(quadgen.solve(quadgen.init("tet", 10)))
    hopping = Hopping(system, (1, 2, 0, 6, 0), np.random.default_rng(0))
    with blas_threads(1):
        for _ in range(30):
            if is_rule(system, measure(system, trial := hopping.best_near(trial))):
                break
    rule = finished(system.strict, trial, "eliminated", {})
    assert rule.nodes == 81
    assert quadgen.verify(rule).ok


def test_a_mirror_image_is_of_the_same_family_and_another_rule_is_not():
    system, trial = leeway_and_trial(quadgen.rule("prism", 12, symmetry="any"))
    misses, random = NearMisses(system), np.random.default_rng(0)
    for turn in system.group.element.full.permutations:
        misses.add(system.trial(system.orbits(trial._replace(slacks=trial.slacks[:, turn]))))
    assert len(misses.members) == 1
    misses.add(trial._replace(slacks=system.with_room(trial.types, trial.slacks**3)))
    assert len(misses.members) == 2
    # The exact one goes first, until it is worn out.
    parents = [misses.parent(random) for _ in range(200)]
    assert parents[0] is misses.members[0].trial
    assert misses.members[1].uses > 0


def test_a_flaw_grows_with_the_depth_outside():
    system, trial = leeway_and_trial(quadgen.rule("tri", 6))
    grades = []
    for slack in 0.01, -0.001, -0.02:
        moved = trial._replace(slacks=np.vstack([trial.slacks[:-1], [slack, 0.3, 0.7 - slack]]))
        grades.append(badness(system, measure(system, moved)._replace(norm=0.0)))
    assert grades[0] < grades[1] < grades[2]


def test_hops_wait_until_descents_have_had_their_chance(prism):
    _, _, eager = prism
    _, _, patient = searched(request_for("prism", 5, "none"), (14,), 20, halfway=aiming._HALFWAY)
    assert sum(not end.is_rule for end in patient) < 4 < sum(not end.is_rule for end in eager)


def test_no_node_strays_past_the_apex_of_a_pyramid():
    request = request_for("pyramid", 4, "none")
    _, _, ends = searched(request, (9,), 20)
    (scale,) = set(request.shape.scales) - {None}
    assert min(end.trial.slacks.min() for end in ends) < 0
    assert min(end.trial.slacks[:, scale].min() for end in ends) > 0
