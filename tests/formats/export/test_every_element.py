import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import quadgen
from quadgen.elements.shapes import ELEMENTS
from quadgen.formats.export import FORMATS, export

GROUPS = [group for element in ELEMENTS for group in element.groups]


@cache
def rule_with(group):
    return quadgen.solve(quadgen.init(group.element.name, 5, symmetry=group.name))


def rows_of(points, weights):
    return sorted(map(tuple, np.column_stack([points, weights]).round(12).tolist()))


@pytest.mark.parametrize("group", GROUPS, ids=repr)
def test_every_format_states_the_symmetry(group):
    rule = rule_with(group)
    for form in FORMATS.keys() - {"csv", "pyfr", "json", "npz"}:
        assert re.search(rf"total degree: 5\n\S+ symmetry: {group.name}\n", export(rule, form).decode())
    for values in json.loads(export(rule, "json")), np.load(io.BytesIO(export(rule, "npz"))):
        assert (values["element"], values["symmetry"]) == (group.element.name, group.name)
        assert np.array_equal(values["points"], rule.points)
    ending = "" if group.is_full else f"_{group.name}"
    assert f" quadgen_{rule.element}_5{ending}_gmsh_points[" in export(rule, "c", frame="gmsh").decode()


@pytest.mark.parametrize("group", [g for g in GROUPS if not (g.is_full and g.element.is_simplex)], ids=repr)
def test_the_maps_in_a_compact_heading_give_every_node(group):
    for frame in ["barycentric"] if group.element.is_simplex else ["biunit", "unit", "gmsh"]:
        rule = rule_with(group).to_frame(frame)
        text = export(rule, "compact").decode()
        names, images = re.search(r"taking \((.*?)\) to (.*), again", text).groups()
        maps = [eval(f"lambda {names}: [{image}]") for image in re.findall(r"\((.*?)\)", images)]
        points, weights = [], []
        for *first, weight in np.loadtxt(io.StringIO(text), ndmin=2):
            orbit = [first]
            for point in orbit:
                for image in (each(*point) for each in maps):
                    orbit += [image] * bool(np.abs(np.subtract(orbit, image)).max(axis=1).min() > 1e-12)
            points, weights = points + orbit, weights + [weight] * len(orbit)
        assert rows_of(points, weights) == rows_of(rule.points, rule.weights)


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_data_exports_read_back_with_their_symmetry(tmp_path, element):
    for group in element.groups[:2]:
        rule = rule_with(group)
        for form, frame in [("txt", "gmsh"), ("json", "unit"), ("npz", None), ("compact", None)]:
            (tmp_path / "table").write_bytes(export(rule, form, frame=frame))
            read = quadgen.load(tmp_path / "table")
            assert (read.element, read.degree, read.symmetry) == (element.name, 5, group.name)
            assert rows_of(read.points, read.weights) == rows_of(rule.points, rule.weights)


def test_the_heading_gives_the_vertices():
    heading = export(quadgen.init("pyramid", 1), "txt", frame="gmsh").decode()
    assert "gmsh, with vertices (-1,-1,0) (1,-1,0) (1,1,0) (-1,1,0) (0,0,1)\n# weight sum: 4/3\n" in heading


def test_a_symmetry_that_is_only_claimed_is_not_stated(radon):
    bare = replace(radon, orbits=None, precise=None, stage="imported")
    assert b"symmetry: full" in export(bare, "txt")
    skewed = replace(bare, weights=radon.weights + 1e-9 * np.arange(7))
    assert b"symmetry: none" in export(skewed, "txt")
    assert json.loads(export(skewed, "json"))["symmetry"] == "none"
