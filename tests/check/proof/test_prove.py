"""Proofs as a user asks for them: what is proved, and above all what is not."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import quadgen
from quadgen import Rule
from quadgen.check import proof
from quadgen.check.proof import choices, orbits, prove
from quadgen.check.proof.equations import Evaluation
from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.kinds import request_for
from quadgen.quadrature.rule import fractions
from quadgen.support.arithmetic import balls, working_precision
from tests.check.rows import with_rows
from tests.conftest import collapsed_gauss

GROUPS = [(element.name, group.name) for element in ELEMENTS for group in element.groups]


def bare(rule, **changes):
    """Only its doubles."""
    return replace(rule, orbits=None, precise=None, **changes)


def line(degree, points, weights, **claims):
    return Rule("line", degree, np.array(points, float)[:, None], weights, **claims)


def reason(rule, *allowed):
    radius, statement = prove(rule, set(allowed))
    assert radius is None, statement
    return statement


def triangle(a, b, weight):
    """Two orbits (a, a, 1 − 2a), the first with this share of the weight."""
    points = [np.roll([x, x, 1 - 2 * x], k) for x in (a, b) for k in range(3)]
    return Rule("tri", 2, points, np.repeat([weight, 1 - weight], 3) / 3, "barycentric")


def radon():
    root = arb(15).sqrt()
    points, weights = [[arb(1) / 3] * 3], [arb(9) / 40]
    for sign in (1, -1):
        a = (6 + sign * root) / 21
        points += [np.roll([a, a, 1 - 2 * a], k) for k in range(3)]
        weights += [(155 + sign * root) / 1200] * 3
    return "tri", 5, "full", "total", points, weights


def tetrahedron():
    a = (5 - arb(5).sqrt()) / 20
    return "tet", 2, "full", "total", [np.roll([a, a, a, 1 - 3 * a], k) for k in range(4)], [arb(1) / 4] * 4


def burnside():
    """Eight nodes of degree 5 on the square."""
    r, s = (arb(7) / 15).sqrt(), (arb(7) / 9).sqrt()
    pairs = [(r, 0), (-r, 0), (0, r), (0, -r), (s, s), (s, -s), (-s, s), (-s, -s)]
    points = [[(arb(1) + sign * x) / 2 for x in pair for sign in (-1, 1)] for pair in pairs]
    return "quad", 5, "full", "total", points, [arb(10) / 49] * 4 + [arb(9) / 196] * 4


def conical():
    """Gauss's two points on the base, and on the height those for the weight (1 − z)²."""
    ends, root = [(1 + sign / arb(3).sqrt()) / 2 for sign in (1, -1)], arb(10).sqrt()
    heights = [((5 + sign * root) / 15, (8 - sign * root) / 64) for sign in (1, -1)]
    nodes = [(x, y, z, w) for x in ends for y in ends for z, w in heights]
    points = [[v * (1 - z) for v in (1 - x, x, 1 - y, y, 1)] + [z] for x, y, z, _ in nodes]
    return "pyramid", 3, "full", "product", points, [node[-1] for node in nodes]


def in_doubles(name, degree, symmetry, space, points, weights):
    element = element_named(name)
    points = frames.from_coordinates(element, np.array(points), "biunit")
    weights = np.array(weights) * balls(np.array([frames.volume(element, "biunit")]))
    rule = Rule(name, degree, points.astype(float), weights.astype(float), symmetry=symmetry, space=space)
    return rule, np.column_stack([points, weights])


CLOSED_FORMS = pytest.mark.parametrize("form", [radon, tetrahedron, burnside, conical])


@CLOSED_FORMS
@pytest.mark.parametrize("digits", [17, 9])
def test_the_radius_is_the_distance_from_the_closed_form(form, digits, run):
    with working_precision(300):
        rule, exact = in_doubles(*form())
        texts = [[f"{value:.{digits}f}" for value in row] for row in exact.astype(float)]
        distance = max(abs(value) for value in (exact - balls(fractions(texts))).astype(float).flat)
    line = f"verify - --elem {rule.element} --degree {rule.degree} --space {rule.space} --prove --json"
    result = run(line, "\n".join(map(" ".join, texts)))
    (record,) = json.loads(result.stdout)
    assert (result.exit_code, record["proved"]) == (0, True)
    assert distance <= record["proof_radius"] <= 1.1 * distance + 1e-14


def test_a_rule_on_any_cell_is_proved():
    assert prove(quadgen.rule("tri", 5).to_frame(vertices="0,0; 3,0; 1/3,7"), set()).radius < 1e-15


def test_the_radius_covers_reading_a_table_on_a_distant_cell(run):
    """Doubles near 1000 are 1e-13 apart, so reading takes these back to the exact 1001 ± 1/2 and 1001."""
    rows = [
        "1000.50000000000005 1.33333333333333",
        "1001 -0.66666666666667",
        "1001.49999999999995 1.33333333333333",
    ]
    result = run("verify - --vertices 1000;1002 --degree 3 --allow negative --prove --json", "\n".join(rows))
    assert 5e-14 < json.loads(result.stdout)[0]["proof_radius"] < 1e-10


@CLOSED_FORMS
@pytest.mark.parametrize("refining", [True, False])
def test_the_balls_hold_the_closed_form(form, refining, monkeypatch):
    """Unrefined, the centres are 1e-16 off, and only the test's own radius reaches the rule."""

    def unrefined(at, start, *_):
        here = at(start)
        return here, np.linalg.pinv(here.rounded_jacobian[0])

    if not refining:
        monkeypatch.setattr(orbits, "refined", unrefined)
    with working_precision(600):
        rule, _ = in_doubles(*form())
        exact = np.column_stack(form()[-2:])
    with working_precision(200):
        start = Nodes(*(balls(fractions(part.astype(float))) for part in (exact[:, :-1], exact[:, -1])))
        found = np.column_stack([*proof.enclosure(rule, start, set()).columns.values()])
    assert all(ball.contains(value) for ball, value in zip(found.flat, exact.flat, strict=True))
    assert max(float(ball.rad()) for ball in found.flat) < (1e-22 if refining else 1e-12)


@pytest.mark.parametrize(("name", "symmetry"), GROUPS)
def test_every_group(name, symmetry, gauss):
    radius, statement = prove(gauss(name, 2 if name == "pent" else 3, symmetry), set())
    assert radius < 1e-14, statement


@pytest.mark.parametrize("name", [element.name for element in ELEMENTS])
def test_shipped_rules_are_proved_at_their_degree_and_no_higher(name):
    rule = quadgen.rule(name, 9)
    report = quadgen.verify(rule, prove=True)
    assert report.ok and report.proved and report.proof_radius < 2e-16
    assert "positive weights and distinct interior nodes" in report.proof and "longer digits" in report.proof
    assert prove(bare(rule).to_frame("unit"), set()).radius < 1e-14
    assert "fewer unknowns than equations" in reason(replace(rule, degree=11))


def test_spare_unknowns_do_not_buy_a_degree():
    assert "finds no zero" in reason(replace(collapsed_gauss("tri", 11), degree=12))


def test_longer_digits_that_are_wrong_count_towards_the_radius():
    rule = quadgen.rule("tri", 5)
    weights = (str(float(Fraction(rule.precise.weights[0])) + 1e-12), *rule.precise.weights[1:])
    assert (
        1e-13 < prove(replace(rule, precise=with_rows(rule.precise, weights=weights)), set()).radius < 1e-11
    )
    assert "longer digits" in reason(replace(rule, weights=rule.weights + 1e-8))


def test_a_failure_gives_its_reason_and_exits_1(run):
    quadgen.save(quadgen.rule("tri", 5), "rule.h5")
    good, bad = run("verify rule.h5 --prove"), run("verify rule.h5 --prove --degree 6")
    assert (good.exit_code, bad.exit_code) == (0, 1)
    assert "proved: an exact rule of degree 5, with full symmetry" in good.stdout
    assert "not proved: it has fewer unknowns than equations, 5 for 7" in bad.stdout


def test_a_weight_across_zero():
    rule = triangle(0.3, 1 / 6, -1e-12)
    assert reason(rule) == "a weight is not positive"
    radius, statement = prove(rule, {"negative"})
    assert (
        radius < 1e-10 and "positive" not in statement and "leave out of the claim: the weights'" in statement
    )


def test_a_positive_weight_whose_exact_value_is_negative():
    """The weights sum to 2 + 2e-7, and the nearest exact rule takes some of that from each."""
    x = 3**-0.5 - 1e-9
    rule = line(3, [-x, 0, x], [1 + 1e-7, 1e-12, 1 + 1e-7])
    assert reason(rule) == "a weight is not certainly positive"
    assert prove(rule, {"negative"}).radius < 1e-6


def test_a_node_across_the_boundary():
    rule = triangle(0.5 + 1e-9, 1 / 6, 0.5)
    assert reason(rule) == reason(rule, "boundary") == "a node is outside"
    assert (
        "with full symmetry, positive weights and distinct nodes," in prove(rule, {"boundary", "outside"})[1]
    )


def test_an_interior_node_whose_exact_place_is_outside():
    """Exactness needs w·x² = 1/3."""
    rule = line(3, [-1 + 1e-12, 0, 1 - 1e-12], [1 / 3 - 1e-7, 4 / 3 + 2e-7, 1 / 3 - 1e-7])
    assert reason(rule) == "a node is not certainly interior"
    assert reason(rule, "boundary") == "a node is not certainly in the element"
    assert prove(rule, {"boundary", "outside"}).radius < 1e-6


def test_merged_orbits():
    assert reason(triangle(1 / 6, 1 / 6, 0.5)) == "two nodes coincide"
    assert reason(triangle(1 / 6, 1 / 6 + 1e-12, 0.5)) == "two nodes coincide"


def test_a_tiny_residual_with_no_solution(monkeypatch):
    """Nodes ±x cannot have a mean square of −1e-35, but at x = 1e-18 they miss it by less than 1e-30."""
    residuals = []

    class Impossible(Evaluation):
        @property
        def residual(self):
            # The polynomial is √5 (3x² − 1)/2.
            values = super().residual.copy()
            values[1] += arb(5).sqrt() * (1 + 3 * arb("1e-35")) / 2
            residuals.append(np.abs(values.astype(float)).max())
            return values

    monkeypatch.setattr("quadgen.check.proof.orbits.Evaluation", Impossible)
    domain, none = orbits.Domain.of(element_named("line")), np.zeros((2, 2), bool)
    with working_precision(300):
        x = arb("1e-18")
        nodes = Nodes(np.array([[1 - x, 1 + x], [1 + x, 1 - x]]) / 2, np.array([arb(0.5)] * 2))
        images = {(0, 1): np.array([0, 1]), (1, 0): np.array([1, 0])}
        with pytest.raises(orbits.NotProvedError, match="singular"):
            orbits._enclosed(
                domain, choices.Given(nodes, 1e-20, np.zeros(2)), request_for("line", 2), images, none
            )
    assert residuals[0] < 1e-30


def test_lobatto_nodes_stay_on_the_boundary():
    x, weights = np.array([-1, -(0.2**0.5), 0.2**0.5, 1]), np.array([1, 5, 5, 1]) / 6
    square = np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2), np.outer(weights, weights).ravel()
    vertices = Rule("tri", 2, [*np.eye(3), [1 / 3] * 3], [1 / 12] * 3 + [3 / 4], "barycentric")
    for rule in line(5, x, weights), Rule("quad", 5, *square, space="product"), vertices:
        assert reason(rule) == "a node is on the boundary"
        radius, statement = prove(rule, {"boundary"})
        assert radius < 1e-15 and "distinct nodes in the closed element" in statement


def test_asymmetry_fails_unless_it_is_left_out():
    rule = replace(collapsed_gauss("tri", 5), symmetry="full")
    assert reason(rule) == "the rule lacks the symmetry that it states"
    radius, statement = prove(rule, {"asymmetric"})
    assert radius < 1e-14 and "full symmetry" not in statement and statement.endswith("claim: symmetry")


def test_a_larger_group_than_the_stated_one_is_used():
    """Without symmetry, these 24 nodes would have 72 unknowns for 78 equations."""
    rule = bare(quadgen.rule("quad", 11, symmetry="any"), symmetry="none")
    assert rule.nodes == 24 and prove(rule, set()).radius < 1e-15


@pytest.mark.parametrize("name", ["quad", "hex", "prism", "pyramid"])
@pytest.mark.parametrize("symmetry", ["full", "any"])
def test_products(name, symmetry):
    rule = quadgen.rule(name, 7, symmetry=symmetry, space="product")
    radius, statement = prove(rule, set())
    assert radius < 2e-16 and "product degree 7" in statement
    assert reason(replace(rule, degree=8))
    assert "only a product" in reason(replace(quadgen.rule(name, 7), space="product"))


def test_exchanged_factors_are_images_of_one_rule():
    """The line's rule has spare unknowns and no symmetry, and the mirror x = −y reverses it."""
    x = np.array([-0.5, 0.1, 0.8])
    weights = np.linalg.solve(np.vander(x, increasing=True).T, [2, 0, 2 / 3]) + np.array([1e-9, -1e-9, 0])
    points = np.stack(np.meshgrid(x, -x), axis=-1).reshape(-1, 2)
    rule = Rule("quad", 2, points, np.outer(weights, weights).ravel(), symmetry="none")
    element, mirror = element_named("quad"), (3, 2, 1, 0)
    with working_precision(200):
        given = choices.Given(proof.printed_nodes(rule), 1e-13, np.full(9, 1e-13))
        found = proof.enclosed_by_factors(
            element, given, request_for("quad", 2), {(0, 1, 2, 3), mirror}, False
        )
    rows = np.column_stack([*found.columns.values()]).astype(float)
    assert sorted(rows.tolist()) == sorted(rows[:, [*mirror, 4]].tolist())
    assert np.abs(rows[:, :4] - given.nodes.coordinates.astype(float)).max() < 1e-8


def test_balls_take_over_where_doubles_cannot_tell(monkeypatch):
    rule = collapsed_gauss("tri", 6)
    monkeypatch.setattr("quadgen.check.proof.kantorovich.defect", lambda *_: (1.0, 1.0))
    assert prove(rule, set()).radius < 1e-14
    monkeypatch.setattr(orbits, "MOST_ENTRIES_IN_BALLS", 0)
    assert "singular" in reason(rule)


def test_too_large_a_system_is_refused(monkeypatch):
    monkeypatch.setattr(orbits, "MOST_ENTRIES", 24)
    assert reason(quadgen.rule("tri", 5)) == "5 unknowns × 5 equations is above the limit of 24"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows[:-1],
        lambda rows: rows[[0, *range(len(rows) - 1)]],
        lambda rows: rows + np.array([1, 0]),
    ],
)
def test_a_wrong_choice_of_equations_proves_nothing(spoil, monkeypatch):
    monkeypatch.setattr(
        orbits, "independent_polynomials", lambda *a: spoil(choices.independent_polynomials(*a))
    )
    assert reason(quadgen.rule("tri", 5))
