"""quadgen solve"""

import click

from quadgen.cli.common import options
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_start
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.errors import NoSolutionError


@click.command("solve")
@click.argument("file", required=False)
@stating(options.element, options.degree, options.symmetry, options.kind)
@options.frame
@options.n1
@options.output
@options.force
@options.as_json
def command(
    file: str | None,
    stated: Stated,
    frame: str | None,
    n1: int | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Make a guess exact.

    It starts from FILE (a rule file, a text table, or - for standard input),
    or from the guess of `init` for --elem and --degree.

    \b
    Examples:
      quadgen solve --elem tri --degree 84
      quadgen solve --elem hex --degree 45
      quadgen solve guess.h5 -o solved.h5
    """
    guess = read_start(file, stated, frame, n1)
    from quadgen.quadrature.comparison import surely_costs_less
    from quadgen.quadrature.rule import request_of

    destination = RuleOutput.prepare(output, guess, force, as_json)
    if destination.held is not None and surely_costs_less(destination.held, guess.nodes):
        destination.refuse_if_kept(f"would have {guess.nodes} nodes")
    with show_progress(request_of(guess)) as progress:
        from quadgen.formats.store import is_valid
        from quadgen.generate.solver.solve import solve

        rule = solve(guess, progress=progress)
    if not is_valid(rule):
        raise NoSolutionError("the solver's rule failed verification, so nothing was written")
    destination.write(rule, is_generated=True)
    destination.report(rule)
