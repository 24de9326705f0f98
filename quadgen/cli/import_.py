"""quadgen import"""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from quadgen.cli.common import options
from quadgen.cli.common.inputs import read_input
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.cli.common.table_options import allow, tolerance, weight_sum
from quadgen.errors import InputError

if TYPE_CHECKING:
    from fractions import Fraction

_degree = click.option(
    "--degree", type=int, metavar="Q", help="The degree that the table claims.  [default: inferred]"
)


@click.command("import")
@click.argument("table")
@stating(options.element, _degree, options.kind)
@options.frame
@weight_sum
@tolerance
@allow
@options.output
@options.force
@options.as_json
def command(
    table: str,
    stated: Stated,
    frame: str | None,
    weight_sum: Fraction | None,
    tolerance: float | None,
    allow: tuple[str, ...],
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Convert a text table to a rule file, recovering its orbits.

    TABLE is a file, or - for standard input. Its numbers are kept as printed.
    A table that fails `verify` is converted all the same, with exit 1.

    \b
    Example:
      quadgen import their_table.txt -o rule.h5
    """
    from quadgen.check.verify import allowances
    from quadgen.formats.hdf5 import is_hdf5
    from quadgen.formats.reading import only_part, read_to_verify

    permitted = allowances(allow)
    data, name = read_input(table)
    if is_hdf5(data):
        raise InputError(f"{name} is a rule file already, and no table")
    source = read_to_verify(
        only_part(data, name),
        name,
        element=stated.element,
        frame=frame,
        degree=stated.degree,
        weight_sum=weight_sum,
    )
    source = source.as_kind(stated.switches, stated.degree)
    destination = RuleOutput.prepare(output, source.rule, force, as_json)
    report = source.verify(allow=permitted, tolerance=tolerance)
    destination.write(source.rule)
    note(f"{name}: read as {source.reading}")
    for fault in (*report.failures, *(f"allowed, {fault}" for fault in report.allowed)):
        note(f"{name}: {fault}")
    for warning in source.warnings:
        note(f"{name}: warning: {warning}")
    destination.report(
        source.rule, ok=report.ok, failures=report.failures, read_as=source.reading, warnings=source.warnings
    )
    if not report.ok:
        raise click.exceptions.Exit(1)
