"""quadgen bounds"""

from dataclasses import replace
from typing import Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import complain, print_json, print_table
from quadgen.elements.bounds import equations, lower_bound, rests_on, type_counts
from quadgen.elements.names import ANY, FULL
from quadgen.elements.request import Request
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError

Record = dict[str, Any]


@click.command("bounds")
@click.argument("files", nargs=-1)
@options.element
@options.degrees
@options.symmetry
@options.sbp
@options.frame
@click.option(
    "-o", "--output", metavar="FILE", help="Write a copy of the rule with its bound and efficiency recorded."
)
@options.force
@options.as_json
def command(
    files: tuple[str, ...],
    element: str | None,
    degrees: str | None,
    symmetry: str | None,
    sbp: bool | None,
    frame: str | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Estimate the fewest nodes that a degree needs.

    Given FILES (rule files or text tables), it also shows their nodes and efficiency.
    With --symmetry any, it shows the group whose bound is least.
    For a summation-by-parts rule it counts the equations, and has no bound.

    \b
    Examples:
      quadgen bounds --elem tet --degree 1-40
      quadgen bounds --elem hex --degree 1-15 --symmetry any
      quadgen bounds --elem tet --degree 1-20 --sbp
      quadgen bounds tet_20.h5
    """
    if output is not None and len(files) != 1:
        raise InputError("-o writes a copy of a rule: give exactly one file")
    if not files:
        if element is None or degrees is None:
            raise InputError("give rule files, or --elem and --degree")
        shape = element_named(element)
        wanted = options.degrees_in(degrees, shape)
        highest = Request(element, wanted[-1], symmetry or FULL, sbp=bool(sbp))
        highest = highest if sbp else highest.within_limits()
        _show([_bound(highest.at(degree)) for degree in wanted], symmetry, as_json)
        return
    if degrees is not None and not (degrees.isdecimal() and len(degrees) < 10):
        raise InputError(f"with files, --degree is the one degree that they claim, not {degrees!r}")
    from quadgen.cli.common.inputs import read_rule
    from quadgen.cli.common.outputs import RuleOutput

    records = []
    for file in files:
        try:
            rule = read_rule(file, element=element, frame=frame, degree=int(degrees) if degrees else None)
            record = _bound(
                Request(rule.element, rule.degree, symmetry or rule.symmetry, sbp=sbp or rule.sbp)
            )
        except InputError as error:
            complain(str(error))
            continue
        bound = record["lower_bound"]
        figures = {"nodes": rule.nodes, "efficiency": bound and bound / rule.nodes}
        records.append({"file": file} | record | figures)
        if output is not None:
            recorded = {key: records[-1][key] for key in ("nodes", "lower_bound", "efficiency")}
            copy = replace(rule, provenance={**rule.provenance, "bounds": recorded})
            RuleOutput.prepare(output, rule, force, as_json).write(copy)
    if output != "-":
        _show(records, symmetry, as_json)
    if len(records) < len(files):
        raise click.exceptions.Exit(2)


def _bound(request: Request) -> Record:
    if request.sbp:
        return _sbp_equations(request)
    group, degree = request.bounding_group, request.degree
    bound = lower_bound(group, degree)
    return {
        "element": request.element,
        "degree": degree,
        "symmetry": group.name,
        "equations": equations(group, degree),
        "lower_bound": bound.nodes,
        "orbits": {kind.name: count for kind, count in zip(type_counts(group), bound.orbits, strict=True)},
        "rests_on": rests_on(group),
        "sbp": False,
    }


def _sbp_equations(request: Request) -> Record:
    """A product is built from its factors, and so has none of its own."""
    request.check_kind()
    shape, degree = request.shape, request.degree
    volume = facet = None
    if shape.is_simplex and shape.dimension > 1:
        volume, facet = equations(shape.full, degree), equations(shape.facet_shape.full, degree + degree % 2)
    return {
        "element": request.element,
        "degree": degree,
        "symmetry": request.symmetry,
        "equations": volume and facet and volume + facet,
        "volume_equations": volume,
        "facet_equations": facet,
        **dict.fromkeys(["lower_bound", "orbits", "rests_on"]),
        "sbp": True,
    }


def _show(records: list[Record], asked: str | None, as_json: bool) -> None:
    """A table for each element and group, or under "any" for each element."""
    if as_json:
        print_json(records)
        return
    tables: dict[tuple[str, str, bool], list[Record]] = {}
    for record in records:
        tables.setdefault((record["element"], asked or record["symmetry"], record["sbp"]), []).append(record)
    for (element, symmetry, sbp), members in tables.items():
        if sbp:
            _show_sbp(members)
            continue
        rows = [_row(record, symmetry) for record in members]
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        # The smaller groups share one basis, and under "any" the table rests on it too.
        basis = rests_on(element_named(element).groups[-1]) if symmetry == ANY else members[0]["rests_on"]
        click.echo(f"The {element} bound rests on {basis}.")


def _show_sbp(records: list[Record]) -> None:
    names = ("file", "element", "degree", "equations", "volume_equations", "facet_equations", "nodes")
    keys = [key for key in names if records[0].get(key) is not None]
    print_table([key.removesuffix("_equations") for key in keys], [[r[key] for key in keys] for r in records])
    built = (
        "" if "equations" in keys else " This one is built from Lobatto rules, with no equations of its own."
    )
    click.echo(
        f"quadgen has no bound on the nodes of a summation-by-parts rule.{built} "
        "`quadgen list --sbp` shows the catalogue's beside the published ones."
    )


def _row(record: Record, symmetry: str) -> Record:
    keys = ("file", "element", "degree", *["symmetry"] * (symmetry != FULL), "equations")
    row: Record = {key: record[key] for key in keys if key in record} | {"bound": record["lower_bound"]}
    orbits = record["orbits"]
    row |= (
        {"orbits": " ".join(f"{n}*{name}" for name, n in orbits.items() if n)} if symmetry == ANY else orbits
    )
    if "nodes" in record:
        row |= {"nodes": record["nodes"], "efficiency": f"{record['efficiency']:.1%}"}
    return row
