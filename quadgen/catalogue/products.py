"""Rules that are built from a rule on each factor of the element."""

from dataclasses import replace
from functools import lru_cache

from quadgen.elements.names import ANY
from quadgen.elements.nodes import Nodes
from quadgen.elements.products import multiplied
from quadgen.kinds.request import Request
from quadgen.quadrature.decimals import all_nodes, rule_through
from quadgen.quadrature.regrouping import having
from quadgen.quadrature.rule import Rule, group_of, request_of
from quadgen.support.decimals import decimal_arithmetic

_DIGITS = 40


@lru_cache(maxsize=32)
def product_rule(request: Request, base: Rule | None) -> Rule:
    """The request's lines, times a rule for its `base` if it has one."""
    shape = request.shape
    degree, group, turn = request.degree // 2 * 2 + 1, shape.full, shape.full.permutations[0]
    # A base of one's own may have fewer digits, or only doubles.
    digits = _DIGITS if base is None else min(base.precise.digits if base.precise else 0, _DIGITS)
    with decimal_arithmetic(_DIGITS):
        factors = [_halved_line(request, factor) for factor in range(len(shape.factors))]
        if base is not None:
            own, width = set(group_of(base).permutations), shape.factors[0]
            group, turn = shape.group_among({g for g in group.permutations if g[:width] in own})
            factors[0], degree = all_nodes(base), min(degree, base.degree)
            request = replace(request, choices=request_of(base).choices)
        nodes = multiplied(shape, factors).turned(turn)
        rule = rule_through(
            group, nodes, request.at(min(degree, shape.max_degree)), digits or None, "solved", {}
        )
    return rule if request.symmetry == ANY else having(rule, shape.group(request.symmetry))


def _halved_line(request: Request, factor: int) -> Nodes:
    """Where a mirror is sure to give the other half, half of the nodes stand for all."""
    line, shape = request.line(factor, _DIGITS), request.shape
    if shape.cone and factor == len(shape.factors) - 1:
        return line
    half = range((len(line) + 1) // 2)
    return line.taken(half).scaled([2 - (2 * k + 1 == len(line)) for k in half])
