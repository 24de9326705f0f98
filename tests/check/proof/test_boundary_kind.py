"""A kind with nodes on the boundary and no other weights is checked and proved from what it states."""

from dataclasses import replace

import numpy as np
import pytest

import quadgen
from quadgen import Rule
from quadgen.check import proof
from quadgen.check.precise import check_digits
from quadgen.elements.nodes import Nodes
from quadgen.kinds.request import Request
from quadgen.kinds.sbp import SummationByParts
from quadgen.quadrature.rule import Precise
from quadgen.support.arithmetic import working_precision
from tests.check.proof.test_facet_proofs import CLOSED_FORMS, as_rule, simpson, vertices_and_faces
from tests.check.proof.test_prove import reason


class Closed(Request):
    reaches_boundary = True


def judge_as(kind, monkeypatch):
    for module in "proof", "verify", "precise":
        monkeypatch.setattr(
            f"quadgen.check.{module}.request_of", lambda rule: kind(rule.element, rule.degree)
        )


@pytest.mark.parametrize(
    ("name", "on_boundary"), [("tri", 6), ("tet", 8), ("line", 2), ("quad", 12), ("hex", 8), ("prism", 20)]
)
def test_its_nodes_are_pinned_and_the_claim_says_so(name, on_boundary, monkeypatch):
    degree, form = CLOSED_FORMS[name]
    with working_precision(200):
        exact = form()
        rule = replace(as_rule(name, degree, exact), facet_weights=None)
        assert not quadgen.verify(rule, prove=True).proved
        judge_as(Closed, monkeypatch)
        found = proof.enclosure(rule, proof.printed_nodes(rule), set())
    assert np.array_equal(found.coordinates == 0, exact.coordinates == 0)
    report = quadgen.verify(rule, prove=True)
    assert (report.ok, report.sbp, report.interior, report.allowed) == (True, False, False, ())
    assert f"{on_boundary} of them exactly on their facets and any others interior" in report.proof
    assert report.proof_radius < 1e-15


def test_a_node_outside_is_still_a_fault(monkeypatch):
    judge_as(Closed, monkeypatch)
    rule = replace(as_rule("tet", 2, vertices_and_faces()), facet_weights=None)
    assert quadgen.verify(rule, prove=True)
    moved = replace(rule, points=(rule.points + 0.5) * (1 + 1e-9) - 0.5)
    assert reason(moved) == "a node is outside"
    assert any(failure.startswith("outside") for failure in quadgen.verify(moved).failures)


def test_its_longer_digits_must_be_on_the_facet_too(monkeypatch):
    """Two points at equal distances from the ends are exact to degree 1, wherever they are."""
    judge_as(Closed, monkeypatch)

    def digits(near, far):
        precise = Precise(40, Nodes([[far, near], [near, far]], ["0.5", "0.5"]))
        return check_digits(Rule("line", 1, [[-1], [1]], [1, 1], precise=precise), 40).digits

    assert (digits("0", "1"), digits("2e-30", "0." + "9" * 29 + "8")) == (40, 29)


@pytest.mark.parametrize("name", ["tri", "quad"])
def test_the_proof_meets_the_demands_that_the_kind_states(name, monkeypatch):
    class Demanding(SummationByParts):
        @property
        def demands(self):
            volume, *others = super().demands
            return volume, *(each._replace(space=each.space.at(each.space.degree + 4)) for each in others)

    with working_precision(200):
        rule = as_rule(name, 1, simpson() if name == "tri" else CLOSED_FORMS[name][1]())
    assert proof.prove(rule, set()).radius < 1e-15
    judge_as(Demanding, monkeypatch)
    assert ("fewer unknowns" if name == "tri" else "need not meet all") in reason(rule)
