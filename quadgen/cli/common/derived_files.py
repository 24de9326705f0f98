"""The rule that `export`, `list` and `plot` are about."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from quadgen.cli.common.inputs import read_rule, refuse_frame
from quadgen.cli.common.request_options import Stated
from quadgen.elements.names import ANY
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule


def chosen_rule(source: str | None, stated: Stated, frame: str | None = None) -> Rule:
    """The biunit rule in a file, or else the catalogue's. It has at least what is stated."""
    from quadgen.catalogue import lookup
    from quadgen.quadrature.rule import in_space, request_of
    from quadgen.quadrature.symmetry import group_held

    if source is None:
        if not stated.is_complete:
            raise click.UsageError(f"name a rule: give a FILE, or both {stated.needed}")
        refuse_frame(frame)
        return lookup.find(stated.request()).rule
    rule = read_rule(source, stated._replace(degree=None), frame)
    degree, symmetry = stated.degree, stated.symmetry
    # Nothing here would check a new claim, so the degree stays the rule's own.
    if degree is not None and degree > rule.degree:
        raise InputError(f"{source} holds a rule of degree {rule.degree}, not {degree}")
    if symmetry is not None:
        held = group_held(rule)
        if held.element.symmetry_named(symmetry) != ANY and not held.includes(held.element.group(symmetry)):
            raise InputError(f"{source} holds a rule with symmetry {held.name}, not {symmetry}")
    if reason := request_of(rule).falls_short_of(request_of(in_space(rule, stated.space))):
        raise InputError(
            f"{source} {reason}; `quadgen refine --space {stated.space}` checks and marks one that is"
        )
    return in_space(rule, stated.space).to_frame("biunit")
