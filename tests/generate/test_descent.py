from itertools import product
from math import inf

import numpy as np
import pytest

import quadgen
from quadgen.generate.search import plain
from quadgen.generate.search.descent import NEAR_EXACT, Descent
from quadgen.generate.solver.lattices import FAMILIES, lattice
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.soundness import lacking
from quadgen.generate.solver.systems import working_system
from quadgen.kinds import request_for
from quadgen.support.threads import blas_threads


def descents(request, seeds, **effort):
    """The system, and for each seed the rules on the way down from a lattice."""
    system, ways = working_system(request, request.groups[0], 0.0), []
    with blas_threads(1):
        for seed in range(seeds):
            random = np.random.default_rng(seed)
            start = lattice(system, FAMILIES[0], random, True)
            ways.append(list(Descent(system, random, None, 8, **effort).steps(start)))
    assert all(measure(system, trial).norm < NEAR_EXACT for way in ways for trial in way)
    return system, ways


def ends(request, seeds, **effort):
    system, ways = descents(request, seeds, **effort)
    return np.array([system.nodes(way[-1]) for way in ways])


def test_near_misses_take_some_descents_further():
    request = request_for("quad", 33, "rotation")
    assert ends(request, 8, record=inf).sum() < ends(request, 8).sum()


def test_more_centring_keeps_nodes_further_from_the_boundary():
    def room(centrings):
        _, ways = descents(request_for("prism", 10, "c3"), 12, centrings=centrings)
        return np.mean([np.log(trial.slacks.min()) for way in ways for trial in way[1:]])

    assert room(3) > room(0)


def test_a_plain_run_goes_on_from_a_dead_end_with_many_spare_unknowns(monkeypatch):
    guess, step = quadgen.init("quad", 41), Descent._step

    def stuck_once(descent, stage):
        monkeypatch.setattr(Descent, "_step", step)

    monkeypatch.setattr(Descent, "_step", stuck_once)
    # The guess has 441 nodes, and the best known rule 304.
    assert quadgen.eliminate(guess, jobs=1).nodes < 340


def test_a_plain_run_ends_lower_for_keeping_small_orbits(monkeypatch):
    def nodes():
        return sum(quadgen.eliminate(quadgen.init("hex", 21), seed=seed, jobs=1).nodes for seed in range(4))

    economical = nodes()
    monkeypatch.setattr("quadgen.generate.search.plain.ECONOMICAL_REACH", 0.0)
    assert economical < nodes()


def test_a_descent_adds_the_orbits_that_its_aim_lacks_and_keeps_them():
    request, aim, random = request_for("prism", 10, "c3"), (6, 22), np.random.default_rng(0)
    system = working_system(request, request.groups[0], 0.0)
    start = lattice(system, FAMILIES[0], random, True)
    assert system.counts(start)[0] < aim[0]
    with blas_threads(1):
        way = list(Descent(system, random, aim, 8).steps(start))
    assert len(way) > 1
    assert all((system.counts(trial) >= aim).all() for trial in way)


def test_twin_orbits_are_merged_as_soon_as_a_descent_meets_them():
    rule, request = quadgen.rule("tri", 10), request_for("tri", 10)
    system = working_system(request, request.groups[0], 0.0)
    trial = system.trial(rule.orbits)
    twin = np.flatnonzero(system.sizes[trial.types] == 3)[:1]
    trial.weights[twin] /= 2
    first = next(Descent(system, np.random.default_rng(0), None, 0).steps(trial.plus(trial.only(twin))))
    assert system.nodes(first) == rule.nodes
    assert np.allclose(np.sort(first.weights), np.sort(rule.orbits.weights), atol=1e-4)


def test_a_larger_group_hands_down_no_rule_that_lacks_unknowns_in_the_smaller(monkeypatch):
    monkeypatch.setattr(plain, "_MOST_EQUATIONS", 0)
    descent, shortfalls = plain.Plain._descent, []

    def checked(self, start):
        system = self._search.system(start.group)
        shortfalls.append(lacking(system, system.counts(system.trial(start))).any())
        return iter(()) if start.group.name == "s6" else descent(self, start)

    monkeypatch.setattr(plain.Plain, "_descent", checked)
    for degree, seed in product((13, 15, 17, 19), range(3)):
        with pytest.raises(quadgen.NoSolutionError):
            quadgen.eliminate(quadgen.init("hex", degree, symmetry="s6"), seed=seed, jobs=1)
    assert len(shortfalls) == 36 and not any(shortfalls)
