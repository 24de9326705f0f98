from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import modepy
import numpy as np
import pytest

import quadgen
from quadgen.check.moments import moment_errors
from quadgen.check.precise import check_digits
from quadgen.check.precise_moments import error_exponents
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.generate.refine.residual import pkd_errors
from quadgen.quadrature import Precise, fractions, from_orbits


def radon(claimed, written, slip=0):
    """Radon's rule from its closed form, with `slip` of the weight moved between its two outer orbits."""
    with localcontext(prec=written + 20):
        root = Decimal(15).sqrt()
        points = [[Decimal(1) / 3] * 3] + [[a, a, 1 - 2 * a] for a in ((6 - root) / 21, (6 + root) / 21)]
        weights = [Decimal("0.225"), (155 - root) / 400 + Decimal(slip), (155 + root) / 400 - Decimal(slip)]
        texts = [tuple(f"{x:.{written}f}" for x in row) for row in (*points, weights)]
    orbits = Orbits(element_named("tri").full, [0, 1, 1], np.array(points, float), np.array(weights, float))
    return from_orbits(orbits, 5, "imported", {}, Precise(claimed, tuple(texts[:-1]), texts[-1]))


@pytest.mark.parametrize(("digits", "written"), [(40, 50), (40, 40), (1000, 1010)])
def test_a_closed_form_holds_its_digits(digits, written):
    report = quadgen.verify(radon(digits, written), digits=digits)
    assert (report.ok, report.digits) == (True, digits)


def test_fewer_digits_than_asked_for_fail():
    (failure,) = quadgen.verify(radon(40, 50), digits=41).failures
    assert "stores 40 digits" in failure
    (failure,) = quadgen.verify(replace(radon(40, 50), precise=None), digits=20).failures
    assert "only doubles" in failure


def test_a_claim_of_more_digits_than_are_written_fails():
    report = check_digits(radon(40, 30), 40)
    assert not report
    assert 27 <= report.digits <= 30


@pytest.mark.parametrize(("digits", "place"), [(40, 25), (40, 39), (1000, 990)])
def test_one_late_slip_fails(digits, place):
    rule = radon(digits, digits + 10, f"1e-{place}")
    assert quadgen.verify(rule).ok
    report = quadgen.verify(rule, digits=digits)
    assert not report.ok
    assert report.digits == place - 1
    assert quadgen.verify(rule, digits=place - 1).ok


def test_a_degree_one_too_high_holds_no_digit():
    assert check_digits(replace(radon(40, 50), degree=6), 40).digits == 0


def test_damaged_digits_are_bad_input():
    rule = radon(40, 50)
    with pytest.raises(quadgen.InputError, match="damaged"):
        check_digits(replace(rule, precise=replace(rule.precise, weights=("0.2", "x", "1"))), 40)


def modepy_errors(nodes, shares, degree):
    d = nodes.shape[1] - 1
    basis = modepy.orthonormal_basis_for_space(modepy.PN(d, degree), modepy.Simplex(d))
    values = modepy.vandermonde(basis.functions, 2 * nodes[:, 1:].T - 1)
    errors = shares @ values / values[0, 0] - np.eye(1, values.shape[1])[0]
    return np.sqrt(np.bincount([sum(mode) for mode in basis.mode_ids], errors**2))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize(("element", "degree"), [("tri", 9), ("tet", 6), ("pent", 4)])
def test_both_precise_errors_match_a_basis_in_doubles(element, degree, symmetric):
    shape, random = element_named(element), np.random.default_rng(0)
    d = shape.dimension
    counts = random.integers(1, 1000, (3, d + 1))
    points = fractions(counts) / counts.sum(axis=1, keepdims=True)
    weights = np.array([Fraction(n, 9) for n in (2, 3, 4)])
    nodes, shares = points.astype(float), weights.astype(float)
    if symmetric:
        nodes, shares = Orbits(shape.full, [len(shape.full.orbit_types) - 1] * 3, nodes, shares).expand(
            nodes, shares
        )

    # modepy has no basis on the pentatope.
    expected = modepy_errors(nodes, shares, degree) if d < 4 else moment_errors(shape, nodes, shares, degree)

    bounds = 10 ** np.array(error_exponents(points, weights, degree, symmetric=symmetric, digits=30))
    assert bounds == pytest.approx(expected, rel=1e-10, abs=1e-13)
    table, power = pkd_errors(points, weights, degree, symmetric=symmetric, bits=100)
    squares = np.bincount(np.indices(table.shape).sum(axis=0).ravel(), table.ravel() ** 2)[: degree + 1]
    assert np.sqrt(squares) * 2.0**power == pytest.approx(expected, rel=1e-10, abs=1e-13)
