"""quadgen list"""

from pathlib import Path
from typing import Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import print_json, print_table
from quadgen.elements.bounds import efficiency, lower_bound
from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import RuleUnavailableError

# Each JSON key's heading and number format in the table.
_COLUMNS = {
    "element": ("element", ""),
    "degree": ("degree", ""),
    "nodes": ("nodes", ""),
    "lower_bound": ("bound", ""),
    "efficiency": ("efficiency", ".1%"),
    "smallest_weight": ("smallest weight", ".1e"),
    "smallest_coordinate": ("to boundary", ".1e"),
    "next_degree_error": ("next-degree error", ".2e"),
}


@click.command("list")
@options.element
@options.degrees
@options.as_json
def command(element: str | None, degrees: str | None, as_json: bool) -> None:
    """Show the catalogue of rules that ship with quadgen.

    The smallest weight is a share of the volume. The distance to the boundary is the smallest barycentric
    coordinate. The next-degree error is the 2-norm of the moment error one degree up.

    \b
    Example:
      quadgen list --elem tet --degree 1-20
    """
    from quadgen import catalog

    elements = [element_named(element)] if element else ELEMENTS
    widest = max(elements, key=lambda shape: shape.max_degree)
    wanted = None if degrees is None else options.degrees_in(degrees, widest)
    records = [
        _record(shape, degree, path)
        for shape in elements
        for degree, path in catalog.files(shape.name).items()
        if wanted is None or degree in wanted
    ]
    if not records:
        # Past the catalogue, this raises the error that names the remedy.
        catalog.rule(widest.name, wanted[0] if wanted else 1)
        raise RuleUnavailableError(f"the catalogue has no rule of degree {degrees}")
    if as_json:
        print_json(records)
    else:
        rows = [[format(record[key], style) for key, (_, style) in _COLUMNS.items()] for record in records]
        print_table([heading for heading, _ in _COLUMNS.values()], rows)


def _record(element: Element, degree: int, path: Path) -> dict[str, Any]:
    from quadgen import catalog
    from quadgen.check.quality import quality

    rule = catalog.stored(element.name, degree)
    measures = quality(rule)
    return {
        "file": str(path),
        "element": rule.element,
        "degree": rule.degree,
        "nodes": rule.nodes,
        "lower_bound": lower_bound(element.full, rule.degree).nodes,
        "efficiency": efficiency(element.full, rule.degree, rule.nodes),
        "smallest_weight": measures.smallest_weight,
        "smallest_coordinate": measures.smallest_coordinate,
        "next_degree_error": measures.next_degree_error,
    }
