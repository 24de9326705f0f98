"""Proofs of summation-by-parts rules: the facets' rules are part of the claim."""

from dataclasses import replace
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
from flint import arb

import quadgen
from quadgen import Rule
from quadgen.check import proof
from quadgen.check.proof import orbits, prove
from quadgen.check.proof.choices import independent_polynomials
from quadgen.check.proof.claim import require_placement
from quadgen.check.proof.equations import Equations
from quadgen.check.proof.facets import FacetEquations, JointEvaluation, facet_degrees
from quadgen.check.proof.family import NotProvedError, OrbitFamily, Pattern, largest
from quadgen.check.proof.polynomials import Domain
from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import element_named
from quadgen.kinds import request_for
from quadgen.quadrature.rule import Precise
from quadgen.support.arithmetic import working_precision
from tests.check.proof.test_bounds import as_balls
from tests.check.proof.test_prove import reason
from tools.pages import ROOT


@pytest.fixture(autouse=True)
def precision():
    with working_precision(400):
        yield


def table(points, weights, facet_weights):
    return Nodes(points, weights, {"facet_weights": facet_weights})


def side_by_side(nodes):
    return np.column_stack([*nodes.columns.values()])


def expanded(*rows):
    """From each orbit's point, and the weight and facet weight of one of its nodes."""
    nodes = []
    for point, weight, on_facet in rows:
        point = [arb(value) for value in point]
        images = {tuple(map(str, image)): image for image in permutations(point)}.values()
        nodes += [(p, arb(weight), [arb(on_facet if x == 0 else 0) for x in p]) for p in images]
    return table(*map(np.array, zip(*nodes, strict=True)))


def over(numerator, denominator):
    return arb(numerator) / denominator


def simpson(vertex=None):
    """Vertices and midpoints. The edges have Simpson's rule, unless a vertex's weight there is given."""
    vertex = over(1, 6) if vertex is None else vertex
    return expanded(((1, 0, 0), over(1, 9), vertex), ((0.5, 0.5, 0), over(2, 9), 1 - 2 * vertex))


def gauss_edges():
    """Gauss's two points on each edge, and the centre: degree 2."""
    a = (1 + 1 / arb(3).sqrt()) / 2
    return expanded(((a, 1 - a, 0), over(1, 12), 0.5), ([over(1, 3)] * 3, 0.5, 0))


def lobatto():
    a = (1 + 1 / arb(5).sqrt()) / 2
    return expanded(((1, 0), over(1, 12), 1), ((a, 1 - a), over(5, 12), 0))


def trapezium():
    return expanded(((1, 0), 0.5, 1))


def vertices_and_faces():
    """Degree 3 on the tetrahedron, and 2 on its faces."""
    return expanded(((1, 0, 0, 0), over(1, 40), over(1, 12)), ([over(1, 3)] * 3 + [0], over(9, 40), 0.75))


def times(*factors):
    nodes = []
    for own in product(*(zip(*factor.columns.values(), strict=True) for factor in factors)):
        points, weights, facets = zip(*own, strict=True)
        weight = np.prod(weights)
        on_facets = [v * weight / w for v, w in zip(facets, weights, strict=True)]
        nodes.append((np.concatenate(points), weight, np.concatenate(on_facets)))
    return table(*map(np.array, zip(*nodes, strict=True)))


def as_rule(name, degree, nodes):
    element = element_named(name)
    points = frames.from_coordinates(element, nodes.coordinates, "biunit").astype(float)
    weights = nodes.weights.astype(float) * float(frames.volume(element, "biunit"))
    return Rule(name, degree, points, weights, facet_weights=nodes.extra["facet_weights"].astype(float).T)


CLOSED_FORMS = {
    "tri": (2, gauss_edges),
    "tet": (2, vertices_and_faces),
    "line": (5, lobatto),
    "quad": (5, lambda: times(lobatto(), lobatto())),
    "hex": (1, lambda: times(trapezium(), trapezium(), trapezium())),
    "prism": (
        2,
        lambda: times(gauss_edges(), expanded(((1, 0), over(1, 6), 1), ((0.5, 0.5), over(2, 3), 0))),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("refining", [True, False])
def test_the_balls_hold_the_closed_form(name, refining, monkeypatch):
    def unrefined(at, start, *_):
        return at(start), np.linalg.pinv(at(start).rounded_jacobian[0])

    if not refining:
        monkeypatch.setattr(orbits, "refined", unrefined)
    degree, form = CLOSED_FORMS[name]
    exact = form()
    rule = as_rule(name, degree, exact)
    with working_precision(200):
        found = side_by_side(proof.enclosure(rule, proof.printed_nodes(rule), set()))
    for ball, value in zip(found.flat, side_by_side(exact).flat, strict=True):
        assert ball == 0 if value == 0 else ball.contains(value) or ball == value.mid()
    assert max(float(ball.rad()) for ball in found.flat) < (1e-22 if refining else 1e-12)


@pytest.mark.parametrize(("name", "degree"), [("tri", 15), ("tet", 7)])
def test_a_shipped_rule_is_proved_at_its_degree_and_no_higher(name, degree, run):
    rule = quadgen.load(ROOT / "rules" / f"{name}_{degree}_sbp.h5")
    quadgen.save(rule, "rule.h5")
    assert run("verify rule.h5 --prove").exit_code == 0
    assert reason(replace(rule, degree=degree + 2))
    for allowed in set(), {"boundary"}:
        radius, statement = prove(rule, allowed)
        assert radius < 2e-16 and "leave out" not in statement
        assert f"positive facet rules of degree {degree + 1}, whose nodes alone are on" in statement


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_radius_counts_each_facet_weight(name):
    degree, form = CLOSED_FORMS[name]
    rule = as_rule(name, degree, form())
    slip = np.zeros_like(rule.facet_weights)
    slip[-1, rule.facet_weights[-1].argmax()] = 1
    assert prove(rule, set()).radius < 1e-15
    assert 0.99e-8 < prove(replace(rule, facet_weights=rule.facet_weights + 1e-8 * slip), set()).radius < 2e-8
    assert reason(replace(rule, facet_weights=rule.facet_weights + 1e-2 * slip))


def test_the_radius_counts_the_longer_digits_of_a_facet_weight():
    nodes = gauss_edges()

    def proved(slip):
        slipped = table(nodes.coordinates, nodes.weights, nodes.extra["facet_weights"] * (1 + arb(slip)))
        texts = slipped.taken(np.arange(7)[::-1]).converted(
            np.frompyfunc(lambda v: v.str(40, radius=False), 1, 1)
        )
        return prove(replace(as_rule("tri", 2, nodes), precise=Precise(30, texts), stage="refined"), set())

    assert proved(0).radius < 1e-15 and 4.9e-13 < proved(1e-12).radius < 6e-13
    assert "longer digits" in proved(1e-8).statement and proved(1e-8).radius is None


def test_a_facet_rule_of_too_low_a_degree():
    """The trapezium rule in two panels has degree 1. The rule itself is exact."""
    rule = as_rule("tri", 1, simpson(arb(0.25)))
    assert prove(replace(rule, facet_weights=None), {"boundary"}).radius < 1e-15
    assert "finds no zero" in reason(rule)
    assert "finds no zero" in reason(as_rule("prism", 1, times(simpson(arb(0.25)), trapezium())))
    assert prove(as_rule("tri", 1, simpson()), set()).radius < 1e-15


def test_the_faces_of_an_odd_degree_need_one_more():
    """These faces are exact to degree 2 only."""
    assert "fewer unknowns than equations" in reason(as_rule("tet", 3, vertices_and_faces()))


def test_a_facet_weight_across_zero():
    """Beside Gauss's points, the midpoint has no weight. If they move inwards, it needs a negative one."""

    def rule(midpoint, inwards):
        a = (1 + 1 / arb(3).sqrt()) / 2 - inwards
        rows = ((a, 1 - a, 0), over(1, 12), 0.5), ((0.5, 0.5, 0), over(1, 6), midpoint)
        return as_rule("tri", 1, expanded(*rows))

    assert prove(rule(1e-12, -1e-7), set()).radius < 1e-6
    assert reason(rule(-1e-12, -1e-7)) == reason(rule(0, -1e-7)) == "a facet weight is not positive"
    assert reason(rule(1e-12, 1e-7)) == "a facet weight is not certainly positive"
    radius, statement = prove(rule(1e-12, 1e-7), {"negative"})
    assert radius < 1e-6 and "positive" not in statement


def test_facet_weights_belong_to_the_nodes_on_that_facet():
    rule = as_rule("tri", 2, gauss_edges())
    assert "not on" in reason(replace(rule, facet_weights=rule.facet_weights + 1e-20))
    assert "not on" in reason(replace(rule, points=rule.points * (1 - 1e-9) - 1e-9 / 3))
    inside = quadgen.rule("tri", 2)
    assert reason(replace(inside, precise=None, facet_weights=np.zeros((3, 3)))) == "a facet has no nodes"


def test_the_facets_need_the_whole_group():
    a = (1 + 1 / arb(3).sqrt()) / 2
    rule = as_rule("tri", 1, expanded(((a, 1 - a, 0), over(1, 6), 0.5)))
    rule = replace(rule, weights=rule.weights + 0.01 * np.array([1, -1, -1, 1, 1, -1]), symmetry="none")
    assert reason(rule) == "the facets' rules are proved only with full symmetry"


@pytest.mark.parametrize(
    ("inner", "facet_weights", "fault"),
    [
        ("0.5", [["[1e-9 +/- 2e-9]", 0], [0, 1], [0, 0]], "facet weight"),
        ("0.5", [[1, 0], [0, 1], ["[0 +/- 1e-40]", 0]], "lie on that facet"),
        ("[1e-9 +/- 2e-9]", [[1, 0], [0, 1], [0, 0]], "interior"),
    ],
)
def test_placement_must_hold_over_the_whole_ball(inner, facet_weights, fault):
    x = as_balls([1, 0, inner])
    with pytest.raises(NotProvedError, match=fault):
        require_placement(table(np.c_[1 - x, x], as_balls([1] * 3), as_balls(facet_weights)), set(), True)


def facet_of(name, kinds, degree=3):
    element = element_named(name)
    domain, family = Domain.of(element), OrbitFamily(element, element.full.permutations, kinds)
    volume = Equations(domain, family, degree, independent_polynomials(domain, family.group, degree))
    return FacetEquations(volume, facet_degrees(request_for(name, degree, sbp=True)))


def every_kind(name):
    """The joint equations at random unknowns, with every pattern of equal and zero coordinates."""
    width = element_named(name).width
    patterns = sorted({tuple(map(labels.index, labels)) for labels in product(range(width), repeat=width)})
    kinds = [Pattern(firsts) for firsts in patterns] + [
        Pattern(firsts, tuple(k for k in range(width) if firsts[k] == zero))
        for firsts in patterns[1:]
        for zero in set(firsts)
    ]
    facet = facet_of(name, kinds)
    x = as_balls(np.random.default_rng(0).uniform(0.1, 0.2, facet.first + len(facet.touching)))
    return facet, JointEvaluation(facet, x)


@pytest.mark.parametrize("name", ["tri", "tet"])
def test_each_facet_has_the_rule_that_the_equations_speak_of(name):
    facet, here = every_kind(name)
    points, _, weights = facet.nodes(here.x).in_doubles().columns.values()
    meant = side_by_side(facet.family.nodes(here.x[facet.columns["facet_weights"]]).in_doubles())
    for k in range(points.shape[1]):
        found = np.c_[np.delete(points, k, axis=1), weights[:, k]][points[:, k] == 0]
        assert sorted(found.tolist()) == sorted(meant.tolist())
    assert not weights[points != 0].any()


def test_zeros_must_be_one_class_of_equal_coordinates():
    for kind in Pattern((0, 1, 2), (0, 1)), Pattern((0, 0, 2), (0,)):
        with pytest.raises(NotProvedError, match="whole orbits"):
            facet_of("tri", [kind])


@pytest.mark.parametrize("name", ["tri", "tet"])
def test_the_joint_derivatives_are_those_of_the_residual(name):
    (facet, here), step = every_kind(name), arb(2) ** -80
    values, errors = here.rounded_jacobian
    exact = np.array(here.jacobian.tolist())
    assert (np.abs(exact - values) <= errors).all() and errors.max() < 1e-12 * np.abs(values).max()
    direction = as_balls(np.random.default_rng(2).choice([-1.0, 1.0], len(here.x)))
    ahead, behind = (JointEvaluation(facet, here.x + direction * h).residual for h in (step, -step))
    assert largest((ahead - behind) / (2 * step) - exact @ direction) < 1e-35
    assert 0 < largest((ahead + behind - 2 * here.residual) / step**2) < here.curvature(arb(0))


@pytest.mark.parametrize("bounds", [(2, 5), (5, 2), (2, "nan")])
def test_the_joint_curvature_is_the_larger_over_the_same_reach(bounds, monkeypatch):
    blocks = [SimpleNamespace(curvature=lambda reach, b=b: arb(b) * reach) for b in bounds]
    _, here = every_kind("tri")
    monkeypatch.setattr(here, "_blocks", blocks)
    assert not here.curvature(arb(3)) < 15 and (here.curvature(arb(3)) == 15) == ("nan" not in bounds)
