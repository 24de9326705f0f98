"""quadgen refine"""

import click

from quadgen.cli.common import options
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_rule
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.errors import NoSolutionError
from quadgen.generate.refine_limits import MAX_DIGITS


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
@options.element
@options.degree
@options.frame
@options.output
@options.force
@options.as_json
def command(
    file: str,
    digits: int,
    element: str | None,
    degree: int | None,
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
    """
    given = read_rule(file, element=element, frame=frame, degree=degree)
    destination = RuleOutput.prepare(output, given, force, as_json)
    with show_progress(given.element, given.degree) as progress:
        from quadgen.check.precise import check_digits
        from quadgen.check.verify import verify
        from quadgen.generate.refine import refine
        from quadgen.generate.refine_movement import movement

        rule = refine(given, digits, progress=progress)
        checked, faults = check_digits(rule, digits), verify(rule).failures
    if not checked.ok:
        raise NoSolutionError(
            f"the refined rule failed its check, so nothing was written: {checked.failures[0]}"
        )
    for fault in faults:
        note(f"the refined rule is exact, but does not pass verify: {fault}")
    moved = movement(given, rule)
    destination.write(rule)
    destination.report(
        rule, digits=digits, moved=max(moved), points_moved=moved.points, weights_moved=moved.weights
    )
    if not as_json:
        say = note if destination.path == "-" else click.echo
        say(f"refined to {digits} digits: points moved by {moved.points:.1e}, weights by {moved.weights:.1e}")
