from dataclasses import replace

import pytest

import quadgen
from quadgen.batch.folder import Folder
from quadgen.formats import store
from quadgen.kinds import request_for
from quadgen.quadrature.rule import asked_as


def tri(degree, symmetry="full"):
    return request_for("tri", degree, symmetry)


def offer(folder, rule):
    return folder.offer(tri(rule.degree), rule)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "new" / "rules")


def test_only_a_valid_better_rule_is_saved(folder, solved):
    offers = [
        quadgen.init("tri", 5),
        solved("tri", 5, 4),
        solved("tri", 5),
        solved("tri", 5),
        solved("tri", 5, 4),
    ]
    assert [offer(folder, rule) for rule in offers] == [False, True, True, False, False]
    assert quadgen.load(folder.path(tri(5))).nodes == 7


def test_an_invalid_rule_counts_as_missing(folder, solved):
    quadgen.save(quadgen.init("tri", 5), folder.path(tri(5)))
    assert folder.rule(tri(5)) is None
    assert offer(folder, solved("tri", 5, 4))


def test_another_run_may_write_between_the_look_and_the_save(folder, solved, monkeypatch):
    def overtaken(request):
        quadgen.save(solved("tri", 5), folder.path(tri(5)))

    monkeypatch.setattr(folder, "rule", overtaken)
    assert not offer(folder, solved("tri", 5, 4))
    assert quadgen.load(folder.path(tri(5))).nodes == 7


@pytest.mark.parametrize("changed", [3, 5])
def test_no_degree_keeps_more_nodes_than_a_higher_one(folder, solved, format_1, changed):
    for rule in (solved("tri", 1), solved("tri", 2, 4), solved("tri", 3, 4), quadgen.load(format_1)):
        assert offer(folder, rule)
    assert [rule.degree for _, rule in folder.share(tri(changed))] == [3, 2]
    rules = [quadgen.load(folder.path(tri(degree))) for degree in (1, 2, 3, 5)]
    assert [(rule.degree, rule.nodes) for rule in rules] == [(1, 1), (2, 7), (3, 7), (5, 7)]
    assert (rules[1].precise.digits, rules[1].provenance["from_degree"]) == (40, 5)


def test_a_rule_without_digits_is_not_shared(folder, solved, format_1):
    offer(folder, solved("tri", 3, 4))
    offer(folder, replace(quadgen.load(format_1), precise=None))
    assert not list(folder.share(tri(5)))


def test_an_any_rule_is_kept_only_below_the_full_one_and_those_above(folder, solved, format_1):
    radon, twelve = quadgen.load(format_1), quadgen.refine(solved("tri", 5, 4), 40)
    offer(folder, twelve)
    assert not folder.offer(tri(5, "any"), asked_as(twelve, "any"))
    assert folder.serving(tri(5, "any"))[0] == tri(5)
    assert folder.offer(tri(5, "any"), asked_as(radon, "any"))

    offer(folder, replace(twelve, degree=4))
    assert not folder.offer(tri(4, "any"), asked_as(replace(radon, degree=4), "any"))
    assert folder.serving(tri(4, "any"))[0] == tri(5, "any")
    offer(folder, radon)
    assert folder.serving(tri(5, "any"))[0] == tri(5)


def test_an_any_rule_goes_up_to_the_degree_that_its_symmetry_gives(folder):
    even, odd = request_for("quad", 10, "any"), request_for("quad", 11, "any")
    central = quadgen.rule("quad", 11, "any")
    assert folder.offer(even, replace(central, degree=10))
    assert not list(folder.share(even)), "nobody asked for the odd degree"
    assert folder.offer(odd.under("full"), quadgen.rule("quad", 11))
    assert [request for request, _ in folder.share(even)] == [odd]
    assert (folder.best(odd).degree, folder.best(odd).nodes) == (11, 24)


def test_an_any_rule_without_the_point_reflection_stays_at_its_degree(folder):
    assert folder.offer(request_for("quad", 4, "any"), quadgen.rule("quad", 4, "any"))
    assert folder.offer(request_for("quad", 5), quadgen.rule("quad", 5))
    assert not list(folder.share(request_for("quad", 4, "any")))


def test_a_file_is_verified_once_until_it_changes(folder, solved, monkeypatch):
    offer(folder, solved("tri", 5))
    monkeypatch.setattr(store, "is_kept", lambda rule: False)
    assert Folder(folder.directory).rule(tri(5)).nodes == 7
    quadgen.save(solved("tri", 5, 4), folder.path(tri(5)), force=True)
    assert Folder(folder.directory).rule(tri(5)) is None


def test_a_shared_rule_gets_the_digits_and_keeps_the_margin_of_the_file(folder, solved, format_1):
    held = replace(quadgen.refine(solved("tri", 5, 4), 60), degree=4, provenance={"margin": 1e-3})
    assert offer(folder, held) and offer(folder, quadgen.load(format_1))
    assert [request for request, _ in folder.share(tri(5))] == [tri(4)]
    rule = folder.rule(tri(4))
    assert (rule.nodes, rule.precise.digits, rule.provenance["margin"]) == (7, 60, 1e-3)
