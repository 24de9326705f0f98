"""quadgen bounds"""

from dataclasses import replace
from typing import Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import complain, print_json, print_table
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.kinds import switches_of
from quadgen.kinds.request import Request

_Record = dict[str, Any]


@click.command("bounds")
@click.argument("files", nargs=-1)
@options.degrees
@stating(options.element, options.symmetry, options.kind)
@options.frame
@click.option(
    "-o", "--output", metavar="FILE", help="Write a copy of the rule with its bound and efficiency recorded."
)
@options.force
@options.as_json
def command(
    files: tuple[str, ...],
    stated: Stated,
    degrees: str | None,
    frame: str | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Estimate the fewest nodes that a degree needs.

    Given FILES (rule files or text tables), it also shows their nodes and efficiency.
    With --symmetry any, it shows the group whose bound is least.
    Where a kind of rule has no bound, it counts the equations.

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
        if stated.element is None or degrees is None:
            raise InputError(f"give rule files, or {stated.needed}")
        wanted = options.degrees_in(degrees, element_named(stated.element))
        highest = stated.request(degree=wanted[-1])
        highest = highest if highest.is_built else highest.within_limits()
        _show([_counted(highest.at(degree)) for degree in wanted], stated.symmetry, as_json)
        return
    if degrees is not None and not (degrees.isdecimal() and len(degrees) < 10):
        raise InputError(f"with files, --degree is the one degree that they claim, not {degrees!r}")
    from quadgen.cli.common.inputs import read_rule
    from quadgen.cli.common.outputs import RuleOutput
    from quadgen.quadrature.rule import request_of

    records = []
    for file in files:
        try:
            rule = read_rule(file, stated._replace(degree=int(degrees) if degrees else None), frame)
            record, remark = _counted(request_of(rule).under(stated.symmetry or rule.symmetry))
        except InputError as error:
            complain(str(error))
            continue
        bound = record["lower_bound"]
        figures = {"nodes": rule.nodes, "efficiency": bound and bound / rule.nodes}
        records.append(({"file": file} | record | figures, remark))
        if output is not None:
            recorded = {key: records[-1][0][key] for key in ("nodes", "lower_bound", "efficiency")}
            copy = replace(rule, provenance={**rule.provenance, "bounds": recorded})
            RuleOutput.prepare(output, rule, force, as_json).write(copy)
    if output != "-":
        _show(records, stated.symmetry, as_json)
    if len(records) < len(files):
        raise click.exceptions.Exit(2)


def _counted(request: Request) -> tuple[_Record, str]:
    record, remark = request.counting()
    return {"element": request.element, "degree": request.degree, **record, **switches_of(request)}, remark


def _show(records: list[tuple[_Record, str]], asked: str | None, as_json: bool) -> None:
    """A table for each element, kind and group, or under "any" for each element."""
    if as_json:
        print_json([record for record, _ in records])
        return
    tables: dict[tuple[str, str, str], list[_Record]] = {}
    for record, remark in records:
        symmetry = asked or record["symmetry"]
        tables.setdefault((record["element"], symmetry, remark), []).append(_row(record, symmetry))
    for (*_, remark), rows in tables.items():
        print_table(list(rows[0]), [list(row.values()) for row in rows])
        click.echo(remark)


def _row(record: _Record, symmetry: str) -> _Record:
    keys = ("file", "element", "order", "degree", *["symmetry"] * (symmetry != FULL))
    row: _Record = {key: record[key] for key in keys if key in record}
    row |= {key.removesuffix("_equations"): record[key] for key in record if key.endswith("equations")}
    row["bound"], orbits = record["lower_bound"], record["orbits"] or {}
    row |= (
        {"orbits": " ".join(f"{n}*{name}" for name, n in orbits.items() if n) or None}
        if symmetry == ANY
        else orbits
    )
    if "nodes" in record:
        row |= {
            "nodes": record["nodes"],
            "efficiency": record["efficiency"] and f"{record['efficiency']:.1%}",
        }
    return {key: value for key, value in row.items() if value is not None}
