"""A rule in the orbits of the symmetry that was asked for."""

from contextlib import suppress
from dataclasses import replace

from quadgen.elements.names import ANY
from quadgen.elements.shapes import Group
from quadgen.errors import InputError
from quadgen.quadrature.decimals import all_nodes, rule_through
from quadgen.quadrature.recovery import with_orbits
from quadgen.quadrature.rule import Rule, asked_as, group_of, request_of
from quadgen.support.decimals import decimal_arithmetic


def restated(rule: Rule, symmetry: str | None) -> Rule:
    """By default as it was asked for before. Under "any" it keeps its group, or gets the largest it has."""
    before = request_of(rule)
    request = before if symmetry is None else before.under(symmetry)
    request.check_kind()
    *larger, last = request.groups if request.symmetry == ANY else [request.shape.group(request.symmetry)]
    if request.symmetry == ANY and rule.orbits is not None:
        larger, last = [], rule.orbits.group
    if request != before:
        rule = asked_as(rule, request.symmetry)
    for group in larger:
        with suppress(InputError):
            return _regrouped(rule, group)
    return _regrouped(rule, last)


def having(rule: Rule, group: Group) -> Rule:
    """A rule that has a conjugate of the group, turned to have the group itself, with all its digits."""
    if group_of(rule).includes(group):
        return rule
    digits = rule.precise.digits if rule.precise else None
    with decimal_arithmetic(digits or 17):
        nodes = all_nodes(rule).turned(group_of(rule).turn_to(group))
        return rule_through(group, nodes, request_of(rule), digits, rule.stage, rule.provenance)


def _regrouped(rule: Rule, group: Group) -> Rule:
    if rule.orbits is not None and group_of(rule).turn_to(group) is not None:
        rule = having(rule, group)
    if rule.symmetry != group.name:
        # Stored digits have a row for each of the old orbits.
        precise = rule.precise if rule.orbits is None else None
        rule = replace(rule, symmetry=group.name, orbits=None, precise=precise)
    return with_orbits(rule)
