"""Whether a rule answers a request, and which of two that do is better. Both go by what rules claim."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from math import isnan, log

import numpy as np

from quadgen.elements.bounds import free_degree
from quadgen.elements.names import ANY, FULL
from quadgen.kinds.request import Request
from quadgen.quadrature.merit import Quality, flaw_of, rank, work
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, request_of, stored_nodes
from quadgen.support.arrays import Floats

DEFAULT_MARGIN = 1e-8
# The key of the provenance that marks what `quadgen.rule` returns, so that it replaces no pinned rule.
LOOKED_UP = "looked_up"
# In the logarithm of the work or of the wave error. A smaller gain is not worth a change of rule.
_LEAST_GAIN = 0.005

# A search compares its best rule with one after another.
_rank = lru_cache(maxsize=4)(rank)


def mismatch(rule: Rule, request: Request, margin: float = 0.0) -> str | None:
    """Why the rule does not answer the request, or None if it does. It may have more than is asked for."""
    own = request_of(rule)
    if own.element != request.element:
        return f"is a {own.element} rule"
    if reason := own.falls_short_of(request):
        return reason
    if request.symmetry != ANY and group_of(rule).turn_to(request.shape.group(request.symmetry)) is None:
        return (
            "is not fully symmetric" if request.symmetry == FULL else f"lacks the symmetry {request.symmetry}"
        )
    if own.degree > request.highest_degree or (
        own.degree < request.degree and degree_of(rule) < request.degree
    ):
        return f"has degree {own.degree}"
    if margin and Quality(rule).smallest_coordinate <= margin:
        return f"lacks the margin of {margin:g}"
    return None


def is_better(rule: Rule, other: Rule) -> bool:
    """Of two rules that answer one request. The first of these that differs decides:

    no flaw, less work, full symmetry, a higher degree, the lower `rank`, more digits.
    """
    if (is_flawed := bool(flaw_of(rule))) != bool(flaw_of(other)):
        return not is_flawed
    if rule.nodes != other.nodes:
        return _price(rule) < _price(other)
    ours, theirs = ((each.symmetry == FULL, degree_of(each)) for each in (rule, other))
    if ours != theirs:
        return ours > theirs
    if not is_same(rule, other):
        if isnan(gain := log(_price(other) / _price(rule))) or abs(gain) > _LEAST_GAIN:
            return gain > 0
        degree = max(rule.degree, other.degree)
        (tier, merit), (other_tier, other_merit) = (_rank(_at(each, degree)) for each in (rule, other))
        if tier != other_tier or abs(merit - other_merit) > _LEAST_GAIN:
            return (tier, merit) < (other_tier, other_merit)
    return digits_of(rule) > digits_of(other)


def best_of(rules: Iterable[Rule]) -> Rule | None:
    """The first, among equals."""
    best = None
    for rule in rules:
        best = rule if best is None or is_better(rule, best) else best
    return best


def is_same(rule: Rule, other: Rule) -> bool:
    """Whether one is the other, reordered, rounded or refined: they agree to half their digits."""
    digits = min(digits_of(rule), digits_of(other), 16)
    return (rule.element, rule.nodes) == (other.element, other.nodes) and bool(
        np.abs(_projected(rule) - _projected(other)).max() <= 10 ** (-digits / 2)
    )


def surely_costs_less(rule: Rule, nodes: int) -> bool:
    """Than any rule with so many nodes, each of which is at least a unit of work."""
    return work(rule) < nodes and not flaw_of(rule)


def cost_in_words(rule: Rule) -> str:
    cost = work(rule)
    return f"{rule.nodes} nodes" + (f" and a work of {cost:,.1f}" if cost > rule.nodes else "")


def degree_of(rule: Rule) -> int:
    """The degree that a rule is kept for. On a quad the symmetry raises an even one, but "any" need not."""
    return rule.degree if request_of(rule).symmetry == ANY else free_degree(group_of(rule), rule.degree)


def digits_of(rule: Rule) -> int:
    """The digits that a rule claims: its refined ones, its printed table's, or the 16 of a double."""
    return rule.precise.digits if rule.precise else min(rounding_of(rule).digits, 16)


def margin_of(rule: Rule) -> float:
    """The margin that the rule was asked to keep, or 0 if nobody asked for more than the default."""
    margin = rule.provenance.get("margin")
    is_kept = isinstance(margin, float) and DEFAULT_MARGIN < margin < Quality(rule).smallest_coordinate
    return rule.provenance["margin"] if is_kept else 0.0


def with_margin(rule: Rule, margin: float) -> Rule:
    """A rule that keeps this margin, with a record that it was asked to."""
    if margin <= max(margin_of(rule), DEFAULT_MARGIN):
        return rule
    return replace(rule, provenance={**rule.provenance, "margin": margin})


def _price(rule: Rule) -> float:
    return work(rule) * request_of(rule).surcharge


def _at(rule: Rule, degree: int) -> Rule:
    return rule if rule.degree == degree else replace(rule, degree=degree)


def _projected(rule: Rule) -> Floats:
    """The weighted nodes along a direction that no symmetry keeps, in an order that rounding cannot upset."""
    table = np.column_stack(stored_nodes(rule))
    return np.sort(table @ np.cos(np.arange(table.shape[1])))
