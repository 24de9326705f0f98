"""The operators in a file are judged by their properties, whoever built them."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import quadgen
from quadgen.check.operators import MATRIX_NAMES
from quadgen.formats.export import export, listing_for, written
from quadgen.formats.tables import read_table

FORMS = ("json", "npz", "c", "fortran", "julia", "rust", "python", "matlab")
shipped = cache(quadgen.rule)

SIMPSON = {
    "degree": 3,
    "points": [[-1], [0], [1]],
    "weights": [1 / 3, 4 / 3, 1 / 3],
    "facet_weights": [[0, 0, 1], [1, 0, 0]],
    "order": 2,
    "D": [[[-1.5, 2, -0.5], [-0.5, 0, 0.5], [0.5, -2, 1.5]]],
    "E": [[-1, 0, 1]],
    "normals": [[1], [-1]],
}


def faults(content):
    data = json.dumps(content).encode() if isinstance(content, dict) else content
    return " ".join(read_table(data, "export").verify().failures)


def exported(form, change):
    """A sheared quadrilateral's export, after `change` has altered its operators."""
    listing = listing_for(shipped("quad", 3, sbp=True), form, "0,0; 2,0; 3,1; 1,1", None, "")
    own = quadgen.operators(listing.rule)
    op = SimpleNamespace(order=own.order, **{name: getattr(own, name).copy() for name in MATRIX_NAMES})
    change(op)
    return written(replace(listing, operators=op), form)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("element", "degree", "frame", "digits"),
    [
        ("line", 1, "unit", None),
        ("tri", 3, "barycentric", None),
        ("tri", 5, "0,0; 0,2; 1,1", 8),
        ("tet", 2, "gmsh", None),
        ("prism", 1, "biunit", 12),
    ],
)
def test_an_export_passes(form, element, degree, frame, digits):
    data = export(shipped(element, degree, sbp=True), form, frame=frame, digits=digits, operators=True)
    table = read_table(data, "export")
    assert table.verify().failures == () and "operators H, D, Q, E, normals" in table.reading


@pytest.mark.parametrize("form", FORMS)
def test_a_slip_in_any_array_fails(form):
    for name in MATRIX_NAMES:

        def slip(op, name=name):
            getattr(op, name).flat[1] += 1e-9

        assert f"operators: {name.replace('D', 'Q')} is not" in faults(exported(form, slip))
    assert "the order is given as 1" in faults(exported(form, lambda op: setattr(op, "order", 1)))
    assert "not exact to order 3" in faults(exported(form, lambda op: setattr(op, "order", 3)))


@pytest.mark.parametrize("form", FORMS)
def test_a_transposed_derivative_fails(form):
    def transpose(op):
        op.D, op.Q = op.D.transpose(0, 2, 1), op.Q.transpose(0, 2, 1)

    assert "D is not exact" in faults(exported(form, transpose))


def test_simpsons_operator_in_closed_form():
    assert faults(SIMPSON) == ""
    assert "D is not exact to order 2" in faults(SIMPSON | {"D": [[[0] * 3] * 3]})
    assert "normals is not" in faults(SIMPSON | {"normals": [[-1], [1]]})
    assert "cannot be exact to order 999" in faults(SIMPSON | {"order": 999})
    for wrong in [[1, 2], [3]], [], [[[float("nan")] * 3] * 3], ["none"]:
        assert "D is no array of 1 × 3 × 3 finite numbers" in faults(SIMPSON | {"D": wrong})


def lobatto(q):
    """Four Lobatto nodes as a rule of degree 1, which leaves its operator a choice."""
    weights, facets = np.array([1, 5, 5, 1]) / 6, [[0, 0, 0, 1], [1, 0, 0, 0]]
    points = [[-1], [-(0.2**0.5)], [0.2**0.5], [1]]
    d = q / weights[:, None]
    return {
        "degree": 1,
        "points": points,
        "weights": list(weights),
        "facet_weights": facets,
        "D": [d.tolist()],
    }


def test_any_operator_passes_that_sees_every_mode():
    ends, jump, u = np.array([1, 0, 0, 1]), np.array([-1, 0, 0, 1]), np.array([-5, 5, 5, -5]) / 12
    blind = np.outer(u + ends / 2, jump) - np.outer(jump, u)
    assert faults(lobatto(blind)) == "operators: D is blind to 1 mode besides the constants"
    # Both vectors are orthogonal to 1 and x, so these terms keep the order.
    odd = np.array([1, -(5**0.5), 5**0.5, -1])
    assert faults(lobatto(blind + np.outer(u, odd) - np.outer(odd, u))) == ""
    assert "is not diag(E)" in faults(lobatto(blind + np.outer(u, odd)))


def test_a_product_is_held_to_its_order_in_each_factor():
    def spoil(op):
        """With a skew term that only polynomials above total degree 2 can see."""
        x, y = shipped("quad", 3, sbp=True).points.T
        a, b = op.H * (3 * x**2 - 1) * y, op.H * (3 * y**2 - 1) * x
        op.Q += np.outer(a, b) - np.outer(b, a)
        op.D = op.Q / op.H[:, None]

    assert faults(exported("json", spoil)).startswith("operators: D is not exact to order 2")


def test_the_command_fails_a_derivative_of_zeros(run):
    Path("zeros.py").write_bytes(exported("python", lambda op: op.D.fill(0)))
    result = run("verify zeros.py")
    assert result.exit_code == 1 and "operators: D is not exact" in result.stdout
