"""A rule keeps the product space only if it stays a product, so each factor is refined by itself."""

from collections.abc import Callable
from decimal import Decimal
from math import prod

import numpy as np

from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.orbits import Orbits
from quadgen.errors import NoSolutionError
from quadgen.generate.refine.gauss import COMPUTED
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.generate.refine.movement import partners
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.quadrature.decimals import Nodes, all_nodes, decimal_arithmetic, rule_through
from quadgen.quadrature.gauss import gauss_jacobi
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule
from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Ints

Refiner = Callable[[Rule, int], Rule]


def by_factors(rule: Rule, orbits: Orbits, given: Numbers, digits: int, refine: Refiner) -> Numbers:
    """The orbits' values, to `digits` digits."""
    element, firsts = orbits.element, np.cumsum(orbits.sizes) - orbits.sizes
    slacks, weights = [], orbits.sizes.astype(object)
    with decimal_arithmetic(digits):
        values = np.array([[Decimal(int(v.p)) / int(v.q) for v in row] for row in given])
        points, shares = orbits.expand(values[:, :-1], values[:, -1])
        for index, numbers in enumerate(_factor_nodes(rule, orbits)):
            own = points[np.unique(numbers, return_index=True)[1]][:, element.blocks[index]]
            rough = Nodes(own / own.sum(axis=1, keepdims=True), np.zeros(len(own), object))
            np.add.at(rough.weights, numbers, shares)
            exact = _refined_factor(rule, orbits, index, rough, digits, refine)
            rows = partners(rough.coordinates.astype(float), exact.coordinates.astype(float))[numbers[firsts]]
            slacks.append(exact.coordinates[rows])
            weights = weights * exact.weights[rows]
        exact_values = rationals(np.column_stack([frames.from_slacks(element, np.hstack(slacks)), weights]))
    # Far more than a rounding, so the weights were no product, or a cone's heights not Gauss's.
    if np.abs(doubles(exact_values - given)).max() > 0.02:
        raise _no_product()
    return exact_values


def _factor_nodes(rule: Rule, orbits: Orbits) -> list[Ints]:
    """For each factor, which of its nodes each of the rule's has."""
    element, (points, _) = orbits.element, orbits.expand(orbits.coordinates, orbits.weights)
    # Towards an apex, a slack magnifies the rounding of its coordinate.
    narrowest = min(1.0 if scale is None else np.abs(points[:, scale]).min() for scale in element.scales)
    tolerance = (COMPUTED + rounding_of(rule).coordinate_slack(element.dimension)) / max(narrowest, 1e-9)
    numbers = [clusters(frames.to_slacks(element, points)[:, block], tolerance) for block in element.blocks]
    if not prod(each.max() + 1 for each in numbers) == np.unique(numbers, axis=1).shape[1] == len(points):
        raise _no_product()
    return numbers


def _refined_factor(
    rule: Rule, orbits: Orbits, index: int, rough: Nodes, digits: int, refine: Refiner
) -> Nodes:
    element = orbits.element
    if element.cone and index == len(element.factors) - 1:
        return gauss_jacobi(len(rough.weights), element.axes[-1].shrinks, digits)
    shape, block = element.factor_shapes[index], element.blocks[index]
    acting = {tuple(g[k] - block.start for k in block) for g in orbits.group.permutations}
    group, turn = shape.group_among(acting)
    turned = Nodes(rough.coordinates[:, turn], rough.weights)
    if rule.precise is not None:
        start = rule_through(group, turned, rule.degree, rule.precise.digits, rule.stage, {})
    else:
        points, weights = (values.astype(float) for values in turned)
        start = Rule(
            shape.name,
            rule.degree,
            points,
            weights,
            "barycentric",
            rule.stage,
            rule.provenance,
            symmetry=group.name,
        )
    if (refined := refine(start, min(digits, MAX_DIGITS))).orbits is None:
        raise _no_product()
    coordinates, weights = all_nodes(refined)
    return Nodes(coordinates[:, np.argsort(turn)], weights)


def _no_product() -> NoSolutionError:
    return NoSolutionError(
        "for the product space, only a product of rules on the element's factors can be refined, "
        "with Gauss's heights on a pyramid; this is none, so refine it with --space total"
    )
