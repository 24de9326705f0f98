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
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.shapes import Element
from quadgen.errors import InputError, NoSolutionError
from quadgen.kinds.request import Request

if TYPE_CHECKING:
    from quadgen.batch.folder import Folder
    from quadgen.batch.run import Event
    from quadgen.quadrature.rule import Rule


@click.command("batch")
@options.elements
@options.degrees
@stating(options.symmetry, options.kind)
@options.time("The budget of the whole run.  [default: only make the missing rules]")
@click.option(
    "--dir", "directory", default="rules", show_default=True, metavar="FOLDER", help="The folder of rules."
)
@options.jobs
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead of local processes.")
@options.as_json
def command(
    elements: list[Element],
    degrees: str | None,
    stated: Stated,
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
    Examples:
      quadgen batch --elem tet --degree 1-40 --time 600 --dir rules
      quadgen batch --elem prism,pyramid --degree 1-12 --symmetry any --time 600
    """
    deadline = None if time is None else now() + time
    if not elements or degrees is None:
        raise InputError(f"give {stated.needed}")
    if jobs is not None and scheduler is not None:
        raise InputError(
            "--jobs counts local processes: with --scheduler, every worker of the cluster is used"
        )

    requests = {
        stated.request(element=element.name, degree=degree).as_stored()
        for element in elements
        for degree in options.degrees_in(degrees, element)
    }
    wanted = sorted(requests)

    from quadgen.batch.cluster import DaskWorkers
    from quadgen.batch.folder import Folder
    from quadgen.batch.run import run_batch
    from quadgen.batch.task import is_complete
    from quadgen.batch.workers import LocalWorkers
    from quadgen.formats.files import check_writable
    from quadgen.support.threads import blas_threads

    workers = LocalWorkers(jobs) if scheduler is None else DaskWorkers(scheduler)
    # The workers have the cores, and BLAS threads that wait for one spin.
    with closing(workers), blas_threads(1), status_line() as show:
        folder = Folder(directory)
        before = {}
        for request in wanted:
            show("checking the folder", str(request))
            check_writable(folder.path(request))
            before[request] = folder.best(request)
        _follow(run_batch(folder, wanted, workers, deadline), folder, show)
    _report(folder, before, as_json)
    if lacking := [request for request in wanted if not is_complete(folder.best(request))]:
        raise NoSolutionError(f"no finished rule yet for {_listed(lacking)}")


def _listed(requests: Iterable[Request]) -> str:
    return ", ".join(map(str, requests))


def _follow(events: Iterable[Event], folder: Folder, show: Callable[[str, str], None]) -> None:
    from quadgen.batch.run import Failed, Saved
    from quadgen.catalogue.figures import Figures

    saved = 0
    for event in events:
        if isinstance(event, Saved):
            saved += 1
            path = str(folder.path(event.request))
            note(f"saved {path}: {Figures(event.rule, path).summary}")
        elif isinstance(event, Failed):
            note(f"{event.request}: {event.reason} ({'giving up' if event.gave_up else 'will retry'})")
        elif event.workers:
            show("working", f"on {_listed(event.requests)}; {saved} saved")
        else:
            show("waiting for workers", "")


def _report(folder: Folder, before: dict[Request, Rule | None], as_json: bool) -> None:
    """A row for each file that serves a request. One that serves several is listed once."""
    from quadgen.catalogue.figures import Figures

    served = {
        found[0]: (found[1], old) for request, old in before.items() if (found := folder.serving(request))
    }
    rows = [
        (Figures(rule, str(folder.path(request))), old and old.nodes)
        for request, (rule, old) in served.items()
    ]
    if as_json:
        print_json([figures.record | {"nodes_before": old} for figures, old in rows])
    elif rows:
        keys, headings = rows[0][0].headline_keys, rows[0][0].request.headings
        print_table(
            ["file", "before", "nodes", *(headings[key].title for key in keys)],
            [[figures["file"], old or "-", *figures.cells(["nodes", *keys])] for figures, old in rows],
        )
