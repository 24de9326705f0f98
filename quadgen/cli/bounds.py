"""quadgen bounds"""

from dataclasses import replace
from typing import Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.inputs import read_rule
from quadgen.cli.common.messages import complain, print_json, print_table
from quadgen.cli.common.outputs import RuleOutput
from quadgen.elements.bounds import efficiency, equations, lower_bound, rests_on
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError

Record = dict[str, Any]


@click.command("bounds")
@click.argument("files", nargs=-1)
@options.element
@options.degrees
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
    frame: str | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Estimate the fewest nodes that a degree needs.

    Given FILES (rule files or text tables), it also shows their nodes and efficiency.

    \b
    Examples:
      quadgen bounds --elem tet --degree 1-40
      quadgen bounds tet_20.h5
    """
    if output is not None and len(files) != 1:
        raise InputError("-o writes a copy of a rule: give exactly one file")
    if not files:
        if element is None or degrees is None:
            raise InputError("give rule files, or --elem and --degree")
        shape = element_named(element)
        _show([_bound(shape, degree) for degree in options.degrees_in(degrees, shape)], as_json)
        return
    if degrees is not None and not (degrees.isdecimal() and len(degrees) < 10):
        raise InputError(f"with files, --degree is the one degree that they claim, not {degrees!r}")
    records = []
    for file in files:
        try:
            rule = read_rule(file, element=element, frame=frame, degree=int(degrees) if degrees else None)
        except InputError as error:
            complain(str(error))
            continue
        shape = element_named(rule.element)
        figures = {"nodes": rule.nodes, "efficiency": efficiency(shape.full, rule.degree, rule.nodes)}
        records.append({"file": file} | _bound(shape, rule.degree) | figures)
        if output is not None:
            recorded = {key: records[-1][key] for key in ("nodes", "lower_bound", "efficiency")}
            copy = replace(rule, provenance={**rule.provenance, "bounds": recorded})
            RuleOutput.prepare(output, rule, force, as_json).write(copy)
    if output != "-":
        _show(records, as_json)
    if len(records) < len(files):
        raise click.exceptions.Exit(2)


def _bound(element: Element, degree: int) -> Record:
    bound = lower_bound(element.full, degree)
    return {
        "element": element.name,
        "degree": degree,
        "equations": equations(element.full, degree),
        "lower_bound": bound.nodes,
        "orbits": {
            kind.name: count for kind, count in zip(element.full.orbit_types, bound.orbits, strict=True)
        },
        "rests_on": rests_on(element.full),
    }


def _show(records: list[Record], as_json: bool) -> None:
    if as_json:
        print_json(records)
        return
    for element in dict.fromkeys(record["element"] for record in records):
        rows = [_row(record) for record in records if record["element"] == element]
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        click.echo(f"The {element} bound rests on {rests_on(element_named(element).full)}.")


def _row(record: Record) -> Record:
    row: Record = {key: record[key] for key in ("file", "element", "degree", "equations") if key in record}
    row |= {"bound": record["lower_bound"], **record["orbits"]}
    if "nodes" in record:
        row |= {"nodes": record["nodes"], "efficiency": f"{record['efficiency']:.1%}"}
    return row
