"""Giving a loaded rule the orbits that the generator works on."""

from dataclasses import replace

from quadgen.errors import InputError
from quadgen.quadrature import Rule


def with_orbits(rule: Rule) -> Rule:
    """The rule itself if it has orbits, or else with those that its nodes fall into."""
    if rule.orbits is not None:
        return rule
    from quadgen.formats.tables.recovery import recover_orbits

    if (orbits := recover_orbits(rule)) is None:
        raise InputError(
            "the rule is not fully symmetric, so it has no orbits to work on: see `quadgen verify`"
        )
    # Digits that are stored node by node do not fit the orbits' rows.
    return replace(rule, orbits=orbits, precise=None)
