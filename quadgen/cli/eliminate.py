"""quadgen eliminate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options, signals
from quadgen.cli.common.checkpoint import Checkpoint
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_start
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from quadgen.progress import Progress
    from quadgen.quadrature import Rule


@click.command("eliminate")
@click.argument("file", required=False)
@options.element
@options.degree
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
    default=1e-8,
    show_default=True,
    metavar="X",
    help="Keep every barycentric coordinate above this.",
)
@options.output
@options.force
@options.as_json
def command(
    file: str | None,
    element: str | None,
    degree: int | None,
    frame: str | None,
    n1: int | None,
    seed: int,
    time: float | None,
    target: int | None,
    jobs: int | None,
    structure: str | None,
    margin: float,
    output: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Remove nodes from a rule, keeping it exact.

    It starts from FILE (a rule file, a text table, or - for standard input), or from the line-LG guess
    for --elem and --degree. Improvements are saved as they come, so Ctrl-C leaves the best so far.
    A search (--time, --target or --orbits) resumes from its output file; --force starts it afresh.

    \b
    Examples:
      quadgen eliminate --elem tri --degree 20
      quadgen eliminate solved.h5 --time 600 -o tet_40.h5
    """
    start = read_start(file, element=element, degree=degree, frame=frame, n1=n1)
    orbits = None if structure is None else _orbit_counts(structure, start)
    destination = RuleOutput.prepare(output, start, force, as_json)
    _refuse_conflicts(destination, start.degree, orbits, margin)
    # Plain elimination always begins at its input, so that one seed gives one rule.
    if (time, target, orbits) != (None, None, None):
        start = _resumed(start, destination)
    rule = _search(
        start, destination, seed=seed, time=time, target=target, jobs=jobs, orbits=orbits, margin=margin
    )
    if target is not None and rule.nodes > target:
        raise NoSolutionError(f"the target of {target} nodes was missed: the best rule has {rule.nodes}")
    if orbits is not None and _counts(rule) != orbits:
        raise NoSolutionError(
            f"no rule with orbits {structure} was found: the best has {','.join(map(str, _counts(rule)))}"
        )


def _search(start: Rule, destination: RuleOutput, orbits: tuple[int, ...] | None, **settings: Any) -> Rule:
    """Search, and leave the best valid rule in the output however the search ends."""
    checkpoint = Checkpoint(destination, 0 if orbits is None else _nodes(orbits, start))
    try:
        with show_progress(start.element, start.degree) as show:
            from quadgen.generate.search.eliminate import eliminate

            def progress(report: Progress) -> None:
                if report.improved is not None:
                    checkpoint.add(report.improved)
                show(report)
                checkpoint.save_if_due()

            checkpoint.add(eliminate(start, orbits=orbits, progress=progress, **settings))
    finally:
        with signals.postponed():
            checkpoint.save()
            if checkpoint.outdone:
                note(f"{destination.path} already holds a better rule, which is kept")
            if checkpoint.best is not None:
                destination.report(checkpoint.best)
    if checkpoint.best is None:
        raise NoSolutionError("no rule passed verification, so nothing was written")
    return checkpoint.best


def _orbit_counts(text: str, start: Rule) -> tuple[int, ...]:
    kinds = element_named(start.element).full.orbit_types
    parts = text.replace(",", " ").split()
    if len(parts) != len(kinds) or not all(part.isdecimal() and len(part) < 7 for part in parts):
        names = ",".join(kind.name for kind in kinds)
        raise InputError(f"--orbits takes {len(kinds)} counts for {start.element} ({names}), not {text!r}")
    return tuple(map(int, parts))


def _refuse_conflicts(
    destination: RuleOutput, degree: int, orbits: tuple[int, ...] | None, margin: float
) -> None:
    """Stop now if the file would keep a rule that is not what the options ask for."""
    from quadgen.check.quality import quality

    if (held := destination.valid_at(degree)) is None:
        return
    if quality(held).smallest_coordinate <= margin:
        destination.refuse_if_valid(f"must keep a margin of {margin:g}, which may cost nodes")
    if orbits is not None and _counts(held) != orbits:
        nodes = _nodes(orbits, held)
        destination.refuse_if_valid(
            f"would have {nodes} nodes in other orbits" if nodes >= held.nodes else None
        )


def _resumed(start: Rule, destination: RuleOutput) -> Rule:
    from quadgen.check.recovery import with_orbits
    from quadgen.formats import store

    if (held := destination.valid_at(start.degree)) is None:
        return start
    # An input with fewer nodes is the better start even if it is not exact yet, as a short table is not.
    if (start.nodes < held.nodes and start.stage != "guess") or store.improves(start, held):
        return start
    note(f"resuming from {destination.path}, with {held.nodes} nodes")
    return with_orbits(held)


def _nodes(orbits: tuple[int, ...], like: Rule) -> int:
    kinds = element_named(like.element).full.orbit_types
    return sum(count * kind.size for count, kind in zip(orbits, kinds, strict=True))


def _counts(rule: Rule) -> tuple[int, ...]:
    from quadgen.check.recovery import with_orbits

    orbits = with_orbits(rule).orbits
    assert orbits is not None
    return orbits.counts
