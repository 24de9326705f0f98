"""quadgen refine"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from quadgen.cli.common import options
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_input
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.refine.limits import MAX_DIGITS

if TYPE_CHECKING:
    from quadgen.check.findings import Origin
    from quadgen.check.verify import Report
    from quadgen.quadrature.rule import Rule

_PROPERTIES = ("positive", "interior", "symmetric", "distinct")


@click.command("refine")
@click.argument("file")
@click.option(
    "--digits",
    type=click.IntRange(1, MAX_DIGITS),
    default=40,
    show_default=True,
    metavar="N",
    help="Significant digits to reach.",
)
@stating(options.element, options.degree, options.space, options.kind)
@options.frame
@options.output
@options.force
@options.as_json
def command(
    file: str,
    digits: int,
    stated: Stated,
    frame: str | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Polish a rule to many digits.

    FILE is a rule file, a text table, or - for standard input. A table with
    few digits, or with one mistyped, is restored. The report says how far
    its numbers moved.

    \b
    Examples:
      quadgen refine rules/tri_20.h5 --digits 128 -o tri_20_long.h5
      quadgen refine their_table.txt --degree 8 -o restored.h5
      quadgen refine their_table.dat --sbp -o restored_sbp.h5
    """
    given, before, origin = _read(file, stated, frame)
    from quadgen.quadrature.rule import request_of

    destination = RuleOutput.prepare(output, given, force, as_json)
    for fault in before.failures:
        note(f"before refining, {fault}")
    with show_progress(request_of(given)) as progress:
        from quadgen.check.precise import check_digits
        from quadgen.check.verify import examine
        from quadgen.generate.refine.movement import movement
        from quadgen.generate.refine.refine import refine

        rule = refine(given, digits, progress=progress)
        checked, after = check_digits(rule, digits), examine(replace(rule, precise=None))
    if not checked.ok:
        raise NoSolutionError(
            f"the refined rule failed its check, so nothing was written: {checked.failures[0]}"
        )
    for fault in after.failures:
        note(f"after refining, {fault}")
    moved = movement(given, rule, origin)
    extra = dict.fromkeys(request_of(rule).extra_columns, moved.extra_weights)
    destination.write(rule)
    destination.report(
        rule,
        digits=checked.digits,
        moved=max(moved.points, moved.weights),
        points_moved=moved.points,
        weights_moved=moved.weights,
        only_nearby=moved.only_nearby,
        **{f"{name}_moved": distance for name, distance in extra.items()},
    )
    if moved.only_nearby:
        note(
            "warning: this is only some exact rule nearby, and may not be the one that was meant: "
            "no single slip explains the input, so most of its numbers moved by more than their rounding"
        )
    if not as_json:
        say = note if destination.path == "-" else click.echo
        say(
            f"refined to {checked.digits} digits: "
            f"points moved by {moved.points:.1e}, weights by {moved.weights:.1e}"
            + "".join(f", {name.replace('_', ' ')} by {distance:.1e}" for name, distance in extra.items())
        )
    if lost := [name for name in _PROPERTIES if getattr(before, name) and not getattr(after, name)]:
        raise NoSolutionError(f"the rule written is exact, but no longer {' or '.join(lost)}")


def _read(source: str, stated: Stated, frame: str | None) -> tuple[Rule, Report, Origin | None]:
    """The rule, its faults and its scale. Only a table knows its lines, and slips beyond its doubles."""
    from quadgen.formats.reading import read

    data, name = read_input(source)
    given = read(
        data,
        name,
        element=stated.element,
        frame=frame,
        degree=stated.degree,
        space=stated.space,
        switches=stated.switches,
    )
    if given.reading is None:
        return given.rule, given.verify(), None
    if given.degree_hidden:
        raise InputError(
            f"{name}: its moments show no degree above 1, as after a gross slip: state it with --degree"
        )
    note(f"{name}: read as {given.reading}")
    for warning in given.warnings:
        note(f"{name}: warning: {warning}")
    return given.rule, given.verify(), given.origin
