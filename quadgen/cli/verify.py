"""quadgen verify"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.inputs import read_input
from quadgen.cli.common.messages import complain, print_json
from quadgen.cli.common.request_options import Stated, stating
from quadgen.cli.common.table_options import allow, weight_sum
from quadgen.elements.names import FULL
from quadgen.errors import InputError
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.kinds import switched_on
from quadgen.kinds.request import TOTAL

if TYPE_CHECKING:
    from fractions import Fraction

_Record = dict[str, Any]

_degree = click.option(
    "--degree", type=int, metavar="Q", help="The degree to check.  [default: the file's own]"
)


@click.command("verify")
@click.argument("files", nargs=-1, required=True)
@stating(options.element, _degree, options.space, options.kind)
@options.frame
@click.option(
    "--digits",
    type=click.IntRange(1, MAX_DIGITS),
    metavar="N",
    help="Check N digits in matching arithmetic, and fail a rule that has fewer.",
)
@click.option("--prove", is_flag=True, help="Also prove that an exact rule lies near, and say how near.")
@weight_sum
@allow
@options.as_json
def command(
    files: tuple[str, ...],
    stated: Stated,
    frame: str | None,
    digits: int | None,
    prove: bool,
    weight_sum: Fraction | None,
    allow: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check that rules are exact, positive, interior and symmetric.

    FILES are rule files or text tables, or - for standard input. It exits 1
    if a rule fails, and 2 if a file cannot be read; the others are still checked.

    \b
    Examples:
      quadgen verify rules/tet_40.h5 --prove
      quadgen verify their_table.txt --degree 8 --allow negative,boundary
      quadgen verify their_table.dat --sbp
      quadgen verify their_wedge.txt --space product
    """
    from quadgen.check.verify import allowances

    permitted = allowances(allow)
    claims = {"element": stated.element, "degree": stated.degree, "space": stated.space}
    records = []
    for file in files:
        try:
            record = _check(
                file, digits, prove, stated.switches, permitted, weight_sum, frame=frame, **claims
            )
        except InputError as error:
            complain(str(error))
            record = {"file": file, "ok": False, "error": str(error)}
        else:
            if not as_json:
                click.echo(verdict(record))
        records.append(record)
    if as_json:
        print_json(records)
    if not all(record["ok"] for record in records):
        raise click.exceptions.Exit(2 if any("error" in record for record in records) else 1)


def _check(
    file: str,
    digits: int | None,
    prove: bool,
    switches: Mapping[str, bool],
    allow: set[str],
    weight_sum: Fraction | None,
    **overrides: Any,
) -> _Record:
    from quadgen.check.verify import with_proof
    from quadgen.formats.reading import read_to_verify

    data, name = read_input(file)
    source = read_to_verify(data, name, weight_sum=weight_sum, **overrides)
    try:
        source = source.as_kind(switches)
        report = source.verify(digits=digits, allow=allow)
        if prove:
            report = with_proof(report, source.rule, allow)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return {
        "file": file,
        **asdict(report),
        "ok": report.ok,
        "read_as": source.reading,
        "warnings": source.warnings,
    }


def verdict(record: _Record) -> str:
    """One line for a good rule, and below it one for each fault."""
    degree = "degree" if record["space"] == TOTAL else f"{record['space']} degree"
    if record["exact_degree"] < 0:
        exactness = "exact to no degree"
    elif record["exact_degree"] >= record["degree"]:
        exactness = f"exact to {degree} {record['exact_degree']}"
    else:
        exactness = f"exact to {degree} {record['exact_degree']}, not {record['degree']}"
    properties = [("" if record[key] else "not ") + key for key in ("positive", "interior", "symmetric")]
    for purpose in (kind.purpose for kind in switched_on(record)):
        properties[1] = purpose.replace(" ", "-") if record["ok"] else f"checked for {purpose}"
    if record["symmetry"] != FULL:
        holds = not any(fault.startswith("asymmetric") for fault in (*record["failures"], *record["allowed"]))
        properties[-1] = f"{'' if holds else 'lacks its '}symmetry {record['symmetry']}"
    lines = [
        f"{record['file']}: {'ok' if record['ok'] else 'FAILED'}: {record['element']}, "
        f"{record['nodes']} nodes, {exactness}, {record['digits']} digits hold "
        f"(error {record['max_error']:.1e}), {', '.join(properties)}",
        *([f"read as: {record['read_as']}"] if record["read_as"] else []),
        *([f"proved: {record['proof']}"] if record["proved"] else []),
        *record["failures"],
        *(f"allowed, {fault}" for fault in record["allowed"]),
        *(f"warning: {warning}" for warning in record["warnings"]),
    ]
    return "\n  ".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
