from dataclasses import replace

import pytest

import quadgen
from quadgen.batch.folder import Folder
from quadgen.elements.shapes import element_named

TRI = element_named("tri")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "new" / "rules", TRI)


def test_only_a_valid_better_rule_is_saved(folder, solved):
    offers = [
        quadgen.init("tri", 5),
        solved("tri", 5, 4),
        solved("tri", 5),
        solved("tri", 5),
        solved("tri", 5, 4),
    ]
    assert [folder.offer(rule) for rule in offers] == [False, True, True, False, False]
    assert quadgen.load(folder.path(5)).nodes == 7


def test_an_invalid_rule_counts_as_missing(folder, solved):
    quadgen.save(quadgen.init("tri", 5), folder.path(5))
    assert folder.rule(5) is None
    assert folder.offer(solved("tri", 5, 4))


def test_another_run_may_write_between_the_look_and_the_save(folder, solved, monkeypatch):
    def overtaken(degree):
        quadgen.save(solved("tri", 5), folder.path(5))

    monkeypatch.setattr(folder, "rule", overtaken)
    assert not folder.offer(solved("tri", 5, 4))
    assert quadgen.load(folder.path(5)).nodes == 7


@pytest.mark.parametrize("changed", [3, 5])
def test_no_degree_keeps_more_nodes_than_a_higher_one(folder, solved, format_1, changed):
    for rule in (solved("tri", 1), solved("tri", 2, 4), solved("tri", 3, 4), quadgen.load(format_1)):
        assert folder.offer(rule)
    assert [rule.degree for rule in folder.share_downwards(changed)] == [3, 2]
    rules = [quadgen.load(folder.path(degree)) for degree in (1, 2, 3, 5)]
    assert [(rule.degree, rule.nodes) for rule in rules] == [(1, 1), (2, 7), (3, 7), (5, 7)]
    assert (rules[1].precise.digits, rules[1].provenance["from_degree"]) == (40, 5)


def test_a_rule_without_digits_is_not_shared(folder, solved, format_1):
    folder.offer(solved("tri", 3, 4))
    folder.offer(replace(quadgen.load(format_1), precise=None))
    assert not list(folder.share_downwards(5))
