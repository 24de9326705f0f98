"""quadgen groups"""

from typing import Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import print_json, print_table
from quadgen.elements.bounds import equations, lower_bound, max_degree
from quadgen.elements.shapes import ELEMENTS, Group, element_named

# Each JSON key's heading in the table.
_COLUMNS = {
    "element": "element",
    "name": "name",
    "order": "order",
    "max_degree": "highest degree",
    "equations": "equations",
    "lower_bound": "bound",
    "description": "what it is",
}


@click.command("groups")
@options.element
@click.option("--degree", type=int, metavar="Q", help="Add the equations and the bound at this degree.")
@options.as_json
def command(element: str | None, degree: int | None, as_json: bool) -> None:
    """List the symmetry groups that --symmetry names.

    They are all the subgroups of an element's symmetries, up to conjugacy.

    \b
    Examples:
      quadgen groups --elem hex
      quadgen groups --elem hex --degree 16
    """
    elements = [element_named(element)] if element else list(ELEMENTS)
    if degree is not None:
        max(elements, key=lambda shape: shape.max_degree).check_degree(degree)
        elements = [shape for shape in elements if degree <= shape.max_degree]
    records = [_record(group, degree) for shape in elements for group in shape.groups]
    if as_json:
        print_json(records)
        return
    keys = [key for key in _COLUMNS if key in records[0] and (key != "element" or not element)]
    words = [index for index, key in enumerate(keys) if isinstance(records[0][key], str)]
    print_table([_COLUMNS[key] for key in keys], [[record[key] for key in keys] for record in records], words)


def _record(group: Group, degree: int | None) -> dict[str, Any]:
    generators, words = group.element.names[group.name]
    record = {
        "element": group.element.name,
        "name": group.name,
        "order": group.order,
        "max_degree": max_degree(group),
        "description": words,
        "generators": generators.split(),
    }
    if degree is not None:
        bound = lower_bound(group, degree).nodes
        record |= {"degree": degree, "equations": equations(group, degree), "lower_bound": bound}
    return record
