"""quadgen init"""

import click

from quadgen.cli.common import options
from quadgen.cli.common.inputs import read_start
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.errors import InputError


@click.command("init")
@stating(options.element, options.degree, options.symmetry, options.kind)
@options.n1
@options.output
@options.force
@options.as_json
def command(
    stated: Stated,
    n1: int | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write a guess made of Gauss points, for `solve` to make exact.

    On a simplex it is the line-LG guess. On the other elements it is a product rule.

    \b
    Example:
      quadgen init --elem tet --degree 40 -o guess.h5
    """
    if not stated.is_complete:
        raise InputError(f"give {stated.needed}")
    guess = read_start(None, stated, frame=None, n1=n1)
    destination = RuleOutput.prepare(output, guess, force, as_json)
    destination.write(guess)
    destination.report(guess)
