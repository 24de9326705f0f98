"""The rules that other libraries return, saved as NumPy saves them."""

import basix
import modepy
import pytest
from skfem.quadrature import get_quadrature_tet, get_quadrature_tri

ANYTHING = "negative,outside,asymmetric"


@pytest.fixture
def judge(read, printed):
    return lambda points, weights, **claim: read(printed(points, weights, "%.18e"), **claim).verify(
        allow=ANYTHING
    )


@pytest.mark.parametrize("order", range(2, 20))
def test_scikit_fem_triangles(judge, order):
    points, weights = get_quadrature_tri(order)
    report = judge(points.T, weights)
    assert (report.ok, report.element, report.symmetric) == (True, "tri", True)
    assert report.degree >= order
    assert report.positive == (weights.min() > 0)


@pytest.mark.parametrize("order", range(5, 10))
def test_scikit_fem_tetrahedra_are_exact_to_one_less_than_their_order(judge, order):
    points, weights = get_quadrature_tet(order)
    assert judge(points.T, weights).degree == order - 1
    claimed = judge(points.T, weights, degree=order)
    assert (claimed.ok, claimed.exact_degree) == (False, order - 1)


@pytest.mark.parametrize(
    ("cell", "scheme", "degree", "symmetric"),
    [
        *(("triangle", "xiao_gimbutas", degree, True) for degree in (1, 2, 7, 18, 30)),
        *(("tetrahedron", "xiao_gimbutas", degree, False) for degree in (3, 8, 15)),
        ("triangle", "gauss_jacobi", 21, False),
        ("tetrahedron", "gauss_jacobi", 7, False),
    ],
)
def test_basix(judge, cell, scheme, degree, symmetric):
    kind = getattr(basix.QuadratureType, scheme)
    report = judge(*basix.make_quadrature(getattr(basix.CellType, cell), degree, rule=kind))
    assert (report.ok, report.degree, report.symmetric) == (True, degree, symmetric)
    assert (report.positive, report.interior) == (True, True)


@pytest.mark.parametrize(
    ("family", "order", "dimension"),
    [
        (modepy.XiaoGimbutasSimplexQuadrature, 50, 2),
        *((modepy.VioreanuRokhlinSimplexQuadrature, order, 2) for order in (4, 13, 16, 19)),
        (modepy.VioreanuRokhlinSimplexQuadrature, 7, 3),
        (modepy.JaskowiecSukumarQuadrature, 12, 3),
        *((modepy.GrundmannMoellerSimplexQuadrature, 6, dimension) for dimension in (2, 3, 4)),
    ],
)
def test_modepy(judge, family, order, dimension):
    rule = family(order, dimension)
    report = judge(rule.nodes.T, rule.weights)
    assert (report.ok, report.degree, report.exact_degree) == (True, rule.exact_to, rule.exact_to)
    assert report.positive == (rule.weights.min() > 0)
