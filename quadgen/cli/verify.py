"""quadgen verify"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options
from quadgen.cli.common.inputs import read_input
from quadgen.cli.common.messages import complain, print_json
from quadgen.cli.common.request_options import Stated, stating
from quadgen.cli.common.table_options import allow, tolerance, weight_sum
from quadgen.elements.names import FULL
from quadgen.errors import InputError
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.kinds import switched_on
from quadgen.kinds.request import TOTAL

if TYPE_CHECKING:
    from fractions import Fraction

    from quadgen.formats.libraries import Part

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
@tolerance
@allow
@options.as_json
def command(
    files: tuple[str, ...],
    stated: Stated,
    frame: str | None,
    digits: int | None,
    prove: bool,
    weight_sum: Fraction | None,
    tolerance: float | None,
    allow: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check that rules are exact, positive, interior and symmetric.

    FILES are rule files or text tables, or - for standard input. One may hold
    many rules: JSON Lines, a JSON list, or blocks of text under headings. It exits 1
    if a rule fails, and 2 if one cannot be read; the others are still checked.

    \b
    Examples:
      quadgen verify rules/tet_40.h5 --prove
      quadgen verify their_table.txt --degree 8 --allow negative,boundary
      ./print_my_rules | quadgen verify - --tolerance 1e-12
      quadgen verify their_table.dat --sbp
      quadgen verify their_element.txt --lumped
      quadgen verify their_wedge.txt --space product
    """
    from quadgen.check.tolerance import check_tolerance
    from quadgen.check.verify import allowances, with_proof
    from quadgen.formats.reading import read_to_verify

    permitted = allowances(allow)
    check_tolerance(tolerance)
    claims: dict[str, Any] = {"element": stated.element, "degree": stated.degree, "space": stated.space}

    def check(part: Part, name: str) -> _Record:
        source = read_to_verify(part, name, weight_sum=weight_sum, frame=frame, **claims)
        try:
            source = source.as_kind(stated.switches, stated.degree)
            report = source.verify(digits=digits, allow=permitted, tolerance=tolerance)
            if prove:
                report = with_proof(report, source.rule, permitted)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        return {**asdict(report), "ok": report.ok, "read_as": source.reading, "warnings": source.warnings}

    records = []
    for record in (record for file in files for record in _records(file, check)):
        if "error" in record:
            complain(record["error"])
        elif not as_json:
            click.echo(verdict(record))
        records.append(record)
    if as_json:
        print_json(records)
    elif any("name" in record for record in records):
        click.echo(_summary(records))
    if not all(record["ok"] for record in records):
        raise click.exceptions.Exit(2 if any("error" in record for record in records) else 1)


def _records(file: str, check: Callable[[Part, str], _Record]) -> Iterator[_Record]:
    """One for each rule of the file. Only those of a library have a `name`."""
    from quadgen.formats.reading import split

    try:
        data, source = read_input(file)
        parts = split(data, source)
    except InputError as error:
        yield {"file": file, "ok": False, "error": str(error)}
        return
    for part in parts:
        record = {"file": file, "name": part.name} if part.name else {"file": file}
        try:
            yield record | check(part, f"{source}: {part.name}" if part.name else source)
        except InputError as error:
            yield record | {"ok": False, "error": str(error)}


def _summary(records: list[_Record]) -> str:
    unread = [record for record in records if "error" in record]
    failed = [record for record in records if not record["ok"] and "error" not in record]
    passed = len(records) - len(failed) - len(unread)
    count = f"{len(records)} rule{'s' * (len(records) > 1)}"
    lines = [f"{count}: {passed} ok, {len(failed)} failed, {len(unread)} unreadable"]
    for outcome, own in ("failed", failed), ("unreadable", unread):
        lines += [f"{outcome}: {_label(record)}" for record in own]
    return _indented(lines)


def _label(record: _Record) -> str:
    if "name" not in record:
        return str(record["file"])
    return str(record["name"]) if record["file"] == "-" else f"{record['file']}: {record['name']}"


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
    if record["order"]:
        properties[1] += f" at order {record['order']}"
    if record["symmetry"] != FULL:
        holds = not any(fault.startswith("asymmetric") for fault in (*record["failures"], *record["allowed"]))
        properties[-1] = f"{'' if holds else 'lacks its '}symmetry {record['symmetry']}"
    within = f", tolerance {record['tolerance']:g}" if record["tolerance"] else ""
    lines = [
        f"{_label(record)}: {'ok' if record['ok'] else 'FAILED'}: {record['element']}, "
        f"{record['nodes']} nodes, {exactness}, {record['digits']} digits hold "
        f"(error {record['max_error']:.1e}{within}), {', '.join(properties)}",
        *([f"read as: {record['read_as']}"] if record["read_as"] else []),
        *([f"proved: {record['proof']}"] if record["proved"] else []),
        *record["failures"],
        *(f"allowed, {fault}" for fault in record["allowed"]),
        *(f"warning: {warning}" for warning in record["warnings"]),
    ]
    return _indented(lines)


def _indented(lines: list[str]) -> str:
    return "\n  ".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
