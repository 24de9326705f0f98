import pickle

import numpy as np
import pytest

from quadgen.elements.orbits import averaging, classify_all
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
    for kind, collapses in zip(kinds, group.collapses, strict=True):
        for smaller, g in collapses:
            point = typical_point(group.element, kinds[smaller].labels)[np.argsort(g)]
            np.testing.assert_allclose(point @ averaging(kind), point)
            assert kinds[smaller].unknowns < kind.unknowns


def test_the_mirrors_of_the_cube_and_the_tetrahedron():
    assert [len(element_named(name).full.collapses[-1]) for name in ("hex", "tet")] == [9, 6]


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
