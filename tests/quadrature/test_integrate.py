import tracemalloc
from math import sqrt

import numpy as np
import pytest

import quadgen
from quadgen import InputError, Rule

# The classical rules of degree 2.
TRI = Rule("tri", 2, 1 / 6 + np.eye(3) / 2, [1 / 3] * 3, "barycentric")
TET = Rule("tet", 2, (5 - sqrt(5)) / 20 + np.eye(4) / sqrt(5), [1 / 4] * 4, "barycentric")
CORNER = [[0, 0], [1, 0], [0, 1]]


def square_mesh(cells):
    corners = np.indices((cells, cells)).reshape(2, -1).T[:, None]
    return np.concatenate([corners + CORNER, corners + 1 - np.array(CORNER)[::-1]]) / cells


@pytest.mark.parametrize("frame", ["biunit", "unit", "barycentric"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 0, 2, 3]])
def test_one_tetrahedron_in_either_orientation(frame, order):
    vertices = np.array([[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 5]])[order]
    result = TET.to_frame(frame).integrate(lambda x: x[:, 0] * x[:, 2], vertices)
    assert isinstance(result, float)
    assert result == pytest.approx(30 * 2 * 5 / 120, rel=1e-14)


def test_a_mesh_of_many_chunks():
    mesh = square_mesh(120)
    assert TRI.integrate(lambda x: x[:, 0] ** 2 + x[:, 1], mesh) == pytest.approx(5 / 6, rel=1e-14)
    moments = TRI.integrate(lambda x: x, mesh, per_cell=True)
    np.testing.assert_allclose(moments, mesh.mean(axis=1) / len(mesh), rtol=1e-12)


@pytest.mark.parametrize("chunk_points", [3, 30_000])
def test_rounding_does_not_grow_with_the_mesh(monkeypatch, chunk_points):
    monkeypatch.setattr("quadgen.quadrature.integrate.CHUNK_POINTS", chunk_points)
    result = TRI.integrate(lambda x: x, np.broadcast_to(CORNER, (3000, 3, 2)))
    np.testing.assert_allclose(result, [500, 500], rtol=1e-15)


def test_triangles_in_space():
    assert TRI.integrate(lambda x: x[:, 2], np.eye(3)) == pytest.approx(sqrt(3) / 6, rel=1e-14)
    np.testing.assert_allclose(
        TRI.integrate(lambda x: x, np.diag([1, 2, 2])), np.array([1, 2, 2]) * sqrt(6) / 3
    )
    sliver = [[0, 0, 0], [1, 0, 0], [1, 3e-10, 4e-10]]
    assert TRI.integrate(lambda x: 1, sliver) == pytest.approx(2.5e-10, rel=1e-14, abs=0)


def test_complex_matrix_integrand():
    result = TRI.integrate(lambda x: 1j * x[:, :, None] * x[:, None, :], square_mesh(3))
    np.testing.assert_allclose(result, 1j * np.array([[1 / 3, 1 / 4], [1 / 4, 1 / 3]]), rtol=1e-14)


def test_empty_and_flat_meshes_give_zero():
    assert TRI.integrate(lambda x: x, np.empty((0, 3, 2))).tolist() == [0, 0]
    assert TRI.integrate(lambda x: 1, [[0, 0], [1, 1], [2, 2]]) == 0


def test_memory_does_not_grow_with_the_mesh():
    peaks = []
    for cells in (50_000, 500_000):
        mesh = np.broadcast_to(np.float32(CORNER), (cells, 3, 2))
        tracemalloc.start()
        assert TRI.integrate(lambda x: x[:, 0], mesh) == pytest.approx(cells / 6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("f", "vertices", "message"),
    [
        (lambda x: x[0], CORNER, r"x\[:, 0\]"),
        (lambda x: x[0], np.eye(3), "a row for each point"),
        (lambda x: [x[:, 0], x[:, 1], x[:, 0]], CORNER, "axis=-1"),
        (np.linalg.norm, CORNER, "a row for each point"),
        (lambda x: x[0, 0] * x[0, 1], CORNER, "a row for each point"),
        (lambda x: x[-1, 0], CORNER, "a row for each point"),
        (lambda x: float(x[0, 0] < 2), CORNER, "a row for each point"),
        (lambda x: np.ma.sqrt(x[:, 0] - 0.5), CORNER, r"masked.*filled\(0\)"),
        (lambda x: np.ma.masked, CORNER, "masked"),
        (np.sin, np.ma.masked_equal(CORNER, 1), "vertices are masked"),
        (lambda x: None, CORNER, "real or complex"),
        (lambda x: [x[:, 0], 1], CORNER, "rectangular"),
        (CORNER, CORNER, "must be a function"),
        (np.sin, np.transpose(CORNER), "a vertex a row"),
        (np.sin, [[0], [1], [2]], "D >= 2"),
        (np.sin, [[0, 0], [1], [0, 1]], "rectangular"),
        (np.sin, [[0, 0], [1, np.nan], [0, 1]], "NaN"),
        (np.sin, np.array(CORNER) * 1j, "integers or floats"),
    ],
)
def test_mistakes_are_named(f, vertices, message):
    with pytest.raises(InputError, match=message):
        TRI.integrate(f, vertices)


def test_one_point_is_not_taken_for_a_constant():
    with pytest.raises(InputError, match="a row for each point"):
        quadgen.rule("tri", 1).integrate(lambda x: x[0, 0] * x[0, 1], CORNER)


def test_a_masked_array_with_nothing_masked_is_integrated():
    assert TRI.integrate(lambda x: np.ma.sqrt(x[:, 0] ** 2), CORNER) == pytest.approx(1 / 6, rel=1e-14)
