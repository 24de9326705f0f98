"""`Rule.integrate` on cells that are no simplices."""

import tracemalloc
from itertools import permutations
from math import asinh, log, pi, sqrt

import basix
import numpy as np
import pytest

from quadgen import InputError, Rule

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in SQUARE])
CELLS = {
    "quadrilateral": np.array(SQUARE),
    "hexahedron": CUBE,
    "prism": CUBE[[0, 1, 3, 4, 5, 7]],
    "pyramid": CUBE[:5],
}


def gauss(element, degree):
    points, weights = basix.make_quadrature(
        basix.CellType[element], degree, basix.QuadratureType.gauss_jacobi
    )
    return Rule(element, degree, points, weights, "unit")


def one(x):
    return 1


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize(
    ("element", "vertices", "volume", "moment"),
    [
        ("interval", [[1], [3]], 2, 4),
        ("quadrilateral", [[0, 0], [2, 0], [1, 1], [0, 1]], 3 / 2, 2 / 3),
        ("hexahedron", CUBE * np.array([[2, 2, 1]] * 4 + [[1, 1, 1]] * 4), 7 / 3, 11 / 12),
        ("prism", [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]], 7 / 6, 11 / 24),
        ("pyramid", [[0, 0, 0], [2, 0, 0], [1, 1, 0], [0, 1, 0], [5, 7, 2]], 1, 1 / 2),
    ],
)
def test_tapered_cells_in_either_orientation_and_in_a_larger_space(element, vertices, volume, moment, mirror):
    rule, vertices = gauss(element, 4), mirror * np.array(vertices)
    for space in rule.dimension, rule.dimension + 1, 12:
        axes = np.linalg.qr(np.random.default_rng(0).random((space, rule.dimension))).Q.T
        assert rule.integrate(one, vertices @ axes) == pytest.approx(volume, rel=1e-14)
        assert rule.integrate(axes[-1].__rmatmul__, vertices @ axes) == pytest.approx(mirror * moment, 1e-14)


def test_the_area_of_a_saddle():
    area = gauss("quadrilateral", 40).integrate(one, [[x, y, x * y] for x, y in SQUARE])
    assert area == pytest.approx(sqrt(3) / 3 + 2 / 3 * log(2 + sqrt(3)) - pi / 18, rel=1e-14)
    # Four edges of a regular tetrahedron: as warped as a quadrilateral can be in its flattest order.
    skew = [[x, y, x * y] for x, y in 2 * np.array(SQUARE) - 1]
    assert gauss("quadrilateral", 80).integrate(one, skew) == pytest.approx(4 * area, rel=1e-14)


def test_a_polyline_converges_to_its_curve():
    t = np.linspace(0, 1, 2001)
    ends = np.column_stack([t, t**2 / 2])
    length = gauss("interval", 1).integrate(one, np.stack([ends[:-1], ends[1:]], axis=1))
    assert length == pytest.approx((sqrt(2) + asinh(1)) / 2, rel=1e-8)


def test_a_distorted_mesh_of_many_chunks_fills_its_cube():
    grid = np.moveaxis(np.indices((13, 13, 13)), 0, -1) / 12
    grid[1:-1, 1:-1, 1:-1] += np.random.default_rng(0).uniform(-0.015, 0.015, (11, 11, 11, 3))
    mesh = np.stack([grid[i : i + 12, j : j + 12, k : k + 12] for i, j, k in CUBE], axis=3).reshape(-1, 8, 3)
    rule, expected = gauss("hexahedron", 5), 1j * (1 / 4 + np.eye(3) / 12)[:2]

    def f(x):
        return 1j * x[:, :2, None] * x[:, None]

    np.testing.assert_allclose(rule.integrate(f, mesh), expected, rtol=1e-14)
    rows = rule.integrate(f, mesh, per_cell=True)
    assert np.array_equal(rows, rule.integrate(f, mesh, per_cell=True))
    np.testing.assert_allclose(rows[1500], rule.integrate(f, mesh[1500]), rtol=1e-14)


@pytest.mark.parametrize("degree", [1, 6])
@pytest.mark.parametrize("extra", [0, 1])
@pytest.mark.parametrize("element", ["quadrilateral", "hexahedron", "pyramid"])
def test_the_vertex_order_of_basix_is_an_error_that_names_the_cell(element, extra, degree):
    mesh = np.repeat(CELLS[element][None], 4000, axis=0).astype(float)
    mesh[[3900, 3950]] = basix.geometry(basix.CellType[element])
    mesh = np.pad(mesh, [(0, 0), (0, 0), (0, extra)])
    mesh += np.random.default_rng(0).uniform(-0.05, 0.05, mesh.shape)
    with pytest.raises(InputError, match=r"cell 3900 is twisted.*Gmsh's order"):
        gauss(element, degree).integrate(one, mesh)


@pytest.mark.parametrize(("element", "volume"), [("quadrilateral", 1), ("prism", 1 / 2), ("pyramid", 1 / 3)])
@pytest.mark.slow
def test_a_rule_of_one_node_accepts_no_order_in_which_the_cell_folds(element, volume):
    """In a fold the Jacobian changes sign, so a fine rule sees it as volume that is counted twice."""
    coarse, accepted = gauss(element, 1), 0
    cell = basix.CellType[element]
    linear = basix.create_element(basix.ElementFamily.P, cell, 1)
    points = gauss(element, 12).points
    gradients = linear.tabulate(1, points)[1:, :, :, 0]
    to_basix = [CELLS[element].tolist().index(vertex) for vertex in basix.geometry(cell).tolist()]
    for order in permutations(CELLS[element]):
        jacobians = np.linalg.det((gradients @ np.array(order)[to_basix]).transpose(1, 0, 2))
        if jacobians.min() < -1e-9 and jacobians.max() > 1e-9:
            with pytest.raises(InputError, match="the cell is twisted"):
                coarse.integrate(one, order)
        elif np.ptp(jacobians) < 1e-9 < abs(jacobians[0]):
            assert coarse.integrate(one, order) == pytest.approx(volume)
            accepted += 1
    assert accepted >= 8


@pytest.mark.parametrize("top", [(-1, -1), (-2, -2), (-1, -1.2), (-0.3, -3)])
def test_a_twist_that_no_corner_shows(top):
    """With its top turned by half, a cell is upright at both ends, and pinched or folded between them."""
    for element in "hexahedron", "prism":
        vertices = CELLS[element] * np.where(CELLS[element][:, 2:], [*top, 1], 1)
        with pytest.raises(InputError, match="twisted"):
            gauss(element, 1).integrate(one, vertices)


@pytest.mark.parametrize("angle", [90, 150, 175])
def test_a_top_turned_by_less_is_sound(angle):
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    vertices = CUBE - [0.5, 0.5, 0]
    vertices[4:, :2] = vertices[4:, :2] @ [[cos, sin], [-sin, cos]]
    assert gauss("hexahedron", 3).integrate(one, vertices) == pytest.approx((2 + cos) / 3, rel=1e-14)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("element", "vertices", "volume"),
    [
        ("quadrilateral", CUBE[[0, 1, 3, 3], :2], 1 / 2),
        ("quadrilateral", [[0, 0], [1, 0], [0.3, 0.7], [0, 1]], 1 / 2),
        ("quadrilateral", [[0, 0, 0], [1, 0, 0], [0.3, 0.7, 0], [0, 1, 0]], 1 / 2),
        ("quadrilateral", [[0, 0], [0.1, 0.1], [0.7, 0.7], [0.3, 0.3]], 0),
        ("hexahedron", CUBE[[0, 1, 3, 3, 4, 5, 7, 7]], 1 / 2),
        ("hexahedron", CUBE[[0, 1, 2, 3, 4, 4, 4, 4]], 1 / 3),
        ("hexahedron", CUBE[[0, 1, 3, 3, 4, 4, 4, 4]], 1 / 6),
        ("hexahedron", CUBE[[0, 1, 2, 3, 0, 1, 2, 3]], 0),
        ("hexahedron", CUBE[[0, 1, 1, 0, 0, 0, 1, 1]], 0),
        ("hexahedron", CUBE[[0] * 8], 0),
        ("prism", CUBE[[0, 1, 3, 4, 4, 4]], 1 / 6),
        ("prism", CUBE[[0, 1, 3, 0, 5, 7]], 1 / 3),
        ("pyramid", CUBE[[0, 1, 3, 3, 4]], 1 / 6),
        ("pyramid", [*CUBE[:4], [0.3, 0.4, 0]], 0),
    ],
)
def test_degenerate_cells_work_wherever_rounding_puts_them(element, vertices, volume, dtype):
    random, space = np.random.default_rng(0), len(vertices[0])
    mesh = vertices @ np.linalg.qr(random.random((50, space, space))).Q + random.uniform(0, 99, (50, 1, 1))
    volumes = gauss(element, 3).integrate(one, mesh.astype(dtype), per_cell=True)
    np.testing.assert_allclose(volumes, volume, rtol=0, atol=200 * np.finfo(dtype).eps)


@pytest.mark.parametrize("scale", [[1e-9] * 3, [1e9] * 3, [1, 1e-8, 1e-8], [1, 1, 1e-10]])
def test_neither_size_nor_thinness_hides_a_twist_or_makes_one(scale):
    rule = gauss("hexahedron", 1)
    assert rule.integrate(one, CUBE * scale) == pytest.approx(np.prod(scale), rel=1e-14, abs=0)
    with pytest.raises(InputError, match="twisted"):
        rule.integrate(one, CUBE[[0, 1, 3, 2, 4, 5, 7, 6]] * scale)


def test_a_node_at_the_apex():
    rule = Rule("pyramid", 1, [[0, 0, 0], [0, 0, 1]], [1, 1 / 3], "gmsh")
    np.testing.assert_allclose(rule.integrate(lambda x: x, 2 * CUBE[:5]), [2, 2, 4 / 3], rtol=1e-15)


def test_an_empty_mesh_and_the_wrong_cells():
    assert gauss("prism", 2).integrate(lambda x: x, np.empty((0, 6, 3))).tolist() == [0, 0, 0]
    with pytest.raises(InputError, match=r"a prism rule needs \(6, D\)"):
        gauss("prism", 2).integrate(one, CUBE)


def test_memory_does_not_grow_with_the_mesh():
    peaks = []
    for cells in (4_000, 40_000):
        mesh = np.broadcast_to(np.float32(CUBE), (cells, 8, 3))
        tracemalloc.start()
        assert gauss("hexahedron", 1).integrate(lambda x: x[:, 0], mesh) == pytest.approx(cells / 2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
