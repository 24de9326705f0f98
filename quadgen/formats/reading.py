"""From bytes to a rule, whichever format they are in."""

from dataclasses import replace

from quadgen.elements.frames import frame_named
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats import hdf5
from quadgen.quadrature import Rule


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
    if frame is not None and frame_named(frame) != rule.frame:
        raise InputError(f"{name} is a rule file, whose frame is always {rule.frame}, not {frame}")
    if degree is None:
        return rule
    return replace(rule, degree=element_named(rule.element).check_degree(degree))
