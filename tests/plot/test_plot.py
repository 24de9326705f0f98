from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_hex

import quadgen
from quadgen import Rule
from quadgen.elements.shapes import ELEMENTS
from quadgen.plot import draw, render


def circles(axes):
    (collection,) = axes.collections
    return collection


def test_a_triangle_is_equilateral_with_area_by_weight_and_colour_by_orbit_type():
    rule = quadgen.rule("tri", 8)
    figure = draw(rule)
    (axes,) = figure.axes
    sides = [np.linalg.norm(np.diff(line.get_xydata(), axis=0)) for line in axes.lines]
    assert sides == pytest.approx([3**0.5] * 3)

    # On a triangle of circumradius 1, the distance from the centre follows from the barycentric point.
    squares = (rule.to_frame("barycentric").points ** 2).sum(axis=1)
    nodes = circles(axes)
    np.testing.assert_allclose((nodes.get_offsets() ** 2).sum(axis=1), (3 * squares - 1) / 2, atol=1e-14)
    assert np.ptp(nodes.get_widths() ** 2 / rule.weights) < 1e-12

    colours = [to_hex(colour) for colour in nodes.get_facecolors()]
    (legend,) = figure.legends
    drawn = {key.get_label(): colours.count(to_hex(key.get_color())) for key in legend.legend_handles}
    assert drawn == {"S1: 1 orbit": 1, "S21: 3 orbits": 9, "S111: 1 orbit": 6}


@pytest.mark.parametrize("element", ["tet", "pent"])
def test_one_view_has_every_node_and_the_layers_have_every_orbit(element):
    rule = quadgen.init(element, 12)
    whole, *layers = draw(rule).axes
    assert len(circles(whole).get_offsets()) == rule.nodes
    assert len(layers) > 1
    radii = np.concatenate([np.hypot(*circles(layer).get_offsets().T) for layer in layers])
    for point in rule.orbits.coordinates:
        a, b, c = np.sort(point)[-3:]
        radius = (((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2) ** 0.5
        assert np.abs(radii - radius).min() < 1e-12


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_every_group_shows_all_its_nodes_and_orbits(element):
    for group in element.groups[0], *element.groups[-2:]:
        rule = quadgen.init(element.name, 5, symmetry=group.name)
        figure = draw(rule)
        whole, *layers = figure.axes
        assert len(whole.collections[-1].get_offsets()) == rule.nodes
        assert (f"symmetry {group.name}" in figure.get_suptitle()) != group.is_full
        assert len(figure.legends[0].legend_handles) == np.count_nonzero(rule.orbits.counts)
        in_layers = sum(len(circles(layer).get_offsets()) for layer in layers)
        assert len(rule.orbits) <= in_layers <= rule.nodes if element.dimension > 2 else not layers


@pytest.mark.parametrize(
    ("element", "seen", "hidden"),
    [("quad", 4, 0), ("tet", 5, 1), ("hex", 9, 3), ("prism", 8, 1), ("pyramid", 5, 3)],
)
def test_edges_behind_a_solid_are_dashed(element, seen, hidden):
    styles = [line.get_linestyle() for line in draw(quadgen.init(element, 1)).axes[0].lines]
    assert (styles.count("-"), styles.count("--")) == (seen, hidden)


def test_on_a_line_height_shows_weight():
    rule = Rule("line", 5, [[-(0.6**0.5)], [0], [0.6**0.5]], np.array([5, 8, 5]) / 9)
    x, y = draw(rule).axes[0].collections[-1].get_offsets().T
    np.testing.assert_allclose([x, 8 * y / y[1]], [rule.points[:, 0], [5, 8, 5]])


def test_a_negative_weight_is_a_ring():
    rule = Rule("tri", 3, [[1 / 3] * 3, *(0.2 + 0.4 * np.eye(3))], [-27 / 48] + [25 / 48] * 3, "barycentric")
    assert circles(draw(rule).axes[0]).get_facecolors()[:, 3].tolist() == [0, 1, 1, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [0.0, 1.0])
@pytest.mark.parametrize("point", [[0, 0, 0, 1], [0.25] * 4, [2, 0, 0, -1]])
def test_faulty_rules_can_be_looked_at(point, weight):
    assert render(Rule("tet", 1, [point], [weight], "barycentric"), "svg").count(b"<svg") == 1


def test_a_guess_is_labelled():
    guess = quadgen.init("tri", 4)
    assert "unsolved" in draw(guess).get_suptitle()
    assert "unsolved" not in draw(replace(guess, stage="solved")).get_suptitle()


def outlined(axes):
    return np.array([to_hex(colour) == "#000000" for colour in circles(axes).get_edgecolors()])


@pytest.mark.parametrize("step", [1, -1], ids=["as stored", "reordered"])
def test_nodes_on_facets_are_outlined(step):
    rule = quadgen.rule("tri", 8, sbp=True)
    rule = replace(
        rule,
        points=rule.points[::step],
        weights=rule.weights[::step],
        facet_weights=rule.facet_weights[:, ::step],
    )
    on_edges = rule.to_frame("barycentric").points.min(axis=1) == 0
    figure = draw(rule)
    # An edge of the triangle lies at 1/2 from its centre.
    x, y = circles(figure.axes[0]).get_offsets().T
    assert np.array_equal(outlined(figure.axes[0]), np.maximum(-y, (y + 3**0.5 * abs(x)) / 2) > 0.5 - 1e-12)
    assert figure.legends[0].get_texts()[-1].get_text() == f"on a facet: {on_edges.sum()} nodes"
    assert not outlined(draw(quadgen.rule("tri", 8)).axes[0]).any()


@pytest.mark.parametrize("element", ["tet", "hex"])
def test_a_solids_first_layer_is_the_facets_rule(element):
    rule = quadgen.rule(element, 6, sbp=True)
    base = draw(rule).axes[1]
    assert base.get_title() == "On the base"
    assert outlined(base).sum() == len(outlined(base)) == np.sum(rule.points[:, 2] == -1)
