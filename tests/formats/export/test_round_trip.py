"""Every export reads back as the same rule, or is refused when it is written."""

import io
import re
from functools import cache
from random import Random

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.formats.export import FORMATS, export
from quadgen.formats.tables import read_table

shipped = cache(quadgen.rule)
BARE = ("csv", "pyfr")
SBP_ELEMENTS = ("line", "tri", "quad", "tet", "hex", "prism")


def cell(name):
    """Whole numbers, whose commas could be taken for decimal ones."""
    size = element_named(name).dimension
    vertices = frames.vertices(element_named(name), "unit") @ (np.eye(size) + np.tri(size)) + 1
    return "; ".join(",".join(f"{x:g}" for x in vertex) for vertex in vertices)


def rows(rule, sbp):
    return np.column_stack([rule.points, rule.weights, *([rule.facet_weights.T] if sbp else [])])


def assert_reads_back(rule, form, frame=None, digits=None):
    data, case = export(rule, form, frame=frame, digits=digits), (rule, form, frame, digits)
    table = read_table(data, "export", frame=frame if form == "csv" and ";" in str(frame) else None)
    read, sbp = table.rule, rule.sbp and form != "pyfr"
    assert (read.element, read.nodes, read.sbp) == (rule.element, rule.nodes, sbp), case
    if form not in BARE:
        assert (read.degree, read.symmetry, read.space) == (rule.degree, rule.symmetry, rule.space), case
        assert (table.verify().failures, table.warnings) == ((), ()), case
    gaps = np.abs(rows(rule, sbp)[:, None] - rows(read, sbp)).max(axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < (1e-8 if digits == 10 else 1e-14), case


@pytest.mark.parametrize("form", FORMATS)
def test_random_exports(form):
    random, written = Random(form), 0
    while written < 12:
        element = random.choice(ELEMENTS)
        kinds = [
            {},
            {"symmetry": "any"},
            {"space": "product"},
            *[{"sbp": True}] * (element.name in SBP_ELEMENTS),
        ]
        rule = shipped(element.name, random.choice([1, 1, 2, 3]), **random.choice(kinds))
        frame = random.choice([None, *frames.frames_of(element), cell(element.name)])
        try:
            export(rule, form, frame=frame)
        except InputError:
            assert form in ("pyfr", "compact")
        else:
            assert_reads_back(rule, form, frame, random.choice([None, 10, 30]))
            written += 1


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("element", ["line", "tri", "quad", "tet"])
def test_degree_one_has_few_moments_to_go_by(element, form):
    assert_reads_back(shipped(element, 1, sbp=True), form)


@pytest.mark.parametrize("form", ["c", "rust"])
def test_vertices_in_a_comment_have_no_decimal_commas(form):
    assert_reads_back(shipped("tri", 3), form, "0,0; 2,0; 2,1")


def test_the_orbit_types_name_the_element_without_a_heading():
    rule = read_table(f"S22\n[0.5] {1 / 6}".encode(), "table").rule
    assert (rule.element, rule.nodes) == ("tet", 6)


def test_compact_is_refused_if_the_nodes_leave_the_facet_weights_open():
    """Five nodes on an edge carry many symmetric rules of degree 2. Boole's is one."""
    edge = np.array([[k, 4 - k, 0] for k in range(4)]) / 4
    points = np.vstack([np.roll(edge, shift, axis=1) for shift in range(3)])
    boole = np.array([7, 32, 12, 32, 7]) / 90
    facets = [(points[:, f] == 0) * boole[np.rint(4 * points[:, f - 1]).astype(int)] for f in range(3)]
    rule = quadgen.Rule("tri", 1, points, np.full(12, 1 / 12), "barycentric", facet_weights=facets)
    rule = read_table(export(rule, "txt"), "table").rule
    assert quadgen.verify(rule)
    with pytest.raises(InputError, match="would not find this rule's own"):
        export(rule, "compact")


@pytest.mark.parametrize("sbp", [False, True])
def test_doubles_and_longer_digits_are_in_one_order(sbp):
    header, *lines = export(shipped("tri", 5, sbp=sbp), "csv", digits=30).splitlines()
    rule = read_table(b"\n".join([header, *sorted(lines)]), "table").rule
    arrays = np.load(io.BytesIO(export(rule, "npz", digits=25)))
    for name in ["points", "weights", *["facet_weights"] * sbp]:
        np.testing.assert_allclose(arrays[name], arrays[f"{name}_text"].astype(float), atol=1e-15)
    for form in "rust", "matlab":
        body = re.sub(r"(//|%).*", "", export(rule, form, digits=25).decode())
        numbers = np.array(re.findall(r"-?\d+\.\d+(?:e[-+]\d+)?", body), dtype=float)
        np.testing.assert_allclose(*numbers.reshape(2, -1), atol=1e-15)
