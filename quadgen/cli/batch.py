"""quadgen batch"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import closing
from time import time as now
from typing import TYPE_CHECKING

import click

from quadgen.cli.common import options
from quadgen.cli.common.display import status_line
from quadgen.cli.common.messages import note, print_json, print_table
from quadgen.cli.common.outputs import describe, summary
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError

if TYPE_CHECKING:
    from quadgen.batch.folder import Folder
    from quadgen.batch.run import Event
    from quadgen.quadrature import Rule


@click.command("batch")
@options.element
@options.degrees
@options.time("The budget of the whole run.  [default: only make the missing rules]")
@click.option(
    "--dir", "directory", default="rules", show_default=True, metavar="FOLDER", help="The folder of rules."
)
@options.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead of local processes.")
@options.as_json
def command(
    element: str | None,
    degrees: str | None,
    time: float | None,
    directory: str,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Fill a folder with rules, and improve them.

    Missing degrees come first, and the rest of the time goes where a gain is likeliest.
    A rule is only ever replaced by a better one, refined to 40 digits and verified.

    \b
    Example:
      quadgen batch --elem tet --degree 1-40 --time 600 --dir rules
    """
    deadline = None if time is None else now() + time
    if element is None or degrees is None:
        raise InputError("give --elem and --degree")
    if jobs is not None and scheduler is not None:
        raise InputError(
            "--jobs counts local processes: with --scheduler, every worker of the cluster is used"
        )
    wanted = options.degrees_in(degrees, element_named(element))

    from threadpoolctl import threadpool_limits

    from quadgen.batch.cluster import DaskWorkers
    from quadgen.batch.folder import Folder
    from quadgen.batch.run import run_batch
    from quadgen.batch.schedule import is_complete
    from quadgen.batch.workers import LocalWorkers
    from quadgen.formats.files import check_writable

    workers = LocalWorkers(jobs) if scheduler is None else DaskWorkers(scheduler)
    # The workers have the cores, and BLAS threads that wait for one spin.
    with closing(workers), threadpool_limits(1), status_line() as show:
        folder = Folder(directory, element_named(element))
        before = {}
        for degree in wanted:
            show(f"{element}: checking the folder", f"degree {degree}")
            check_writable(folder.path(degree))
            before[degree] = folder.rule(degree)
        _follow(run_batch(folder, wanted, workers, deadline), folder, show)
    _report(folder, before, as_json)
    if lacking := [degree for degree in wanted if not is_complete(folder.rule(degree))]:
        raise NoSolutionError(f"no finished {element} rule yet for degree {', '.join(map(str, lacking))}")


def _follow(events: Iterable[Event], folder: Folder, show: Callable[[str, str], None]) -> None:
    from quadgen.batch.run import Failed, Saved

    name, saved = folder.element.name, 0
    for event in events:
        if isinstance(event, Saved):
            saved += 1
            path = str(folder.path(event.rule.degree))
            note(f"saved {path}: {summary(describe(event.rule, path))}")
        elif isinstance(event, Failed):
            note(f"{name} {event.degree}: {event.reason} ({'giving up' if event.gave_up else 'will retry'})")
        elif event.workers:
            show(f"{name}: working", f"on degree {' '.join(map(str, event.degrees))}, {saved} saved")
        else:
            show(f"{name}: waiting for workers", "")


def _report(folder: Folder, before: dict[int, Rule | None], as_json: bool) -> None:
    records = [
        describe(rule, str(folder.path(degree))) | {"nodes_before": old.nodes if old else None}
        for degree, old in before.items()
        if (rule := folder.rule(degree))
    ]
    if as_json:
        print_json(records)
    elif records:
        rows = [
            (r["file"], r["nodes_before"] or "-", r["nodes"], r["lower_bound"], f"{r['efficiency']:.1%}")
            for r in records
        ]
        print_table(("file", "before", "nodes", "bound", "efficiency"), rows)
