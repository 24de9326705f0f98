"""quadgen init"""

import click

from quadgen.cli.common import options
from quadgen.cli.common.outputs import RuleOutput
from quadgen.errors import InputError


@click.command("init")
@options.element
@options.degree
@options.n1
@options.output
@options.force
@options.as_json
def command(
    element: str | None, degree: int | None, n1: int | None, output: str | None, force: bool, as_json: bool
) -> None:
    """Write the line-LG guess, for `solve` to make exact.

    \b
    Example:
      quadgen init --elem tet --degree 40 -o guess.h5
    """
    if element is None or degree is None:
        raise InputError("give --elem and --degree")

    from quadgen.generate.solver.guess import init

    guess = init(element, degree, n1=n1)
    destination = RuleOutput.prepare(output, guess, force, as_json)
    destination.write(guess)
    destination.report(guess)
