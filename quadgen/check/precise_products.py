"""Rigorous bounds on a rule's moment errors in the product space, in ball arithmetic.

Nodes that share a factor's coordinates share its basis values, so they are summed first. A product rule then
costs little more than its moments number.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb, arb_mat

from quadgen.check.product_moments import factor_axes, product_degrees
from quadgen.elements.shapes import Axis, Element
from quadgen.support.arithmetic import balls, bits_for, error_exponent, working_precision
from quadgen.support.arrays import Numbers


def product_error_exponents(
    element: Element, coordinates: Numbers, weights: Numbers, degree: int, digits: int
) -> list[float]:
    """log₁₀ of an upper bound on the error in each product degree. Rows are all nodes, as Fractions."""
    axes = list(factor_axes(element))

    @cache
    def basis(factor: int, points: tuple[tuple[Fraction, ...], ...]) -> arb_mat:
        """A row for each point. A cone's factor is divided by its scale, unless that is 0."""
        own, slacks = balls(np.array(points)), np.full((len(points), element.width), arb(0))
        if element.scales[factor] is not None:
            own /= balls(np.array([abs(sum(point)) or Fraction(1) for point in points]))[:, None]
        slacks[:, element.blocks[factor]] = own
        return arb_mat(ball_basis(axes[factor], slacks, degree).T.tolist())

    def moments(factor: int, nodes: list[int]) -> list[arb]:
        """Of the factors up to this one, over these nodes."""
        if factor < 0:
            return [shares[nodes].sum()]
        sharing: defaultdict[tuple[Fraction, ...], list[int]] = defaultdict(list)
        for node in nodes:
            sharing[tuple(coordinates[node, element.blocks[factor]])].append(node)
        points = tuple(sorted(sharing))
        earlier = arb_mat([moments(factor - 1, sharing[point]) for point in points])
        return list((earlier.transpose() * basis(factor, points)).entries())

    # The recurrences widen a ball by up to 1 + √2 a degree, in each of a triangle's two axes.
    with working_precision(bits_for(digits) + 3 * degree + 64):
        shares = balls(weights)
        errors = np.array(moments(len(axes) - 1, list(range(len(weights)))))
        errors[0] -= 1
        squares = np.full(degree + 1, arb(0))
        np.add.at(squares, product_degrees(element, degree), errors * errors)
        return [error_exponent(square, digits) for square in squares]


def ball_basis(axes: list[Axis], slacks: Numbers, degree: int) -> Numbers:
    """The functions of `check.moments` on these axes, by ascending degree."""
    functions = [(0, np.full(len(slacks), arb(1)))]
    for axis in axes:
        functions = [
            (m + n, values * factor)
            for m, values in functions
            for n, factor in enumerate(_jacobi(axis, slacks, m, degree - m))
        ]
    return np.array([values for _, values in sorted(functions, key=lambda entry: entry[0])])


def _jacobi(axis: Axis, slacks: Numbers, m: int, top: int) -> list[Numbers]:
    t, r = slacks[:, axis.top], slacks[:, axis.rest].sum(axis=1)
    a, x, s = 2 * m + axis.shrinks, t - r, t + r
    values = [np.full(len(t), arb(1)), t * (a + 1) - r]
    for n in range(2, top + 1):
        c = 2 * n + a
        newest = (x * (c * (c - 2)) + s * (a * a)) * (c - 1) * values[-1]
        older = s * s * (2 * (n + a - 1) * (n - 1) * c) * values[-2]
        values.append((newest - older) / (2 * n * (n + a) * (c - 2)))
    return [values[n] * (arb(2 * n + a + 1) / (axis.shrinks + 1)).sqrt() for n in range(top + 1)]
