"""quadgen list"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import print_json, print_table
from quadgen.cli.common.outputs import describe
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.names import ANY, FULL
from quadgen.elements.request import TOTAL
from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import InputError, RuleUnavailableError

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule

# Each JSON key's heading and number format in the table.
_COLUMNS = {
    "element": ("element", ""),
    "degree": ("degree", ""),
    "symmetry": ("symmetry", ""),
    "space": ("space", ""),
    "nodes": ("nodes", ""),
    "lower_bound": ("bound", ""),
    "efficiency": ("efficiency", ".1%"),
    "smallest_weight": ("smallest weight", ".1e"),
    "smallest_coordinate": ("to boundary", ".1e"),
    "wave_error": ("wave error", ".2e"),
}
_SBP_COLUMNS = {
    "element": ("element", ""),
    "degree": ("degree", ""),
    "order": ("order", ""),
    "nodes": ("nodes", ""),
    "facet_nodes": ("facet nodes", ""),
    "spectral_radius": ("spectral radius", ".1f"),
    "work": ("work", ".0f"),
    "published_nodes": ("published: nodes", ""),
    "published_spectral_radius": ("radius", ".1f"),
    "published_work": ("work", ".0f"),
    "work_ratio": ("ratio", ".2f"),
}


@click.command("list")
@options.degrees
@stating(options.element, options.symmetry, options.space, options.sbp)
@options.as_json
def command(stated: Stated, degrees: str | None, as_json: bool) -> None:
    """Show the catalogue of rules that ship with quadgen.

    A row is the rule that a look-up gives, and one that serves several degrees is shown once.

    The smallest weight is a share of the volume. The distance to the boundary is the smallest barycentric
    coordinate. The wave error is the error on plane waves, and ranks rules of equal degree and count.

    With --sbp, work is nodes times spectral radius, and the published rule is the one with the least work
    at that degree or a higher one.

    \b
    Examples:
      quadgen list --elem tet --degree 1-20
      quadgen list --elem hex --degree 1-15 --symmetry any
      quadgen list --elem prism --degree 1-15 --space product
      quadgen list --elem tet --sbp
    """
    from quadgen.catalogue import lookup

    element, symmetry = stated.element, stated.symmetry or FULL
    elements = [element_named(element)] if element else [e for e in ELEMENTS if symmetry in (ANY, *e.names)]
    if stated.sbp:
        elements = [shape for shape in elements if _has_sbp(stated, shape)] or elements
    widest = max(elements, key=lambda shape: shape.max_degree)
    wanted = range(1, widest.max_degree + 1) if degrees is None else options.degrees_in(degrees, widest)
    found = {}
    for shape in elements:
        with suppress(RuleUnavailableError):
            for degree in wanted:
                path, rule = lookup.find(stated.request(element=shape.name, degree=degree))
                found[path or (rule.element, rule.degree, rule.nodes)] = path, rule
    if not found:
        # This raises the error that names the remedy.
        lookup.find(stated.request(element=widest.name, degree=wanted[0]))
    columns = _SBP_COLUMNS if stated.sbp else _COLUMNS
    if as_json:
        more = (
            ["symmetry", "space", "lower_bound", "efficiency", "smallest_weight"]
            if stated.sbp
            else ["next_degree_error"]
        )
        print_json([_record(*each, ["file", *columns, *more, "sbp"]) for each in found.values()])
        return
    default = {"symmetry": symmetry == FULL, "space": stated.space in (None, TOTAL)}
    keys = [key for key in columns if not default.get(key)]
    records = (_record(*each, keys) for each in found.values())
    rows = [["-" if r[key] is None else format(r[key], columns[key][1]) for key in keys] for r in records]
    print_table([columns[key][0] for key in keys], rows)


def _has_sbp(stated: Stated, shape: Element) -> bool:
    try:
        stated.request(element=shape.name, degree=1).check_kind()
    except InputError:
        return False
    return True


def _record(path: Path | None, rule: Rule, keys: list[str]) -> dict[str, Any]:
    from quadgen.check.exactness import next_degree_error
    from quadgen.quadrature.merit import quality

    record, measures = describe(rule, None if path is None else str(path)), quality(rule)
    if "next_degree_error" in keys:
        record["next_degree_error"] = next_degree_error(rule)
    if rule.sbp:
        record |= _sbp_figures(rule, measures.spectral_radius)
    return {key: record[key] if key in record else getattr(measures, key) for key in keys}


def _sbp_figures(rule: Rule, radius: float | None) -> dict[str, Any]:
    """A product has no spectral radius here: that is defined on a mesh of simplices."""
    from quadgen.catalogue.published import least_work
    from quadgen.quadrature.operators import order_of

    assert rule.facet_weights is not None
    work, theirs = radius and rule.nodes * radius, least_work(rule.element, rule.degree)
    return {
        "order": order_of(rule),
        "facet_nodes": int((rule.facet_weights != 0).sum(axis=1).max()),
        "work": work,
        **{
            f"published_{key}": theirs and getattr(theirs, key)
            for key in ("nodes", "spectral_radius", "work")
        },
        "work_ratio": work / theirs.work if work and theirs else None,
    }
