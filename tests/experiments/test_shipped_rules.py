"""What rules/ promises as a whole. `make verify` checks each rule."""

from functools import cache
from pathlib import Path

import pytest

import quadgen
from experiments.published import PUBLISHED
from quadgen.elements.bounds import lower_bound
from quadgen.elements.shapes import element_named

FOLDER = Path(__file__).parents[2] / "rules"
TOP_DEGREES = {"tri": 100, "tet": 50, "pent": 16}


@cache
def shipped(element):
    return [quadgen.load(FOLDER / f"{element}_{q}.h5") for q in range(1, TOP_DEGREES[element] + 1)]


def test_the_folder_holds_every_degree_and_no_other_rule():
    expected = {f"{element}_{q}.h5" for element, top in TOP_DEGREES.items() for q in range(1, top + 1)}
    assert {path.name for path in FOLDER.glob("*.h5")} == expected


def test_the_folder_is_under_20_megabytes():
    assert 0 < sum(path.stat().st_size for path in FOLDER.rglob("*")) < 20_000_000


@pytest.mark.parametrize("element", TOP_DEGREES)
class TestEachElement:
    def test_files_hold_what_their_names_say(self, element):
        found = [(rule.element, rule.degree, rule.stage) for rule in shipped(element)]
        assert found == [(element, q, "eliminated") for q in range(1, TOP_DEGREES[element] + 1)]

    def test_no_degree_has_more_nodes_than_the_next(self, element):
        nodes = [rule.nodes for rule in shipped(element)]
        assert nodes == sorted(nodes)

    def test_every_rule_stores_40_digits(self, element):
        assert [r.degree for r in shipped(element) if r.precise is None or r.precise.digits < 40] == []

    def test_every_rule_records_its_seed_and_options(self, element):
        for rule in shipped(element):
            assert isinstance(rule.provenance.get("seed"), int), rule
            assert rule.provenance.keys() >= {"version", "time", "target", "margin"}, rule

    def test_every_node_keeps_the_default_margin(self, element):
        assert [r.degree for r in shipped(element) if r.orbits.coordinates.min() <= 1e-8] == []


@pytest.mark.parametrize(("element", "most_in_all"), [("tri", 35_900), ("tet", 34_000)])
def test_no_rule_has_more_nodes_than_the_best_known(element, most_in_all):
    compared = [(rule, PUBLISHED[element].get(rule.degree)) for rule in shipped(element)]
    assert [rule.degree for rule, counts in compared if counts and rule.nodes > counts.best_known] == []
    assert sum(rule.nodes for rule, counts in compared if counts) <= most_in_all


@pytest.mark.parametrize(("element", "least"), [("tri", 0.98), ("tet", 0.93)])
def test_rules_past_the_published_degrees_are_efficient(element, least):
    beyond = [rule for rule in shipped(element) if rule.degree not in PUBLISHED[element]]
    assert min(lower_bound(element_named(element).full, r.degree).nodes / r.nodes for r in beyond) >= least
