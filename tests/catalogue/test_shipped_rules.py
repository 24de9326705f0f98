"""What rules/ promises as a whole. `make verify` checks each rule."""

import json
from pathlib import Path
from statistics import geometric_mean

import pytest

from quadgen.catalogue import lookup
from quadgen.catalogue.published import accuracies
from quadgen.quadrature.merit import Quality, flaw_of
from quadgen.quadrature.rule import request_of
from tools.entries import load_entries, load_sbp
from tools.sbp_page import sizes, work_ratios

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[2] / "rules"
RELEASE = json.loads((Path(__file__).parents[1] / "data" / "release_0_2_0_counts.json").read_text())
# On line, quad and hex an odd degree's rule serves the even one below.
FULL_DEGREES = {
    "line": range(1, 102, 2),
    "tri": range(1, 101),
    "quad": range(1, 100, 2),
    "tet": range(1, 51),
    "hex": range(1, 54, 2),
    "prism": range(1, 51),
    "pyramid": range(1, 51),
    "pent": range(1, 17),
}
ANY_TOPS = {"tri": 50, "quad": 77, "tet": 39, "hex": 53, "prism": 25, "pyramid": 25, "pent": 15}
# Every degree up to these has a rule. Past them only even ones do.
SBP_TOPS = {"tri": 40, "tet": 20}
EVEN_SBP = {"tri": range(42, 61, 2), "tet": range(22, 41, 2)}
LUMPED_TOPS = {"tri": 12, "tet": 7}
KINDS = [*((element, "full") for element in FULL_DEGREES), *((element, "any") for element in ANY_TOPS)]


@pytest.fixture(scope="module")
def shipped():
    return load_entries(FOLDER)


@pytest.fixture(scope="module")
def by_parts():
    return load_sbp(FOLDER)


@pytest.mark.parametrize("element", FULL_DEGREES)
def test_every_degree_has_a_fully_symmetric_rule(shipped, element):
    assert [e.degree for e in shipped[element, "full"]] == list(FULL_DEGREES[element])


@pytest.mark.parametrize("element", ANY_TOPS)
def test_the_look_up_gives_the_fewest_nodes_of_any_symmetry(shipped, element):
    entries = shipped[element, "any"]
    assert entries[-1].degree <= ANY_TOPS[element]
    assert [lookup.find(e.request).path.name for e in entries] == [e.file for e in entries]


def test_the_folder_holds_no_rule_that_a_look_up_never_gives(shipped):
    sbp = {
        f"{element}_{q}_sbp.h5"
        for element, top in SBP_TOPS.items()
        for q in (*range(1, top + 1), *EVEN_SBP[element])
    }
    interior = {e.file for kind in shipped.values() for e in kind}
    lumped = {f"{element}_p{p}_lumped.h5" for element, top in LUMPED_TOPS.items() for p in range(1, top + 1)}
    assert {path.name for path in FOLDER.glob("*.h5")} == interior | sbp | lumped


def test_the_folder_is_under_40_megabytes():
    assert 0 < sum(path.stat().st_size for path in FOLDER.glob("*.h5")) < 40_000_000


@pytest.mark.parametrize("kind", KINDS, ids=" ".join)
class TestEachKind:
    def test_files_hold_what_their_names_say(self, shipped, kind):
        for e in filter(lambda e: e.is_own, shipped[kind]):
            assert (e.rule.element, request_of(e.rule).symmetry) == kind
            assert (e.rule.degree, e.rule.stage) == (e.degree, "eliminated")

    def test_no_degree_has_more_nodes_than_the_next(self, shipped, kind):
        """The look-up reads one fully symmetric file, and relies on this."""
        nodes = [e.nodes for e in shipped[kind]]
        assert nodes == sorted(nodes)

    def test_every_rule_stores_40_digits(self, shipped, kind):
        assert [e.file for e in shipped[kind] if e.rule.precise is None or e.rule.precise.digits < 40] == []

    def test_every_rule_records_its_seed_and_options(self, shipped, kind):
        for e in shipped[kind]:
            assert isinstance(e.rule.provenance.get("seed"), int), e.file
            assert e.rule.provenance.keys() >= {"version", "time", "target", "margin"}, e.file

    def test_every_rule_is_well_inside(self, shipped, kind):
        assert [e.file for e in shipped[kind] if not e.well_inside] == []


@pytest.mark.parametrize("kind", RELEASE)
def test_no_rule_has_more_nodes_than_the_last_release(shipped, kind):
    pairs = zip(shipped[tuple(kind.split())][: len(RELEASE[kind])], RELEASE[kind], strict=True)
    assert [e.degree for e, before in pairs if e.nodes > before] == []


@pytest.mark.parametrize("kind", KINDS, ids=" ".join)
def test_no_rule_has_more_nodes_than_the_best_known(shipped, kind):
    assert [e.degree for e in shipped[kind] if e.excess > 0] == []


@pytest.mark.parametrize(("element", "lowest", "mean"), [("tri", 9, 0.88), ("tet", 3, 0.64)])
def test_summation_by_parts_takes_less_work_than_is_published(by_parts, element, lowest, mean):
    rules = by_parts[element]
    assert all(rule.sbp and (rule.degree, rule.precise.digits) == (q, 40) for q, rule in rules.items())
    ratios = work_ratios(rules)
    assert [q for q, rule in rules.items() if flaw_of(rule)] == []
    # Published radii have three digits. Tet 2's is blind along an edge, as is any with so few nodes.
    assert [q for q, ratio in ratios.items() if round(ratio, 3) > 1.02] == [2] * (element == "tet")
    assert geometric_mean([ratios[q] for q in range(lowest, SBP_TOPS[element] + 1)]) <= mean


@pytest.mark.parametrize("element", SBP_TOPS)
def test_high_degrees_by_parts_have_fewer_nodes_than_is_published_and_are_no_stiffer(by_parts, element):
    assert [q for q, size in sizes(by_parts[element]).items() if size.is_ahead] == list(EVEN_SBP[element])


@pytest.mark.parametrize("element", ["tri", "tet"])
def test_no_published_rule_of_the_same_size_is_more_accurate(element):
    assert accuracies(element)
    for degree, published in accuracies(element).items():
        ours = Quality(lookup.rule(element, degree))
        assert ours.nodes <= published.nodes
        assert ours.nodes < published.nodes or ours.wave_error <= 1.05 * published.wave_error, degree


@pytest.mark.parametrize(
    ("element", "symmetry", "top", "most"),
    [
        ("tri", "full", 84, 35_590),
        ("quad", "full", 77, 14_040),
        ("hex", "full", 45, 26_950),
        ("prism", "full", 30, 12_110),
        ("pyramid", "full", 30, 11_660),
        ("hex", "any", 49, 71_000),
        ("quad", "any", 77, 27_400),
        ("prism", "any", 25, 5_940),
        ("pyramid", "any", 25, 5_880),
        ("tet", "any", 20, 2_650),
    ],
)
def test_the_totals_are_well_below_the_best_known(shipped, element, symmetry, top, most):
    nodes = [e.nodes for e in shipped[element, symmetry] if e.degree <= top]
    assert len(nodes) >= top / (2 if symmetry == "full" else 1)
    assert sum(nodes) <= most


@pytest.mark.parametrize(("element", "least"), [("tri", 0.98), ("tet", 0.93)])
def test_rules_past_the_published_degrees_are_efficient(shipped, element, least):
    assert min(e.bound / e.nodes for e in shipped[element, "full"] if not e.known) >= least


@pytest.mark.parametrize(
    ("element", "lowest", "least"), [("prism", 31, 0.92), ("pyramid", 31, 0.95), ("tet", 41, 0.976)]
)
def test_the_highest_degrees_are_efficient_in_all(shipped, element, lowest, least):
    entries = shipped[element, "full"][lowest - 1 :]
    assert sum(e.bound for e in entries) >= least * sum(e.nodes for e in entries) > 0
