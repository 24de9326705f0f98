"""quadgen list"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import print_json, print_table
from quadgen.cli.common.outputs import describe
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.errors import RuleUnavailableError

if TYPE_CHECKING:
    from quadgen.quadrature import Rule

# Each JSON key's heading and number format in the table.
_COLUMNS = {
    "element": ("element", ""),
    "degree": ("degree", ""),
    "symmetry": ("symmetry", ""),
    "nodes": ("nodes", ""),
    "lower_bound": ("bound", ""),
    "efficiency": ("efficiency", ".1%"),
    "smallest_weight": ("smallest weight", ".1e"),
    "smallest_coordinate": ("to boundary", ".1e"),
    "wave_error": ("wave error", ".2e"),
}


@click.command("list")
@options.element
@options.degrees
@options.symmetry
@options.as_json
def command(element: str | None, degrees: str | None, symmetry: str | None, as_json: bool) -> None:
    """Show the catalogue of rules that ship with quadgen.

    A row is the rule that a look-up gives, and one that serves several degrees is shown once.

    The smallest weight is a share of the volume. The distance to the boundary is the smallest barycentric
    coordinate. The wave error is the error on plane waves, and ranks rules of equal degree and count.

    \b
    Examples:
      quadgen list --elem tet --degree 1-20
      quadgen list --elem hex --degree 1-15 --symmetry any
    """
    from quadgen import catalog

    symmetry = symmetry or FULL
    elements = [element_named(element)] if element else [e for e in ELEMENTS if symmetry in (ANY, *e.names)]
    widest = max(elements, key=lambda shape: shape.max_degree)
    wanted = range(1, widest.max_degree + 1) if degrees is None else options.degrees_in(degrees, widest)
    rules = {}
    for shape in elements:
        with suppress(RuleUnavailableError):
            for degree in wanted:
                path, rules[path] = catalog.find(shape.name, degree, symmetry)
    if not rules:
        # This raises the error that names the remedy.
        catalog.rule(widest.name, wanted[0], symmetry)
    if as_json:
        print_json(
            [_record(rule, path, ["file", *_COLUMNS, "next_degree_error"]) for path, rule in rules.items()]
        )
    else:
        keys = [key for key in _COLUMNS if key != "symmetry" or symmetry != FULL]
        records = (_record(rule, path, keys) for path, rule in rules.items())
        rows = [[format(record[key], _COLUMNS[key][1]) for key in keys] for record in records]
        print_table([_COLUMNS[key][0] for key in keys], rows)


def _record(rule: Rule, path: Path, keys: list[str]) -> dict[str, Any]:
    from quadgen.check.quality import quality

    record, measures = describe(rule, str(path)), quality(rule)
    return {key: record[key] if key in record else getattr(measures, key) for key in keys}
