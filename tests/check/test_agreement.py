"""A rule holds its numbers more than once. Whichever of them a call reads, `verify` has checked."""

import json
from dataclasses import replace
from decimal import Context, Decimal

import numpy as np
import pytest

import quadgen
from quadgen import Rule, verify
from tests.check.rows import rule_of, with_rows

RULES = [(name, False) for name in ("line", "tri", "tet", "pent", "quad", "hex", "prism", "pyramid")]
RULES += [("tri", True), ("quad", True)]
WIDE = Context(prec=80)


def kinds(report):
    return {failure.split(":")[0] for failure in report.failures}


def with_digits(rule, field, change, where=...):
    values = np.frompyfunc(Decimal, 1, 1)(np.array(rule.precise.rows.columns[field], object))
    values[where] = np.frompyfunc(change, 1, 1)(values[where])
    texts = tuple(tuple(map(str, row)) if np.ndim(row) else str(row) for row in values)
    return replace(rule, precise=with_rows(rule.precise, **{field: texts}))


def plus(slip):
    return lambda value: WIDE.add(value, Decimal(slip))


@pytest.mark.parametrize("name", ["line", "tri", "tet", "pent"])
@pytest.mark.parametrize("factor", [0.5, 1 + 1e-12])
def test_barycentric_points_must_sum_to_one(name, factor):
    good = quadgen.rule(name, 4).to_frame("barycentric")
    assert verify(Rule(name, 4, good.points, good.weights, "barycentric"))
    assert "coordinates" in kinds(verify(Rule(name, 4, good.points * factor, good.weights, "barycentric")))


@pytest.mark.parametrize(("name", "sbp"), RULES)
def test_longer_digits_may_not_be_shorter_than_the_doubles(name, sbp):
    rule = quadgen.rule(name, 4, sbp=sbp)
    for field in ["coordinates", "weights", *["facet_weights"] * sbp]:
        short = with_digits(rule, field, Context(prec=4).plus)
        if np.abs(np.array(short.precise.rows.columns[field], float) - rule.orbits.rows.columns[field]).max():
            assert kinds(verify(replace(short, precise=replace(short.precise, digits=4)))) == {"digits"}


@pytest.mark.parametrize("digits", [None, 3])
@pytest.mark.parametrize("slip", ["0.1", "1e-9"])
def test_a_shift_that_the_biunit_frame_hides_fails(slip, digits, tmp_path):
    quadgen.save(with_digits(quadgen.rule("quad", 5), "coordinates", plus(slip)), path := tmp_path / "a.h5")
    assert kinds(verify(quadgen.load(path), digits=digits)) == {"digits"}


@pytest.mark.parametrize(("name", "sbp"), RULES)
def test_a_late_slip_in_any_stored_number_fails(name, sbp):
    rule = quadgen.rule(name, 3, sbp=sbp)
    assert (verify(rule).ok, verify(rule).digits) == (True, 40)
    for field in ["coordinates", "weights", *["facet_weights"] * sbp]:
        for where in np.ndindex(np.shape(rule.precise.rows.columns[field])):
            assert not verify(with_digits(rule, field, plus("1e-30"), where)), (field, where)


@pytest.mark.parametrize(("name", "sbp"), RULES)
def test_a_slip_in_any_number_of_the_orbits_fails(name, sbp):
    rule = replace(quadgen.rule(name, 3, sbp=sbp), precise=None)
    for field in ["coordinates", "weights", *["facet_weights"] * sbp]:
        for where in np.ndindex(rule.orbits.rows.columns[field].shape):
            values = rule.orbits.rows.columns[field].copy()
            values[where] += 1e-11
            assert not verify(replace(rule, orbits=with_rows(rule.orbits, **{field: values}))), (field, where)


def test_a_far_cell_does_not_excuse_its_orbits():
    good = quadgen.rule("tri", 4).orbits
    off = rule_of(with_rows(good, coordinates=good.coordinates + np.array([1, 1, -2]) * 1e-11), 4, "solved")
    assert kinds(verify(off.to_frame(vertices=np.array([[0, 0], [1, 0], [0, 1]]) + 10**9))) == {"inexact"}


@pytest.mark.parametrize(("name", "degree"), [("pyramid", 6), ("quad", 3), ("tri", 2)])
def test_the_proved_distance_covers_every_stored_coordinate(name, degree):
    rule = quadgen.rule(name, degree)
    for column in range(len(rule.precise.coordinates[0])):
        report = verify(with_digits(rule, "coordinates", plus("1e-19"), (0, column)), digits=15, prove=True)
        assert 1e-19 <= float(report.proof.split("and within ")[1].split()[0]) < 1e-17


def test_the_proved_distance_covers_a_first_barycentric_coordinate():
    rule = Rule("tri", 1, [[1 / 3 + 8e-15, 1 / 3, 1 / 3]], [1.0], "barycentric")
    assert 8e-15 <= verify(rule, prove=True).proof_radius < 3e-14


SIMPSON = """degree 2
0 0 1/40\n1 0 1/40\n0 1 1/40\n0.5 0.5 1/15\n0 0.5 1/15\n0.5 0 1/15\n1/3 1/3 9/40
Facet rule of degree 3
-1.0 1/3\n{} 4/3\n1.0 1/3
"""


def test_the_proved_distance_covers_the_nodes_of_a_separate_facet_rule(run):
    (record,) = json.loads(run("verify - --prove --json", SIMPSON.format("0.00000000000009")).stdout)
    assert record["ok"]
    assert 9e-14 <= record["proof_radius"] < 2e-13


@pytest.mark.parametrize("depth", [1.2e-16, 5e-16])
def test_a_node_that_doubles_cannot_tell_from_the_boundary_is_not_proved_interior(depth):
    rule = Rule("line", 1, [[depth - 1], [1 - depth]], [1, 1])
    report = verify(rule, prove=True)
    assert (report.interior, report.proved, kinds(report)) == (False, False, {"boundary", "not proved"})
    allowed = verify(rule, prove=True, allow="boundary")
    assert allowed.ok
    assert "closed element" in allowed.proof
