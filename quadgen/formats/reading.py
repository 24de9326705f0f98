"""From bytes to a rule, whichever format they are in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from quadgen.elements.frames import volume
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats import hdf5
from quadgen.quadrature.rule import Rule, in_space

if TYPE_CHECKING:
    from quadgen.formats.libraries import Part
    from quadgen.formats.source import Table


def read(data: bytes, name: str, *, switches: Mapping[str, bool] | None = None, **overrides: Any) -> Table:
    """A rule to work with. If `switches` or its file calls for facet weights, it has them or is refused."""
    table = read_to_verify(only_part(data, name), name, **overrides)
    try:
        table = table.as_kind(switches or {}, overrides.get("degree"))
        if table.refusal:
            raise InputError(table.refusal)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return table


def split(data: bytes, name: str) -> list[Part]:
    """A part for each rule that the file holds."""
    from quadgen.formats.libraries import parts_of

    try:
        return parts_of(data)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def only_part(data: bytes, name: str) -> Part:
    first, *others = split(data, name)
    if others:
        raise InputError(
            f"{name}: the file holds {len(others) + 1} rules, and only `quadgen verify` takes more than one: "
            "save the one you want in a file of its own"
        )
    return first


def read_to_verify(
    part: Part, name: str, *, weight_sum: Fraction | None = None, space: str | None = None, **overrides: Any
) -> Table:
    """The rule as its file presents it, whatever its faults. `space` replaces its claim."""
    from quadgen.check.findings import origin_of
    from quadgen.formats.source import Table, check_weight_sum

    if isinstance(part.content, bytes) and hdf5.is_hdf5(part.content):
        rule = parse(part.content, name, **overrides)
        total = volume(element_named(rule.element), rule.frame)
        table = Table(rule, origin_of(rule), tuple(check_weight_sum(total, weight_sum)))
    else:
        from quadgen.formats.tables import read_table

        table = read_table(part.content, name, first_line=part.first_line, weight_sum=weight_sum, **overrides)
    return replace(table, rule=in_space(table.rule, space))


def parse(
    data: bytes,
    name: str,
    *,
    element: str | None = None,
    frame: str | None = None,
    degree: int | None = None,
    switches: Mapping[str, bool] | None = None,
) -> Rule:
    """A rule file states its element and frame, so those must agree with it. `degree` replaces its claim.

    It is of the kind that `switches` ask for: any weights that it lacks are found, or else InputError.
    """
    if any((switches or {}).values()) or not hdf5.is_hdf5(data):
        return read(data, name, element=element, frame=frame, degree=degree, switches=switches).rule
    rule = hdf5.decode(data, name)
    if element is not None and element_named(element).name != rule.element:
        raise InputError(f"{name} holds a {rule.element} rule, not a {element_named(element).name} rule")
    if frame is not None and str(frame).strip().lower() != rule.frame:
        raise InputError(f"{name} is a rule file, whose frame is always {rule.frame}, not {frame}")
    if degree is None:
        return rule
    return replace(rule, degree=element_named(rule.element).check_degree(degree))
