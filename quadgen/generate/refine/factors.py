"""A rule keeps the product space, or its Kronecker operator, only if each factor is refined by itself."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.products import Factor, factorised
from quadgen.errors import NoSolutionError
from quadgen.generate.refine.gauss import COMPUTED, product_values
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.generate.refine.movement import nearest_partners
from quadgen.generate.refine.rationals import doubles
from quadgen.generate.refine.system import unpacked
from quadgen.quadrature.decimals import all_nodes, rule_through
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, request_of, with_extra_weights
from quadgen.support.arrays import Numbers
from quadgen.support.decimals import decimal_arithmetic

Refiner = Callable[[Rule, int], Rule]


def refined_by_factors(rule: Rule, orbits: Orbits, given: Numbers, digits: int, refine: Refiner) -> Numbers:
    """The orbits' values, to `digits` digits."""
    element, request, exact = orbits.element, request_of(rule), []
    with decimal_arithmetic(digits):
        values = np.array([[Decimal(int(v.p)) / int(v.q) for v in row] for row in given])
        slack = COMPUTED + rounding_of(rule).coordinate_slack(element.dimension)
        if (factors := factorised(element, orbits.expand(unpacked(values, request)), slack)) is None:
            raise _no_product(rule)
        for index, (rough, over) in enumerate(factors):
            nodes = _refined_factor(rule, orbits, index, rough, digits, refine)
            rows = nearest_partners(rough.coordinates.astype(float), nodes.coordinates.astype(float))
            exact.append(Factor(nodes, rows[over[orbits.firsts]]))
        exact_values = product_values(orbits, exact)
    # Far more than a rounding, so the weights were no product, or a line's nodes not Gauss's or Lobatto's.
    if np.abs(doubles(exact_values - given))[:, [*range(element.width), -1]].max() > 0.02:
        raise _no_product(rule)
    return exact_values


def _refined_factor(
    rule: Rule, orbits: Orbits, index: int, rough: Nodes, digits: int, refine: Refiner
) -> Nodes:
    element, request = orbits.element, request_of(rule)
    shape, block = element.factor_shapes[index], element.blocks[index]
    # These lines are given by their count of nodes. Holding both ends costs two degrees.
    if shape.dimension == 1 and (request.reaches_boundary or (element.cone and block == element.blocks[-1])):
        if request.reaches_boundary and rule.degree > 2 * len(rough) - 3:
            raise _no_product(rule)
        return request.line(index, digits, len(rough))
    acting = {tuple(g[k] - block.start for k in block) for g in orbits.group.permutations}
    group, turn = shape.group_among(acting)
    turned, own = rough.turned(turn), request.on(shape, group.name)
    if rule.precise is not None:
        start = rule_through(group, turned, own, rule.precise.digits, rule.stage, {})
    else:
        turned = turned.in_doubles()
        arrays = turned.coordinates, turned.weights
        start = Rule(
            shape.name, rule.degree, *arrays, "barycentric", rule.stage, rule.provenance, symmetry=group.name
        )
        start = with_extra_weights(start, turned.extra)
    if (refined := refine(start, min(digits, MAX_DIGITS))).orbits is None:
        raise _no_product(rule)
    return all_nodes(refined).turned(np.argsort(turn))


def _no_product(rule: Rule) -> NoSolutionError:
    if (request := request_of(rule)).reaches_boundary:
        return NoSolutionError(
            f"a {request.noun} can be refined only if it is a product, with "
            f"Lobatto's rule along each line, and this is none of degree {rule.degree}"
        )
    return NoSolutionError(
        "for the product space, only a product of rules on the element's factors can be refined, "
        "with Gauss's heights on a pyramid; this is none, so refine it with --space total"
    )
