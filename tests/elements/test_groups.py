import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from quadgen.elements.frames import regular_map
from quadgen.elements.orbits import averaging, classify_all
from quadgen.elements.permutations import subgroup_classes
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.errors import InputError

GROUPS = [group for element in ELEMENTS for group in element.groups]


def typical_point(element, labels):
    values = np.random.default_rng(3).uniform(0.1, 1, element.width)[list(labels)]
    return np.concatenate([values[block] / values[block].sum() for block in element.blocks])


@pytest.mark.parametrize(
    ("name", "order", "sizes"),
    [
        ("line", 2, [1, 2]),
        ("tri", 6, [1, 3, 6]),
        ("tet", 24, [1, 4, 6, 12, 24]),
        ("pent", 120, [1, 5, 10, 20, 30, 60, 120]),
        ("quad", 8, [1, 4, 4, 8]),
        ("hex", 48, [1, 6, 8, 12, 24, 24, 48]),
        ("prism", 12, [1, 2, 3, 6, 6, 12]),
        ("pyramid", 8, [1, 4, 4, 8]),
    ],
)
def test_the_orbit_types_are_those_of_the_literature(name, order, sizes):
    group = element_named(name).full
    assert (group.order, [kind.size for kind in group.orbit_types]) == (order, sizes)


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_a_type_has_as_many_nodes_as_its_point_has_images(group):
    assert group.element.full.includes(group)
    assert pickle.loads(pickle.dumps(group)) is group
    for index, kind in enumerate(group.orbit_types):
        images = typical_point(group.element, kind.labels).round(14)[list(map(list, group.permutations))]
        assert len(np.unique(images, axis=0)) == kind.size
        types, stored = classify_all(group, images, 0.0)
        assert (set(types), len(np.unique(stored, axis=0))) == ({index}, 1)


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_a_collapse_lies_inside_its_type(group):
    kinds = group.orbit_types
    for kind, collapses in zip(kinds, group.inner_types.collapses, strict=True):
        for smaller, g in collapses:
            point = typical_point(group.element, kinds[smaller].labels)[np.argsort(g)]
            np.testing.assert_allclose(point @ averaging(kind), point)
            assert kinds[smaller].unknowns < kind.unknowns


@pytest.mark.parametrize(
    ("name", "classes", "subgroups"),
    [
        ("line", 2, 2),
        ("tri", 4, 6),
        ("quad", 8, 10),
        ("tet", 11, 30),
        ("hex", 33, 98),
        ("prism", 10, 16),
        ("pyramid", 8, 10),
        ("pent", 19, 156),
    ],
)
def test_no_group_is_missing_and_none_is_named_twice(name, classes, subgroups):
    element = element_named(name)
    derived = list(subgroup_classes(element.full.permutations))
    assert (len(derived), sum(map(len, derived)), len(element.groups)) == (classes, subgroups, classes)
    for conjugates in derived:
        assert sum(frozenset(group.permutations) in conjugates for group in element.groups) == 1
    orders = [group.order for group in element.groups]
    assert orders == sorted(orders, reverse=True)


def test_no_name_changes_its_meaning():
    settled = json.loads((Path(__file__).parents[1] / "data" / "group_names.json").read_text())
    assert settled == {e.name: {name: m.generators for name, m in e.names.items()} for e in ELEMENTS}


# Of each point group: its mirrors, whether it has the reflection in the centre, and its rotations.
SCHOENFLIES = {
    "td": (6, 0, 12), "th": (3, 1, 12), "t": (0, 0, 12), "d4h": (5, 1, 8), "d3d": (3, 1, 6), "d4": (0, 0, 8),
    "c4v": (4, 0, 4), "c4h": (1, 1, 4), "d2d": (2, 0, 4), "d2h": (3, 1, 4), "s6": (0, 1, 3), "d3": (0, 0, 6),
    "c3v": (3, 0, 3), "c3h": (1, 0, 3), "c4": (0, 0, 4), "s4": (0, 0, 2), "d2": (0, 0, 4), "c2v": (2, 0, 2),
    "c2h": (1, 1, 2), "c3": (0, 0, 3), "c2": (0, 0, 2), "cs": (1, 0, 1),
}  # fmt: skip


@pytest.mark.parametrize("name", ["tet", "hex", "prism", "pyramid"])
def test_the_names_are_those_of_crystallography(name):
    element = element_named(name)
    space = regular_map(element)
    for group in element.groups:
        if (symbol := group.name.partition("_")[0]) in SCHOENFLIES:
            maps = [np.linalg.pinv(space) @ space[list(g)] for g in group.permutations]
            kinds = [(round(np.linalg.det(m)), round(np.trace(m))) for m in maps]
            found = kinds.count((-1, 1)), kinds.count((-1, -3)), sum(det == 1 for det, _ in kinds)
            assert found == SCHOENFLIES[symbol], group


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_a_turn_gives_points_the_symmetry_of_any_conjugate_subgroup(element):
    point = np.arange(element.width)
    classes = list(subgroup_classes(element.full.permutations))
    for small in element.groups:
        (conjugates,) = (each for each in classes if frozenset(small.permutations) in each)
        for large in element.groups:
            turn = large.turn_to(small)
            assert (turn is not None) == any(each <= set(large.permutations) for each in conjugates)
            if turn is not None:
                turned = point[np.array(large.permutations)][:, turn]
                assert all(set(map(tuple, turned[:, g])) == set(map(tuple, turned)) for g in small.generators)


def test_the_mirrors_of_the_cube_and_the_tetrahedron():
    assert [len(element_named(name).full.inner_types.collapses[-1]) for name in ("hex", "tet")] == [9, 6]


def test_other_names_and_unknown_ones():
    assert [element_named(name).name for name in ("Wedge", "pyr", "cube", "square", "interval")] == [
        "prism",
        "pyramid",
        "hex",
        "quad",
        "line",
    ]
    with pytest.raises(InputError, match="no symmetry 'c7': choose from any, full, rotation"):
        element_named("tet").symmetry_named("c7")
