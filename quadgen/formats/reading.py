"""From bytes to a rule, whichever format they are in."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from quadgen.elements.frames import volume
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats import hdf5
from quadgen.quadrature.rule import Rule, in_space

if TYPE_CHECKING:
    from quadgen.formats.tables import Table


def read(
    data: bytes, name: str, *, weight_sum: Fraction | None = None, space: str | None = None, **overrides: Any
) -> Table:
    """`parse`, with what it takes to verify the rule as its file presents it. `space` replaces its claim."""
    from quadgen.check.nodes import Origin
    from quadgen.formats.tables.table import Table, check_weight_sum, read_table

    if not hdf5.is_hdf5(data):
        table = read_table(data, name, weight_sum=weight_sum, **overrides)
        return replace(table, rule=in_space(table.rule, space))
    rule = in_space(parse(data, name, **overrides), space)
    element = element_named(rule.element)
    total = volume(element, rule.frame)
    return Table(rule, Origin(element, rule.frame, float(total)), tuple(check_weight_sum(total, weight_sum)))


def parse(
    data: bytes, name: str, *, element: str | None = None, frame: str | None = None, degree: int | None = None
) -> Rule:
    """A rule file states its element and frame, so those must agree with it. `degree` replaces its claim."""
    if not hdf5.is_hdf5(data):
        from quadgen.formats.tables import read_table

        return read_table(data, name, element=element, frame=frame, degree=degree).rule
    rule = hdf5.decode(data, name)
    if element is not None and element_named(element).name != rule.element:
        raise InputError(f"{name} holds a {rule.element} rule, not a {element_named(element).name} rule")
    if frame is not None and str(frame).strip().lower() != rule.frame:
        raise InputError(f"{name} is a rule file, whose frame is always {rule.frame}, not {frame}")
    if degree is None:
        return rule
    return replace(rule, degree=element_named(rule.element).check_degree(degree))
