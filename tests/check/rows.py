"""Orbits and longer digits with some of their numbers changed."""

from dataclasses import replace

from quadgen.elements.nodes import Nodes
from quadgen.kinds import request_for
from quadgen.quadrature.rule import from_orbits


def with_rows(stored, **columns):
    """A column that is None is dropped."""
    columns = {name: values for name, values in (stored.rows.columns | columns).items() if values is not None}
    return replace(stored, rows=Nodes.of(columns))


def rule_of(orbits, degree, stage, precise=None):
    request = request_for(orbits.element.name, degree, orbits.group.name)
    return from_orbits(orbits, request, stage, {}, precise)
