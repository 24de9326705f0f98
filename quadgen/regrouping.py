"""A rule in the orbits of the symmetry that a stage was asked for."""

from contextlib import suppress
from dataclasses import replace

from quadgen.check.recovery import with_orbits
from quadgen.elements.names import ANY
from quadgen.elements.requests import allowed_groups
from quadgen.elements.shapes import Group, element_named
from quadgen.errors import InputError
from quadgen.naming import asked_as, symmetry_asked
from quadgen.quadrature import Rule


def restated(rule: Rule, symmetry: str | None) -> Rule:
    """By default as it was asked for before. Under "any" it keeps its group, or gets the largest it has."""
    element = element_named(rule.element)
    symmetry = symmetry_asked(rule) if symmetry is None else element.symmetry_named(symmetry)
    *larger, last = allowed_groups(element, rule.degree, symmetry)
    if symmetry == ANY and rule.orbits is not None:
        larger, last = [], rule.orbits.group
    if symmetry != symmetry_asked(rule):
        rule = asked_as(rule, symmetry)
    for group in larger:
        with suppress(InputError):
            return _regrouped(rule, group)
    return _regrouped(rule, last)


def _regrouped(rule: Rule, group: Group) -> Rule:
    if rule.symmetry != group.name:
        # Stored digits have a row for each of the old orbits.
        precise = rule.precise if rule.orbits is None else None
        rule = replace(rule, symmetry=group.name, orbits=None, precise=precise)
    return with_orbits(rule)
