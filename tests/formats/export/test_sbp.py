import io
import json
from fractions import Fraction

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import FORMATS, export


def loaded(rule, form, **options):
    data = export(rule, form, **options)
    return json.loads(data) if form == "json" else np.load(io.BytesIO(data))


def test_simpsons_rule_as_a_table():
    rule = quadgen.rule("line", 3, sbp=True)
    heading, *rows = export(rule, "csv", digits=2).decode().splitlines()
    assert heading == "x,weight,facet0,facet1"
    table = sorted(list(map(float, row.split(","))) for row in rows)
    assert table == [[-1, 0.33, 0, 1], [0, 1.3, 0, 0], [1, 0.33, 1, 0]]
    assert b"# columns: x weight facet0 facet1\n" in export(rule, "txt")


@pytest.mark.parametrize("form", sorted(FORMATS.keys() - {"csv", "pyfr", "json", "npz"}))
def test_only_such_a_rule_says_so_in_its_heading(form, radon):
    assert b" sbp: yes\n" in export(quadgen.rule("tri", 5, sbp=True), form)
    assert b"sbp" not in export(radon, form) and b"facet" not in export(radon, form)


@pytest.mark.parametrize("form", ["json", "npz"])
def test_named_arrays(form, radon):
    rule = quadgen.rule("tet", 3, sbp=True).to_frame(vertices="0,0,0; 2,0,0; 1,3,0; 0,1,1")
    values, op = loaded(rule, form, operators=True), quadgen.operators(rule)
    assert values["sbp"] and np.array_equal(values["facet_weights"], rule.facet_weights)
    for name in ("order", "H", "D", "Q", "E", "normals"):
        assert np.array_equal(values[name], getattr(op, name))
    assert "D" not in loaded(rule, form)
    assert not loaded(radon, form)["sbp"] and "facet_weights" not in loaded(radon, form)


def test_forty_digits_of_a_facets_rule():
    rule = quadgen.rule("tri", 8, sbp=True)
    table = np.loadtxt(
        io.BytesIO(export(rule, "txt", frame="unit", digits=40)), dtype=object, converters=Fraction
    )
    assert abs(table[:, 5] @ table[:, 0] ** 8 - Fraction(1, 9)) < 1e-39
    text = loaded(rule, "npz", digits=40)["facet_weights_text"]
    assert list(map(Fraction, text[2])) == table[:, 5].tolist()


@pytest.mark.parametrize("form", ["txt", "csv", "json", "npz", "compact"])
@pytest.mark.parametrize("element", ["line", "tri", "tet", "hex", "prism"])
def test_an_export_reads_back_with_its_operator(tmp_path, element, form):
    rule = quadgen.rule(element, 5, sbp=True)
    (tmp_path / "table").write_bytes(export(rule, form, operators=form in ("json", "npz")))
    read = quadgen.load(tmp_path / "table")
    order = np.abs(rule.points[:, None] - read.points).sum(axis=2).argmin(axis=1)
    found = quadgen.operators(read).D[:, order][:, :, order]
    np.testing.assert_allclose(found, quadgen.operators(rule).D, atol=1e-11)


@pytest.mark.parametrize("frame", ["biunit", "unit", "0,0; 2,0; 1,3"])
@pytest.mark.parametrize("form", ["txt", "compact"])
def test_a_table_in_its_own_order_keeps_each_nodes_facet_weights(tmp_path, form, frame):
    lines = export(quadgen.rule("tri", 7, sbp=True), form).decode().splitlines()
    if form == "txt":
        lines = sorted(lines, key=lambda line: "" if line.startswith("#") else line)
    (tmp_path / "table").write_text("\n".join(lines))
    values = loaded(quadgen.load(tmp_path / "table"), "npz", frame=frame, operators=True)
    for normal, weights in zip(values["normals"], values["facet_weights"], strict=True):
        heights = values["points"] @ normal
        assert np.array_equal(weights > 0, heights > heights.max() - 1e-12)
    x, y = values["points"].T
    np.testing.assert_allclose(values["D"][0] @ (x * y), y, atol=1e-12)
