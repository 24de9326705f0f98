"""Rules for the product space and for summation by parts, built from a rule on each factor of the element."""

from dataclasses import replace
from functools import lru_cache

from quadgen.elements.names import ANY
from quadgen.elements.request import Request
from quadgen.quadrature.decimals import Nodes, all_nodes, decimal_arithmetic, multiplied, rule_through
from quadgen.quadrature.gauss import gauss_jacobi, lobatto
from quadgen.quadrature.regrouping import having
from quadgen.quadrature.rule import Rule, asked_as, group_of

DIGITS = 40


def base_request(request: Request) -> Request | None:
    """What to look up for the first factor, if that is no line."""
    shape = request.shape
    if (base := shape.factor_shapes[0]).dimension == 1:
        return None
    if request.symmetry == ANY:
        return Request(base.name, request.degree, ANY)
    group, _ = base.group_among({g[: base.width] for g in shape.group(request.symmetry).permutations})
    return Request(base.name, request.degree, group.name, sbp=request.sbp)


@lru_cache(maxsize=32)
def product_rule(request: Request, base: Rule | None) -> Rule:
    """Gauss or Lobatto rules, times the rule `base` if `base_request` asks for one."""
    shape = request.shape
    degree, group, turn = request.degree // 2 * 2 + 1, shape.full, shape.full.permutations[0]
    with decimal_arithmetic(DIGITS):
        factors = [_line(request, factor) for factor in range(len(shape.factors))]
        if base is not None:
            own, width = set(group_of(base).permutations), shape.factors[0]
            group, turn = shape.group_among({g for g in group.permutations if g[:width] in own})
            factors[0], degree = all_nodes(base), min(degree, base.degree)
        nodes = multiplied(shape, factors).turned(turn)
        rule = rule_through(group, nodes, min(degree, shape.max_degree), DIGITS, "solved", {})
    rule = replace(rule, space=request.space)
    return asked_as(rule, ANY) if request.symmetry == ANY else having(rule, shape.group(request.symmetry))


def _line(request: Request, factor: int) -> Nodes:
    """Where a mirror is sure to give the other half, half of the nodes stand for all."""
    # Holding the ends costs Lobatto's rule one more node.
    shape, count = request.shape, request.degree // 2 + 1 + request.sbp
    if shape.cone and factor == len(shape.factors) - 1:
        return gauss_jacobi(count, shape.axes[-1].shrinks, DIGITS)
    line = lobatto(count, DIGITS) if request.sbp else gauss_jacobi(count, 0, DIGITS)
    half = range((count + 1) // 2)
    return line.taken(half, [2 - (2 * k + 1 == count) for k in half])
