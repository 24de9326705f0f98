"""A rule keeps the product space, or its Kronecker operator, only if each factor is refined by itself."""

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
from quadgen.quadrature.decimals import Nodes, all_nodes, decimal_arithmetic, joined, rule_through
from quadgen.quadrature.gauss import gauss_jacobi, lobatto
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule
from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Ints

Refiner = Callable[[Rule, int], Rule]


def by_factors(rule: Rule, orbits: Orbits, given: Numbers, digits: int, refine: Refiner) -> Numbers:
    """The orbits' values, to `digits` digits."""
    element, firsts = orbits.element, np.cumsum(orbits.sizes) - orbits.sizes
    width, factors = element.width, []
    with decimal_arithmetic(digits):
        values = np.array([[Decimal(int(v.p)) / int(v.q) for v in row] for row in given])
        points, shares = orbits.expand(values[:, :width], values[:, -1])
        on_facets = orbits.expand(values[:, width:-1], orbits.weights)[0] if rule.sbp else None
        for index, numbers in enumerate(_factor_nodes(rule, orbits)):
            block = element.blocks[index]
            own = points[np.unique(numbers, return_index=True)[1]][:, block]
            rough = Nodes(
                own / own.sum(axis=1, keepdims=True),
                _totals(numbers, shares),
                None if on_facets is None else _totals(numbers, on_facets[:, block]),
            )
            exact = _refined_factor(rule, orbits, index, rough, digits, refine)
            rows = partners(rough.coordinates.astype(float), exact.coordinates.astype(float))[numbers[firsts]]
            factors.append(exact.taken(rows))
        coordinates, weights, on_facets = joined(element, factors)
        parts = coordinates, on_facets, weights * orbits.sizes.astype(object)
        exact_values = rationals(np.column_stack([part for part in parts if part is not None]))
    # Far more than a rounding, so the weights were no product, or a line's nodes not Gauss's or Lobatto's.
    if np.abs(doubles(exact_values - given))[:, [*range(width), -1]].max() > 0.02:
        raise _no_product(rule)
    return exact_values


def _totals(numbers: Ints, values: Numbers) -> Numbers:
    totals = np.zeros((numbers.max() + 1, *values.shape[1:]), object)
    np.add.at(totals, numbers, values)
    return totals


def _factor_nodes(rule: Rule, orbits: Orbits) -> list[Ints]:
    """For each factor, which of its nodes each of the rule's has."""
    element, (points, _) = orbits.element, orbits.expand(orbits.coordinates, orbits.weights)
    # Towards an apex, a slack magnifies the rounding of its coordinate.
    narrowest = min(1.0 if scale is None else np.abs(points[:, scale]).min() for scale in element.scales)
    tolerance = (COMPUTED + rounding_of(rule).coordinate_slack(element.dimension)) / max(narrowest, 1e-9)
    numbers = [clusters(frames.to_slacks(element, points)[:, block], tolerance) for block in element.blocks]
    if not prod(each.max() + 1 for each in numbers) == np.unique(numbers, axis=1).shape[1] == len(points):
        raise _no_product(rule)
    return numbers


def _refined_factor(
    rule: Rule, orbits: Orbits, index: int, rough: Nodes, digits: int, refine: Refiner
) -> Nodes:
    element = orbits.element
    if element.cone and index == len(element.factors) - 1:
        return gauss_jacobi(len(rough.weights), element.axes[-1].shrinks, digits)
    shape, block = element.factor_shapes[index], element.blocks[index]
    if rule.sbp and shape.dimension == 1:
        if rule.degree > 2 * len(rough.weights) - 3:
            raise _no_product(rule)
        return lobatto(len(rough.weights), digits)
    acting = {tuple(g[k] - block.start for k in block) for g in orbits.group.permutations}
    group, turn = shape.group_among(acting)
    turned = rough.turned(turn)
    if rule.precise is not None:
        start = rule_through(group, turned, rule.degree, rule.precise.digits, rule.stage, {})
    else:
        start = Rule(
            shape.name,
            rule.degree,
            turned.coordinates.astype(float),
            turned.weights.astype(float),
            "barycentric",
            rule.stage,
            rule.provenance,
            symmetry=group.name,
            facet_weights=None if turned.facet_weights is None else turned.facet_weights.T.astype(float),
        )
    if (refined := refine(start, min(digits, MAX_DIGITS))).orbits is None:
        raise _no_product(rule)
    return all_nodes(refined).turned(np.argsort(turn))


def _no_product(rule: Rule) -> NoSolutionError:
    if rule.sbp:
        return NoSolutionError(
            f"a summation-by-parts {rule.element} rule can be refined only if it is a product, with "
            f"Lobatto's rule along each line, and this is none of degree {rule.degree}"
        )
    return NoSolutionError(
        "for the product space, only a product of rules on the element's factors can be refined, "
        "with Gauss's heights on a pyramid; this is none, so refine it with --space total"
    )
