"""What a file states is binding, however it states it and whatever else the user says."""

import io
import json

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

from quadgen.formats.export import export

SQUARE = "-1,-1; 1,-1; 1,1; -1,1"
# Gauss's 2 × 2 rule on the biunit square, with weights that sum to 1.
GAUSS = "".join(f"{x} {y} 0.25\n" for x in leggauss(2)[0] for y in leggauss(2)[0])


@pytest.mark.parametrize(
    ("more", "flags"),
    [
        ("", {}),
        ("", {"element": "quad"}),
        ("", {"frame": "biunit"}),
        ("", {"frame": SQUARE}),
        (f"# vertices: {SQUARE}\n", {}),
        ("# element: quad\n# frame: biunit\n# nodes: 4\n", {}),
    ],
)
def test_the_weight_sum_is_checked_whatever_else_is_stated(read, more, flags):
    assert read(f"{more}# weight sum: 1\n{GAUSS}", **flags).verify().failures == ()
    (failure,) = read(f"{more}# weight sum: 4\n{GAUSS}", **flags).verify().failures
    assert failure == "heading: the file states a weight sum of 4, but its weights sum to 1"


@pytest.mark.parametrize(
    ("heading", "flags", "ok"),
    [
        ("frame: unit", {"element": "quad"}, False),
        ("frame: unit", {"frame": "biunit"}, True),
        ("element: tri", {"frame": "biunit"}, False),
        ("element: tri", {"element": "quad"}, True),
        (f"frame: unit\nvertices: {SQUARE}", {}, False),
        (f"frame: biunit\nvertices: {SQUARE}", {}, True),
        (f"element: tri\nvertices: {SQUARE}", {}, False),
        ("vertices: (0,0) (1,0) (1,1) (0,1)", {}, False),
        ("weight sum: 9/8", {}, False),
        ("weight sum: 1.12", {}, False),
        ("weight sum: 0.9999", {}, True),
        ("degree: 5\nAn extension of the rule of degree 3", {}, False),
        ("degree: 3\nThe paper goes up to degree 20", {}, True),
        ("total degree: 3\ndegree = 5", {}, False),
    ],
)
def test_a_flag_replaces_only_its_own_claim(read, heading, flags, ok):
    assert read(f"/* {heading} */\n{GAUSS}", **flags).verify().ok == ok


@pytest.mark.parametrize("degree", [7, 7.0, "7", [7]])
def test_a_degree_in_any_type(read, shipped, degree):
    document = json.loads(export(shipped("tri", 5), "json")) | {"degree": degree}
    np.savez(buffer := io.BytesIO(), **document)
    for content in json.dumps(document), buffer.getvalue():
        report = read(content).verify()
        assert (report.ok, report.degree, report.exact_degree) == (False, 7, 5)


def test_vertices_as_an_array(read, shipped):
    vertices = [[0, 0], [2, 0], [2, 1]]
    document = json.loads(export(shipped("tri", 5).to_frame(vertices=vertices), "json"))
    assert read(json.dumps(document | {"vertices": vertices})).verify()
    assert not read(json.dumps(document | {"vertices": [[0, 0], [2, 0], [0, 1]]})).verify()


@pytest.mark.parametrize(("space", "ok"), [("total", False), ("product", True)])
def test_a_product_degree_is_checked_in_the_product_space(read, shipped, space, ok):
    rule = shipped("quad", 5, space=space)
    keys = {"product_degree": 5, "points": rule.points.tolist(), "weights": rule.weights.tolist()}
    for content in b"# product degree: 5\n" + export(rule, "csv"), json.dumps(keys):
        report = read(content).verify()
        assert (report.ok, report.space, report.degree) == (ok, "product", 5)


@pytest.mark.parametrize("line", ["degree: 5.5", "degree: five", "space: serendipity", "weight sum: area"])
def test_a_claim_that_is_not_understood_is_not_passed_over_in_silence(read, line):
    assert read(f"# {line}\n{GAUSS}").warnings == (
        f"the file's {line!r} is not understood, and so not checked",
    )


def test_an_npz_that_says_sbp_is_held_to_it(read, shipped):
    np.savez(buffer := io.BytesIO(), **json.loads(export(shipped("tri", 5), "json")) | {"sbp": True})
    assert "no facet weights exist" in read(buffer.getvalue()).verify().failures[0]


def test_a_frames_vertices_in_another_order_turn_the_rule(read, shipped):
    rule = shipped("quad", 2, symmetry="any")
    table = read(export(rule, "txt", frame="1,-1; 1,1; -1,1; -1,-1"))
    assert table.rule.points == pytest.approx(rule.points)
