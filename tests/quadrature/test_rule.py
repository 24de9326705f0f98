import copy
import pickle
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from math import factorial

import numpy as np
import pytest

from quadgen import InputError, Rule
from quadgen.elements.frames import frames_of, from_slacks
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import gathered
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.kinds import request_for
from quadgen.quadrature.rule import Precise, exact_values, from_orbits

# From coordinates to a point, and the volume, written out for each element that is no simplex.
BY_HAND = {
    ("quad", "unit"): (lambda a, x, b, y: (x, y), 1),
    ("quad", "biunit"): (lambda a, x, b, y: (x - a, y - b), 4),
    ("hex", "unit"): (lambda a, x, b, y, c, z: (x, y, z), 1),
    ("hex", "biunit"): (lambda a, x, b, y, c, z: (x - a, y - b, z - c), 8),
    ("prism", "unit"): (lambda a, x, y, c, z: (x, y, z), "1/2"),
    ("prism", "biunit"): (lambda a, x, y, c, z: (2 * x - 1, 2 * y - 1, z - c), 4),
    ("prism", "gmsh"): (lambda a, x, y, c, z: (x, y, z - c), 1),
    ("pyramid", "unit"): (lambda a, x, b, y, c, z: (x, y, z), "1/3"),
    ("pyramid", "biunit"): (lambda a, x, b, y, c, z: (x - a, y - b, z - c), "8/3"),
    ("pyramid", "gmsh"): (lambda a, x, b, y, c, z: (x - a, y - b, z), "4/3"),
    ("line", "biunit"): (lambda a, x: (x - a,), 2),
}
BY_HAND |= {(name, "gmsh"): BY_HAND[name, "biunit"] for name in ("line", "quad", "hex")}


def by_hand(element, frame):
    d = element.dimension
    on_simplex = {
        "barycentric": (lambda *node: node, 1),
        "biunit": (lambda _, *node: [2 * x - 1 for x in node], Fraction(2**d, factorial(d))),
    }.get(frame, (lambda _, *node: node, Fraction(1, factorial(d))))
    return BY_HAND.get((element.name, frame), on_simplex)


def random_rule(group, precise=False):
    """Two orbits of each type, at random."""
    random, element, slacks = np.random.default_rng(1), group.element, []
    for kind in 2 * group.orbit_types:
        values = random.random(element.width)[list(kind.labels)]
        slacks.append(np.concatenate([values[block] / values[block].sum() for block in element.blocks]))
    points = from_slacks(element, np.array(slacks))
    orbits = gathered(group, Nodes(points, random.dirichlet([1] * len(points))), 1e-14)
    text = Precise(17, orbits.rows.converted(np.vectorize("{:.16e}".format, otypes=[object])))
    return from_orbits(orbits, request_for(element.name, 3), "guess", {}, text if precise else None)


def rows_of(points, weights):
    return sorted(map(tuple, np.column_stack([points, weights]).tolist()))


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("group", [group for element in ELEMENTS for group in element.groups], ids=repr)
def test_frames_hold_the_correctly_rounded_orbit_values(group, precise):
    rule = random_rule(group, precise)
    source = rule.precise or rule.orbits
    for frame in frames_of(group.element):
        (point, volume), expected = by_hand(group.element, frame), []
        for row, total in zip(source.coordinates, source.weights, strict=True):
            nodes = {tuple(row[k] for k in g) for g in group.permutations}
            weight = Fraction(total) / len(nodes) * Fraction(volume)
            expected += [(*point(*map(Fraction, node)), weight) for node in nodes]
        assert rows_of(*exact_values(rule, frame)) == sorted(expected)
        moved = rule.to_frame(frame)
        assert rows_of(moved.points, moved.weights) == sorted(tuple(map(float, row)) for row in expected)


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_a_rule_without_orbits_is_correctly_rounded_too(element):
    for start, end in permutations(frames_of(element), 2):
        rule = replace(random_rule(element.full).to_frame(start), orbits=None)
        points, weights = exact_values(rule, end)
        assert np.array_equal(rule.to_frame(end).points, points.astype(float))
        assert np.array_equal(rule.to_frame(end).weights, weights.astype(float))


def test_only_a_simplex_is_barycentric():
    with pytest.raises(InputError, match="only a simplex has the barycentric frame: choose from biunit"):
        Rule("quad", 1, [[0, 0]], [4]).to_frame("barycentric")


def test_frames_of_one_point():
    rule = Rule("Tetrahedron", 0, [[-0.5, 0.0, -0.75]], [4 / 3])
    assert rule.to_frame("unit").points.tolist() == [[0.25, 0.5, 0.125]]
    assert rule.to_frame("unit").weights.tolist() == [1 / 6]
    assert rule.to_frame("barycentric").points.tolist() == [[0.125, 0.25, 0.5, 0.125]]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda rule: pickle.loads(pickle.dumps(rule, 4))])
def test_arrays_stay_read_only(duplicate):
    rule = random_rule(element_named("tri").full)
    assert rule.to_frame("unit") is rule.to_frame("unit")
    twin = duplicate(rule)
    assert not twin.to_frame("unit").points.flags.writeable
    assert np.array_equal(twin.points, rule.points)
    for array in (rule.points, twin.points, twin.weights, twin.orbits.coordinates, twin.orbits.weights):
        assert not array.flags.writeable


@pytest.mark.parametrize(
    ("degree", "points", "weights", "message"),
    [
        (1, [[0, 0, 0]], [2], r"needs \(1, 2\)"),
        (1, [[0, 0]], [1, 1], r"needs \(2, 2\)"),
        (1, [[0, 0]], [[2]], "one number a node"),
        (1, np.empty((0, 2)), [], "one number a node"),
        (1, [[0, np.nan]], [2], "points hold a NaN"),
        (1, [[0, 0]], [np.inf], "weights hold a NaN or an infinity"),
        (1, [[0, 0], [0]], [1, 1], "rectangular"),
        (1, np.array([[1j, 0]]), [2], "real numbers"),
        (1.5, [[0, 0]], [2], "whole number"),
    ],
)
def test_malformed_rules_are_refused(degree, points, weights, message):
    with pytest.raises(InputError, match=message):
        Rule("tri", degree, points, weights)
