from dataclasses import replace

import pytest

import quadgen
from quadgen.generate.solver.guess import guess_for
from quadgen.kinds import request_for
from quadgen.quadrature import comparison
from quadgen.quadrature.comparison import is_better, is_same, margin_of, mismatch
from quadgen.quadrature.regrouping import restated


@pytest.mark.parametrize(
    ("made", "asked", "reason"),
    [
        (("tri", 5), ("tri", 4, "mirror"), None),
        (("tri", 5), ("tri", 5, "any", "product"), None),
        (("tri", 5), ("tri", 6), "has degree 5"),
        (("tri", 5), ("tet", 5), "is a tri rule"),
        (("tri", 5, "mirror"), ("tri", 5, "rotation"), "lacks the symmetry rotation"),
        (("tri", 5, "mirror"), ("tri", 5), "is not fully symmetric"),
        (("quad", 4), ("quad", 5), None),
        (("quad", 5), ("quad", 5, "full", "product"), "is not for the product space"),
        (("tri", 5), ("tri", 5, "full", "total", "sbp"), "is not for summation by parts"),
        (("tri", 4, "full", "total", "sbp"), ("tri", 3, "full", "total", "sbp"), None),
        (("tri", 5, "full", "total", "sbp"), ("tri", 4, "full", "total", "sbp"), "has degree 5"),
    ],
)
def test_a_rule_answers_a_request_for_no_more_than_it_has(made, asked, reason):
    made, asked = (request_for(*each[:4], sbp=len(each) > 4) for each in (made, asked))
    assert mismatch(guess_for(made), asked) == reason


def test_a_margin_counts_only_if_it_was_asked_for_and_is_kept(format_1):
    # The smallest coordinate of Radon's rule is (9 − 2√15)/21 = 0.0597.
    radon = quadgen.load(format_1)
    assert [mismatch(radon, request_for("tri", 5), m) for m in (0.059, 0.06)] == [
        None,
        "lacks the margin of 0.06",
    ]
    records = [0.059, 0.06, 1e-8, "wide", None]
    assert [margin_of(replace(radon, provenance={"margin": m})) for m in records] == [0.059, 0, 0, 0, 0]


def test_work_decides_before_nodes(solved, monkeypatch):
    seven, twelve = solved("tri", 5), solved("tri", 5, 4)
    assert is_better(seven, twelve) and not is_better(twelve, seven)
    monkeypatch.setattr(comparison, "work", lambda rule: 1000 / rule.nodes)
    assert is_better(twelve, seven) and not is_better(seven, twelve)


def test_less_symmetry_must_save_a_node(solved):
    full = solved("tri", 5, 4)
    more_accurate = restated(replace(solved("tri", 6), degree=5), "mirror")
    assert full.nodes == more_accurate.nodes
    assert is_better(full, more_accurate) and is_better(more_accurate, restated(full, "mirror"))


@pytest.mark.parametrize(("element", "degree"), [("tri", 24), ("tri", 60), ("tet", 22)])
def test_a_rule_is_no_better_than_itself_rounded_or_reordered(element, degree):
    rule = quadgen.rule(element, degree)
    bare = replace(rule, points=rule.points[::-1], weights=rule.weights[::-1], orbits=None, precise=None)
    doubles = replace(rule, precise=None)
    assert is_same(bare, rule) and is_better(rule, bare)
    assert not (is_better(bare, rule) or is_better(bare, doubles) or is_better(doubles, bare))


def test_a_mirror_image_is_another_rule(gauss):
    rule = replace(gauss("tri", 3, "none"), frame="unit")
    assert not is_same(rule, replace(rule, points=rule.points[:, ::-1]))
