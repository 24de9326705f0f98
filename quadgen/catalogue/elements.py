"""lumped: a mass-lumped element, from the catalogue or from a rule of one's own."""

from dataclasses import replace
from functools import lru_cache

from quadgen.catalogue import lookup
from quadgen.errors import InputError
from quadgen.kinds.lumped import MassLumped
from quadgen.quadrature.comparison import LOOKED_UP
from quadgen.quadrature.lumped_element import LumpedElement
from quadgen.quadrature.rule import Rule


def lumped(element: str | Rule, order: int | None = None) -> LumpedElement:
    """The continuous element of this order whose mass matrix is diagonal, with the least work found.

    `element` is "line", "tri", "quad", "tet", "hex" or "prism". Past the catalogue it raises
    RuleUnavailableError. Or it is a rule, which has the order that its nodes support, or raises InputError.
    """
    degree = None if order is None else MassLumped.degree_for(order)
    if isinstance(element, Rule):
        return LumpedElement(_verified(element, degree))
    if degree is None:
        raise InputError("give an element and an order, as in quadgen.lumped('tet', 5), or a Rule")
    return _shipped(lookup.find(MassLumped(element, degree)).rule)


@lru_cache(maxsize=8)
def _shipped(rule: Rule) -> LumpedElement:
    return LumpedElement(replace(rule, provenance={**rule.provenance, LOOKED_UP: True}))


def _verified(rule: Rule, degree: int | None) -> Rule:
    from quadgen.check.findings import origin_of
    from quadgen.check.verify import examine
    from quadgen.diagnosis.kinds import with_kind

    rule, faults = with_kind(rule, origin_of(rule), {MassLumped.switch: True}, degree)
    if failures := [fault.detail for fault in faults] or examine(rule, digits=1).failures:
        raise InputError(f"this rule carries no mass-lumped element: {failures[0]}")
    return rule
