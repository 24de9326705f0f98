import copy
import pickle
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from math import factorial

import numpy as np
import pytest

from quadgen import InputError, Rule
from quadgen.elements.frames import FRAMES as ALL
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.quadrature import Precise, exact_values, from_orbits


ELEMENTS = list(map(element_named, ["tri", "tet", "pent"]))
FRAMES = [frame for frame in ALL if frame != "gmsh"]


def random_rule(element, precise=False):
    """Five orbits of each type, at random."""
    random = np.random.default_rng(1)
    types = np.repeat(np.arange(len(element.full.orbit_types)), 5)
    partitions = [element.full.orbit_types[kind].partition for kind in types]
    rows = [np.repeat(random.dirichlet([1] * len(parts)) / parts, parts) for parts in partitions]
    orbits = Orbits(element.full, types, rows, random.dirichlet([1] * len(types)))
    text = Precise(
        17,
        tuple(tuple(f"{value:.16e}" for value in row) for row in rows),
        tuple(f"{value:.16e}" for value in orbits.weights),
    )
    return from_orbits(orbits, 3, "guess", {}, text if precise else None)


def volume(frame, dimension):
    return Fraction(
        {"biunit": 2**dimension, "unit": 1}.get(frame, factorial(dimension)), factorial(dimension)
    )


def rows_of(points, weights):
    return sorted(map(tuple, np.column_stack([points, weights]).tolist()))


@pytest.mark.parametrize("precise", [False, True])
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
def test_frames_hold_the_correctly_rounded_orbit_values(element, frame, precise):
    rule = random_rule(element, precise)
    source, expected = rule.precise or rule.orbits, []
    for row, total in zip(source.coordinates, source.weights, strict=True):
        nodes = set(permutations(map(Fraction, row)))
        weight = Fraction(total) / len(nodes) * volume(frame, element.dimension)
        for node in nodes:
            point = {"biunit": [2 * x - 1 for x in node[1:]], "unit": node[1:], "barycentric": node}[frame]
            expected.append((*point, weight))
    assert rows_of(*exact_values(rule, frame)) == sorted(expected)
    moved = rule.to_frame(frame)
    assert rows_of(moved.points, moved.weights) == sorted(tuple(map(float, row)) for row in expected)


@pytest.mark.parametrize(("start", "end"), list(permutations(FRAMES, 2)))
@pytest.mark.parametrize("element", ELEMENTS, ids=lambda element: element.name)
def test_a_rule_without_orbits_is_correctly_rounded_too(element, start, end):
    rule = replace(random_rule(element).to_frame(start), orbits=None)
    points, weights = exact_values(rule, end)
    assert np.array_equal(rule.to_frame(end).points, points.astype(float))
    assert np.array_equal(rule.to_frame(end).weights, weights.astype(float))


def test_frames_of_one_point():
    rule = Rule("Tetrahedron", 0, [[-0.5, 0.0, -0.75]], [4 / 3])
    assert rule.to_frame("unit").points.tolist() == [[0.25, 0.5, 0.125]]
    assert rule.to_frame("unit").weights.tolist() == [1 / 6]
    assert rule.to_frame("barycentric").points.tolist() == [[0.125, 0.25, 0.5, 0.125]]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda rule: pickle.loads(pickle.dumps(rule, 4))])
def test_arrays_stay_read_only(duplicate):
    rule = random_rule(ELEMENTS[0])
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
