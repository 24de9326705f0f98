"""What small groups need: tiles, Newton steps, a chain of groups, and a choice among them."""

import numpy as np
import pytest

import quadgen
from quadgen.elements.bounds import lower_bound
from quadgen.elements.shapes import element_named
from quadgen.generate.search import best, plain
from quadgen.generate.search.group_choice import next_group
from quadgen.generate.solver import dense
from quadgen.generate.solver.finishing import finished
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.newton import newton
from quadgen.generate.solver.solve import shaken
from quadgen.generate.solver.system import MomentSystem
from quadgen.kinds import request_for

HEX = element_named("hex")


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_tiles_agree_with_numpy_and_do_not_depend_on_the_threads(real):
    jacobian = np.random.default_rng(0).normal(size=(37, 50)).astype(real)
    expected = np.linalg.cholesky(jacobian @ jacobian.T + np.eye(37))
    results = []
    for threads in None, 1, 3:
        factor, whitened = np.zeros((37, 37), real), jacobian.copy()
        assert dense.cholesky(dense.gram(jacobian, threads), 1.0, factor, threads)
        dense.whiten(factor, whitened, threads)
        np.testing.assert_allclose(np.triu(factor), expected.T, atol=100 * np.finfo(real).eps)
        np.testing.assert_allclose(expected @ whitened, jacobian, atol=300 * np.finfo(real).eps)
        results.append(whitened)
    assert np.array_equal(*results[1:])


@pytest.mark.parametrize("threads", [None, 2])
@pytest.mark.parametrize("row", [0, 5])
def test_a_failed_factor_is_reported_from_either_tile(threads, row):
    normal = np.eye(6)
    normal[row, row] = -1
    assert not dense.cholesky(normal, 0.0, np.empty((6, 6)), threads)


def test_newton_steps_solve_a_shaken_rule():
    system = MomentSystem(request_for("quad", 21), element_named("quad").full)
    start = shaken(system, system.trial(quadgen.rule("quad", 21).orbits), 0.01, np.random.default_rng(0))
    assert newton(system, start, 1e-12, 1).norm > 1e-12 > newton(system, start, 1e-12, 25).norm


def test_a_quadrilateral_rule_with_a_nearly_singular_jacobian_is_truly_exact():
    rule = quadgen.eliminate(quadgen.init("quad", 35, symmetry="rotation"), jobs=1)
    assert rule.nodes <= 1.05 * 216
    assert quadgen.verify(quadgen.refine(rule, 20), digits=20).ok


@pytest.mark.parametrize(
    ("element", "degree", "symmetry"), [("hex", 11, "s6"), ("tet", 9, "c3"), ("tri", 12, "mirror")]
)
def test_a_start_that_went_down_a_chain_of_groups_ends_in_its_own(monkeypatch, element, degree, symmetry):
    monkeypatch.setattr(plain, "_MOST_EQUATIONS", 0)
    rule = quadgen.eliminate(quadgen.init(element, degree, symmetry=symmetry))
    assert rule.symmetry == symmetry and quadgen.verify(rule).ok
    assert rule.nodes <= 1.15 * lower_bound(element_named(element).group(symmetry), degree).nodes


def test_a_chain_of_groups_hands_on_no_rule_that_only_seemed_exact(monkeypatch):
    """On large quadrilaterals a descent's last rules can fail their polish. Here all below 70 nodes do."""

    def finish(system, trial, *rest):
        return finished(system, trial, *rest) if system.nodes(trial) >= 70 else None

    monkeypatch.setattr(plain, "_MOST_EQUATIONS", 0)
    for module in plain, best:
        monkeypatch.setattr(module, "finished", finish)
    rule = quadgen.eliminate(quadgen.init("quad", 17, symmetry="central"))
    assert 70 <= rule.nodes < 81 and quadgen.verify(rule).ok


def test_a_chain_of_groups_hands_on_polished_rules(monkeypatch):
    """A rough one that polishes under its own group can fail to under a smaller one, as at quad 57."""
    residuals, descent = [], plain.Plain._descent

    def watched(self, start):
        system = self._search.system(start.group)
        residuals.append(measure(system, system.trial(start)).norm)
        return descent(self, start)

    monkeypatch.setattr(plain, "_MOST_EQUATIONS", 0)
    monkeypatch.setattr(plain.Plain, "_descent", watched)
    quadgen.eliminate(quadgen.init("quad", 21, symmetry="central"))
    assert len(residuals) == 3 and max(residuals) < 1e-13


def test_a_seed_gives_one_rule_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("quadgen.generate.solver.system._FEWEST_FOR_TILES", 0)
    monkeypatch.setattr("quadgen.generate.solver.system._EQUATIONS_PER_THREAD", 1)
    one, three = (quadgen.eliminate(quadgen.init("tri", 18), jobs=jobs) for jobs in (1, 3))
    assert np.array_equal(one.points, three.points) and np.array_equal(one.weights, three.weights)


def test_a_rule_is_turned_to_a_conjugate_of_the_group_asked_for():
    start = quadgen.solve(quadgen.init("hex", 4, symmetry="c2v"))
    assert not HEX.group("c2v").includes(HEX.group("cs"))
    rule = quadgen.eliminate(start, symmetry="cs")
    assert rule.symmetry == "cs" and quadgen.verify(rule).ok


def test_only_groups_whose_bound_leaves_room_get_time():
    ends, seconds = {HEX.full: 285, HEX.group("c3v"): 237}, {}
    for _ in range(300):
        group = next_group(HEX.groups, 16, ends, seconds, {})
        seconds[group] = seconds.get(group, 0) + 1
    assert all(lower_bound(group, 16).nodes < 237 for group in seconds)
    assert max(seconds, key=seconds.get).name == "c3v"
    assert next_group(HEX.groups, 16, {HEX.group("c3v"): 230}, {}, {}) is None


def test_a_neighbours_group_is_tried_first():
    pyramid = element_named("pyramid")
    ends, hint = {pyramid.full: 590}, {pyramid.group("c2v_diagonal"): 3}
    assert next_group(pyramid.groups, 22, ends, {pyramid.full: 30}, hint).name == "c2v_diagonal"


@pytest.mark.parametrize(("element", "degree", "nodes"), [("hex", 16, 244), ("pent", 6, 45)])
def test_any_finds_a_record_with_no_hint(element, degree, nodes):
    rule = quadgen.eliminate(quadgen.init(element, degree, symmetry="any"), target=nodes, time=60, jobs=1)
    assert rule.nodes <= nodes and quadgen.verify(rule).ok
