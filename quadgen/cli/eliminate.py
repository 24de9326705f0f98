"""quadgen eliminate"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from quadgen.cli.common import options, signals
from quadgen.cli.common.checkpoint import Checkpoint, answers
from quadgen.cli.common.display import show_progress
from quadgen.cli.common.inputs import read_start
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.names import ANY, FULL
from quadgen.elements.orbit_types import OrbitType
from quadgen.elements.request import TOTAL, Request
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError, QuadgenError

if TYPE_CHECKING:
    from quadgen.progress import Progress
    from quadgen.quadrature.rule import Rule


@click.command("eliminate")
@click.argument("file", required=False)
@stating(options.element, options.degree, options.symmetry, options.sbp)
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
    help="Keep every node this far inside, in barycentric coordinates (on a product, of each factor).",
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
    margin: float,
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
      quadgen eliminate solved.h5 --time 600 -o tet_40.h5
    """
    start = _for_total_degree(read_start(file, stated, frame, n1))
    orbits = None if structure is None else _orbit_counts(structure, start)
    destination = RuleOutput.prepare(output, start, force, as_json)
    _refuse_conflicts(destination, start, orbits, margin)
    # Plain elimination always begins at its input, so that one seed gives one rule.
    is_search = (time, target, orbits) != (None, None, None)
    if is_search:
        start = _resumed(start, destination)
    checkpoint = Checkpoint(destination, start, 0 if orbits is None else _nodes(orbits, start), is_search)
    rule = _search(
        start, checkpoint, seed=seed, time=time, target=target, jobs=jobs, orbits=orbits, margin=margin
    )
    _compare_with_catalogue(rule, _request(start).at(rule.degree), time)
    if target is not None and rule.nodes > target:
        raise NoSolutionError(f"the target of {target} nodes was missed: the best rule has {rule.nodes}")
    if orbits is not None and _counts(rule) != orbits:
        raise NoSolutionError(
            f"no rule with orbits {structure} was found: the best has {','.join(map(str, _counts(rule)))}"
        )


def _request(rule: Rule) -> Request:
    from quadgen.quadrature.rule import request_of

    return request_of(rule)


def _for_total_degree(start: Rule) -> Rule:
    if _request(start).is_product:
        note(
            f"this gives up the product space: the result is exact to total degree {start.degree} only, "
            "so it no longer integrates a tensor-product element's mass matrix"
        )
    return start if start.space == TOTAL else replace(start, space=TOTAL)


def _search(start: Rule, checkpoint: Checkpoint, **settings: Any) -> Rule:
    """Search, and leave the best valid rule in the output however the search ends."""
    try:
        with show_progress(_request(start)) as show:
            from quadgen.generate.search.eliminate import search

            def progress(report: Progress) -> None:
                if report.improved is not None:
                    checkpoint.add(report.improved)
                show(report)
                checkpoint.save_if_due()

            checkpoint.add(search(start, memory=checkpoint.memory, progress=progress, **settings))
    finally:
        with signals.postponed():
            checkpoint.finish()
    if checkpoint.best is None:
        raise NoSolutionError("no rule passed verification, so nothing was written")
    return checkpoint.best


def _compare_with_catalogue(rule: Rule, request: Request, time: float | None) -> None:
    from quadgen.catalogue import lookup

    with suppress(QuadgenError, OSError):
        if (fewest := lookup.find(request).rule.nodes) < rule.nodes:
            note(
                f"the catalogue has a rule with {fewest} nodes, not {rule.nodes}: take it with "
                f"`quadgen export {request.flags}`, "
                f"or search on with {'a longer --time' if time else '--time 60'}"
            )


def _orbit_counts(text: str, start: Rule) -> tuple[int, ...]:
    if _request(start).symmetry == ANY:
        raise InputError(
            f"--orbits counts the orbits of one group: name it, as in --symmetry {start.symmetry}"
        )
    kinds = _kinds(start)
    parts = text.replace(",", " ").split()
    if len(parts) != len(kinds) or not all(part.isdecimal() and len(part) < 7 for part in parts):
        names = ",".join(kind.name for kind in kinds)
        raise InputError(f"--orbits takes {len(kinds)} counts for {start.element} ({names}), not {text!r}")
    return tuple(map(int, parts))


def _refuse_conflicts(
    destination: RuleOutput, start: Rule, orbits: tuple[int, ...] | None, margin: float
) -> None:
    """Stop now if the file would keep a rule that is not what the options ask for."""
    from quadgen.quadrature.merit import quality

    if _request(start).symmetry == ANY and destination.held and _request(destination.held).symmetry == FULL:
        destination.refuse_if_valid("need not be fully symmetric")
    if (held := destination.valid_like(start)) is None:
        return
    if quality(held).smallest_coordinate <= margin:
        destination.refuse_if_valid(f"must keep a margin of {margin:g}, which may cost nodes")
    if orbits is not None and (held.symmetry, _counts(held)) != (start.symmetry, orbits):
        nodes = _nodes(orbits, start)
        destination.refuse_if_valid(
            f"would have {nodes} nodes in other orbits" if nodes >= held.nodes else None
        )


def _resumed(start: Rule, destination: RuleOutput) -> Rule:
    from quadgen.formats import store
    from quadgen.quadrature.regrouping import restated

    if (held := destination.valid_like(start)) is None or not answers(held, start):
        return start
    # An input with fewer nodes is the better start even if it is not exact yet, as a short table is not.
    if (start.nodes < held.nodes and start.stage != "guess") or store.improves(start, held):
        return start
    note(f"resuming from {destination.path}, with {held.nodes} nodes")
    return restated(replace(held, degree=start.degree), _request(start).symmetry)


def _kinds(rule: Rule) -> tuple[OrbitType, ...]:
    return element_named(rule.element).group(rule.symmetry).orbit_types


def _nodes(orbits: tuple[int, ...], like: Rule) -> int:
    return sum(count * kind.size for count, kind in zip(orbits, _kinds(like), strict=True))


def _counts(rule: Rule) -> tuple[int, ...]:
    from quadgen.quadrature.recovery import with_orbits

    orbits = with_orbits(rule).orbits
    assert orbits is not None
    return orbits.counts
