"""quadgen eliminate"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options, signals
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_start
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.names import ANY
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError, QuadgenError
from quadgen.kinds.request import TOTAL, Request

if TYPE_CHECKING:
    from quadgen.formats.checkpoint import Checkpoint
    from quadgen.progress import Progress
    from quadgen.quadrature.rule import Rule

# After a search on the clock, the catalogue's rule is measured only if that takes fewer seconds than this.
_COURTESY = 0.3


@click.command("eliminate")
@click.argument("file", required=False)
@stating(options.element, options.degree, options.symmetry, options.kind)
@options.frame
@options.n1
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, metavar="N", help="The random seed."
)
@options.time("Search past the first dead end, for this long.")
@click.option(
    "--target",
    type=click.IntRange(min=1),
    metavar="NODES",
    help="Stop at this many nodes; exit 1 if --time (by default 600) runs out first.",
)
@options.jobs
@click.option(
    "--orbits",
    "structure",
    metavar="COUNTS",
    help="Aim at these orbit counts, such as 1,8,4,20,6, in the order that `bounds` prints.",
)
@click.option(
    "--margin",
    type=click.FloatRange(min=0),
    callback=options.finite,
    metavar="X",
    help="The least depth of a node: its smallest barycentric coordinate, in any factor.  "
    "[default: the output's, or 1e-8]",
)
@options.output
@options.force
@options.as_json
def command(
    file: str | None,
    stated: Stated,
    frame: str | None,
    n1: int | None,
    seed: int,
    time: float | None,
    target: int | None,
    jobs: int | None,
    structure: str | None,
    margin: float | None,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Remove nodes from a rule, keeping it exact.

    It starts from FILE (a rule file, a text table, or - for standard input), or from the guess of `init`
    for --elem and --degree. Improvements are saved as they come, so Ctrl-C leaves the best so far.
    A search (--time, --target or --orbits) resumes from its output file; --force starts it afresh.

    \b
    Examples:
      quadgen eliminate --elem tri --degree 20
      quadgen eliminate --elem tet --degree 8 --symmetry any --time 60
      quadgen eliminate --elem tet --lumped --order 5 --time 60
      quadgen eliminate solved.h5 --time 600 -o tet_40.h5
    """
    start = _for_total_degree(read_start(file, stated, frame, n1))
    orbits = None if structure is None else _orbit_counts(structure, start)
    destination = RuleOutput.prepare(output, start, force, as_json)
    from quadgen.formats.checkpoint import Checkpoint

    path, began = None if destination.is_stream else destination.path, monotonic()
    checkpoint = Checkpoint(path, start, force=force, margin=margin, orbits=orbits, note=note)
    # Plain elimination always begins at its input, so that one seed gives one rule.
    if (time, target, orbits) != (None, None, None):
        checkpoint.resume(target)
    _measure_ahead(destination.held)
    # In whole seconds, since the rule records its time.
    left = None if time is None else max(time - int(monotonic() - began), 0.0)
    found, rule = _search(
        checkpoint, destination, seed=seed, time=left, target=target, jobs=jobs, orbits=orbits
    )
    _compare_with_catalogue(rule, _request(start), checkpoint.margin, time)
    # The file may hold a better rule than the one that met the target, and yet have more nodes.
    if target is not None and min(found.nodes, rule.nodes) > target:
        raise NoSolutionError(f"the target of {target} nodes was missed: the best rule has {rule.nodes}")
    if orbits is not None and _counts(rule) != orbits:
        raise NoSolutionError(
            f"no rule with orbits {structure} was found: the best has {','.join(map(str, _counts(rule)))}"
        )


def _request(rule: Rule) -> Request:
    from quadgen.quadrature.rule import request_of

    return request_of(rule)


def _for_total_degree(start: Rule) -> Rule:
    if _request(start).searched.falls_short_of(_request(start)):
        note(
            f"this gives up the product space: the result is exact to total degree {start.degree} only, "
            "so it no longer integrates a tensor-product element's mass matrix"
        )
    return start if start.space == TOTAL else replace(start, space=TOTAL)


def _measure_ahead(held: Rule | None) -> None:
    """Each save compares with the file's rule, and the one after Ctrl-C must be quick."""
    from quadgen.formats.store import is_kept
    from quadgen.quadrature.merit import work

    if held is not None and is_kept(held):
        work(held)


def _search(checkpoint: Checkpoint, destination: RuleOutput, **settings: Any) -> tuple[Rule, Rule]:
    """The rule found, and the best valid one, which is left in the output however the search ends."""
    start = checkpoint.start
    try:
        with show_progress(_request(start)) as show:
            from quadgen.generate.search.eliminate import search

            def progress(report: Progress) -> None:
                if report.improved is not None:
                    checkpoint.add(report.improved)
                show(report)
                checkpoint.save_if_due()

            settings |= {"memory": checkpoint.memory, "margin": checkpoint.margin}
            checkpoint.add(found := search(start, progress=progress, **settings))
    finally:
        with signals.postponed():
            if best := checkpoint.finish():
                if destination.is_stream:
                    destination.write(best)
                destination.report(best)
    if best is None:
        raise NoSolutionError("no rule passed verification, so nothing was written")
    return found, best


def _compare_with_catalogue(rule: Rule, request: Request, margin: float, time: float | None) -> None:
    from quadgen.catalogue import lookup
    from quadgen.quadrature.comparison import cost_in_words, is_better, is_same, mismatch

    with suppress(QuadgenError, OSError):
        # More digits, or a smaller wave error, are not worth a line.
        shipped = replace(lookup.find(request).rule, precise=None)
        if time is not None and request.seconds_to_measure(shipped.nodes) > _COURTESY:
            if not is_same(shipped, rule):
                note(f"the catalogue has a rule too: `quadgen list {request.flags}` shows its work")
            return
        theirs, ours = cost_in_words(shipped), cost_in_words(rule)
        if theirs != ours and is_better(shipped, rule) and not mismatch(shipped, request, margin):
            note(
                f"the catalogue has a rule with {theirs}, not {ours}: take it with "
                f"`quadgen export {request.flags}`, "
                f"or search on with {'a longer --time' if time else '--time 60'}"
            )


def _orbit_counts(text: str, start: Rule) -> tuple[int, ...]:
    if _request(start).symmetry == ANY:
        raise InputError(
            f"--orbits counts the orbits of one group: name it, as in --symmetry {start.symmetry}"
        )
    kinds = element_named(start.element).group(start.symmetry).orbit_types
    parts = text.replace(",", " ").split()
    if len(parts) != len(kinds) or not all(part.isdecimal() and len(part) < 7 for part in parts):
        names = ",".join(kind.name for kind in kinds)
        raise InputError(f"--orbits takes {len(kinds)} counts for {start.element} ({names}), not {text!r}")
    return tuple(map(int, parts))


def _counts(rule: Rule) -> tuple[int, ...]:
    from quadgen.quadrature.recovery import with_orbits

    orbits = with_orbits(rule).orbits
    assert orbits is not None
    return orbits.counts
