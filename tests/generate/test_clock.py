"""What is done once the time is up, or Ctrl-C has come. These count work, and time nothing."""

from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest

import quadgen
from quadgen.batch.task import Task, run_task
from quadgen.formats import hdf5
from quadgen.generate.search import best
from quadgen.generate.solver.lumping import WorkSystem
from quadgen.kinds import request_for
from quadgen.kinds.sbp import SummationByParts
from quadgen.quadrature.merit import flaw_of, with_choices, work
from quadgen.quadrature.rule import table_of
from quadgen.schemes import lumped_work, sbp_operator, spectral_radius
from quadgen.support import clock


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


def test_copies_of_a_rule_are_measured_once(monkeypatch):
    shipped = quadgen.rule("tet", 5, sbp=True)
    rule = quadgen.Rule(
        "tet", 5, shipped.points[::-1], shipped.weights[::-1], facet_weights=shipped.facet_weights[:, ::-1]
    )
    built = counted(monkeypatch, sbp_operator, "exact_derivatives")
    assert not flaw_of(rule) and work(rule) == work(hdf5.decode(hdf5.encode(rule), "a copy"))
    assert len(built) == 1
    assert work(replace(rule, facet_weights=rule.facet_weights / 2)) != work(rule)


@pytest.mark.parametrize("element", ["tri", "tet"])
def test_mirrors_change_neither_the_operator_nor_its_radius(monkeypatch, element):
    nodes = table_of(quadgen.rule(element, 7, sbp=True))
    assert sbp_operator.axis_mirrors(nodes)
    assert not sbp_operator.axis_mirrors(nodes.scaled(1 + 1e-12 * np.arange(len(nodes))))
    matrices = sbp_operator.exact_derivatives(nodes, 4)
    radius = spectral_radius.spectral_radius(nodes, matrices)
    for module in sbp_operator, spectral_radius:
        monkeypatch.setattr(module, "axis_mirrors", lambda _: None)
    assert sbp_operator.exact_derivatives(nodes, 4) == pytest.approx(matrices, abs=1e-10)
    assert spectral_radius.spectral_radius(nodes, matrices) == pytest.approx(radius, rel=1e-8)


def test_ctrl_c_while_a_rule_is_judged_does_not_lose_it(monkeypatch):
    reports = []
    end = quadgen.eliminate(quadgen.init("tri", 9), jobs=1)

    def interrupted(rule):
        if rule.nodes == end.nodes and not reports.count(None):
            reports.append(None)
            raise KeyboardInterrupt

    monkeypatch.setattr(best, "flaw_of", interrupted)
    with pytest.raises(KeyboardInterrupt):
        quadgen.eliminate(
            quadgen.init("tri", 9), jobs=1, progress=lambda each: reports.append(each.improved or 0)
        )
    assert reports[-1].nodes == end.nodes


def test_with_no_time_to_judge_many_rules_only_the_best_is(monkeypatch):
    monkeypatch.setattr(best.Best, "_has_time_for", lambda *_: False)
    judged = counted(monkeypatch, best, "finished")
    rule = quadgen.eliminate(quadgen.init("tri", 12), time=0.3, jobs=1)
    assert quadgen.verify(rule).ok and rule.nodes < quadgen.init("tri", 12).nodes
    assert {system.nodes(trial) for system, trial, *_ in judged} == {rule.nodes}


def test_out_of_time_a_run_of_flawed_rules_is_not_judged_one_by_one(monkeypatch):
    monkeypatch.setattr(best.Best, "_has_time_for", lambda *_: False)
    monkeypatch.setattr(best, "flaw_of", lambda rule: "blind" if rule.nodes < start.nodes else None)
    start, judged = quadgen.init("tri", 20), counted(monkeypatch, best, "finished")
    quadgen.eliminate(start, jobs=1)
    # The polish may judge one of them again.
    fewest, most = sorted({system.nodes(trial) for system, trial, *_ in judged})
    assert fewest < start.nodes - 6 and most == start.nodes


def test_out_of_time_the_first_basis_will_do(monkeypatch):
    rule, tried = quadgen.lumped("tri", 4).rule, counted(monkeypatch, lumped_work, "_rough_price")
    monkeypatch.setattr(clock, "monotonic", count().__next__)
    assert with_choices(rule).kind == rule.kind and len(tried) == 5
    with clock.ending_at(0):
        assert not flaw_of(with_choices(rule))
    assert len(tried) == 6


def test_a_late_worker_hands_in_the_first_rule_that_it_has():
    outcome = run_task(Task(request_for("tri", 4, lumped=True), None, 0.0, 0, deadline=0.0))
    assert quadgen.verify(hdf5.decode(outcome.rule, "the rule"), digits=40).ok


def test_the_catalogues_rule_is_not_measured_on_the_clock_if_that_is_dear(monkeypatch, run):
    monkeypatch.setattr(SummationByParts, "seconds_to_measure", lambda *_: 0.4)
    messages = run("eliminate --elem tri --degree 14 --sbp --time 0 --jobs 1").stderr
    assert "`quadgen list --elem tri --degree 14 --sbp` shows its work" in messages


@pytest.mark.parametrize(
    "element, degree, kind", [("tri", 20, "sbp"), ("tet", 8, "sbp"), ("tet", 4, "lumped")]
)
def test_the_pace_of_the_machine_does_not_choose_a_plain_runs_rule(monkeypatch, element, degree, kind):
    rules = []
    # On one clock only the reports take time, and on the other only the steps, so that one is always due.
    for calls in counted(monkeypatch, best, "finished"), counted(monkeypatch, best.Best, "passing"):
        monkeypatch.setattr(best, "monotonic", calls.__len__)
        rules.append(quadgen.eliminate(quadgen.init(element, degree, **{kind: True}), jobs=1))
    assert np.array_equal(rules[0].points, rules[1].points)


@pytest.mark.parametrize("steps", [0, 2])
def test_a_search_that_is_stopped_keeps_its_start_or_its_climb(monkeypatch, steps):
    works, softening, reports = [], WorkSystem.softening, []

    def cut_short(system, trial):
        for step in islice(softening(system, trial), steps):
            works.append(step[1])
            yield step
        raise KeyboardInterrupt

    guess = quadgen.init("tet", 6, lumped=True)
    monkeypatch.setattr(WorkSystem, "softening", cut_short)
    with pytest.raises(KeyboardInterrupt):
        quadgen.eliminate(guess, time=600, jobs=1, progress=lambda each: reports.append(each.improved))
    *_, last = filter(None, reports)
    assert len(works) == steps and quadgen.verify(last).ok
    assert work(last) <= 1.03 * min([work(quadgen.solve(guess)), *works])
