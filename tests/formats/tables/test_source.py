"""Arrays in source code: declarations, continuation marks and constant arithmetic."""

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

from quadgen import InputError

X, W = "0.7745966692414834", "0.5555555555555556"
GAUSS = {
    "kind and size": f"real(8) :: x(3) = (/ -{X}d0, 0.d0, {X}d0 /)\n"
    f"real(8) :: w(3) = (/ {W}d0, 8.d0/9.d0, {W}d0 /)",
    "attributes": "integer, parameter :: dp = kind(1.0d0), n = 3\n"
    f"real(kind=8), dimension(2, n), parameter :: q = reshape([-{X}_dp, {W}_dp, & ! first\n"
    f"  & 0.0_dp, 8.0_dp/9, {X}_dp, {W}_dp], [2, n])",
    "real*8": f"real*8 x(3), w(3)\ndata x /-{X}d0, 0, {X}d0/, w /{W}d0, 0.8888888888888889d0, {W}d0/",
    "fixed form": "C     A RULE OF 3 POINTS, 1.5 TIMES AS GOOD\n      DOUBLE PRECISION X(3), W(3)\n"
    "      DATA X /-0.77459 66692 41483 4 D0, 0.0 D0,\n     1  0.77459 66692 41483 4 D0/\n"
    f"      DATA W (  1) / {W} D0 /\n      DATA W (  2) / 0.88888 88888 88888 9 D0 /\n"
    f"      DATA W (  3) /\n     $ {W} D+00 /",
    "roots": "double q[3][2] = {{-sqrt(3./5.), 5./9.}, {0, 1. - 1./9.}, {std::sqrt(15.0)/5, 5./9.}};",
    "powers": "x = [-0.6**0.5, 0, (3/5)**0.5]\nw = [5/3**2, 2**3/9, 5/9]",
    "constants": f"const double a = {X}, b = {W};\n"
    "double x[] = {-a, 0., a};\ndouble w[] = {b, 2 - 2*b, b};",
    "a scaled array": f"x = np.array([-{X}, 0, {X}])\nw = np.array([5, 8, 5]) / 9",
    "Matlab": f"x = [-{X} ...\n 0 {X}];\nw = [5 8 5]/9;",
    "Julia": f"x = [-{X}, 0.0, {X}]\nw = [5//9, 8//9, 5//9]",
    "templates": f"std::array<double, 3> x = {{-{X}, 0.0, {X}}};\n"
    f"std::array<double, 3> w = {{{W}, 8./9, {W}}};",
    "a macro": f"let x = vec![-{X}, 0.0, {X}];\nlet w: [f64; 3] = [{W}, 8.0 / 9.0, \\\n {W}];",
}


@pytest.mark.parametrize("how", GAUSS)
def test_the_gauss_rule_however_it_is_written(read, how):
    table = read(GAUSS[how])
    assert (table.verify().failures, table.rule.degree) == ((), 5)
    assert np.c_[table.rule.points, table.rule.weights] == pytest.approx(np.c_[leggauss(3)], abs=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "data g1d2 /-.57735, .57735/\ndata weight1d2 /1.d0, 1.d0/",
        "DATA X /-.57735, .57735/ W /2*1.0/",
        "x = [-.57735, .57735]\nw = [1.0]*2",
    ],
)
def test_repeated_values(read, text):
    assert read(text).rule.weights.tolist() == [1, 1]


@pytest.mark.parametrize(("element", "degree"), [("tet", 3), ("prism", 5), ("tri", 17)])
def test_a_shape_is_no_data(read, shipped, element, degree):
    rule = shipped(element, degree).to_frame("unit")
    points = ", &\n".join(", ".join(f"{x!r}_8" for x in point) for point in rule.points.tolist())
    weights, shape = ", &\n".join(f"{w!r}_8" for w in rule.weights.tolist()), f"{rule.dimension},{rule.nodes}"
    table = read(
        f"real(8) :: xyz({shape}) = reshape((/ &\n{points} /), (/{shape}/))\n"
        f"real(8) :: w({rule.nodes}) = (/ {weights} /)"
    )
    assert (table.verify().failures, table.rule.nodes, table.rule.degree) == ((), rule.nodes, degree)


def test_products_keep_the_precision_of_their_factors(read, shipped):
    rule = shipped("tri", 5)
    rows = [
        f"{{({x:.9f} + 1) / 2, ({y:.9f} + 1) / 2, 1./2. * {w / 2:.9f}}},"
        for x, y, w in np.c_[rule.points, rule.weights]
    ]
    report = read("\n".join(rows)).verify()
    assert (report.failures, report.degree, report.digits) == ((), 5, 9)


def test_nothing_is_executed(read, tmp_path):
    with pytest.raises(InputError):
        read(f"x = [open({str(tmp_path / 'made')!r}, 'w'), 9.0**9**9**9]")
    assert not list(tmp_path.iterdir())
