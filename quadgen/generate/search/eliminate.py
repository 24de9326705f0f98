"""eliminate: fewer nodes for the same degree."""

from collections.abc import Sequence
from typing import Any

from quadgen.errors import NoSolutionError
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.options import checked_options
from quadgen.generate.search.run import Run
from quadgen.generate.solver.finishing import starting_orbits, working
from quadgen.kinds.request import TOTAL
from quadgen.progress import ProgressCallback, ignore_progress
from quadgen.quadrature.comparison import DEFAULT_MARGIN
from quadgen.quadrature.regrouping import restated
from quadgen.quadrature.rule import Rule, in_space, request_of


def eliminate(
    rule: Rule,
    *,
    seed: int = 0,
    time: float | None = None,
    target: int | None = None,
    jobs: int | None = None,
    orbits: Sequence[int] | None = None,
    margin: float = DEFAULT_MARGIN,
    symmetry: str | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Rule:
    """The rule with the fewest nodes found, from a guess or an exact rule.

    By itself it removes and collapses orbits until nothing more goes, and one `seed` gives one rule.
    With `time` it searches on for that many seconds, in `jobs` processes (by default, one for each core).
    It stops sooner at `target` nodes, or at the orbit counts `orbits`; those imply 600 seconds if no time
    is given. It returns its best even if it misses them. Every slack stays above `margin`.
    `symmetry` is by default the rule's own. It may name a smaller group, or be "any" to choose among them.
    The result is exact to the total degree, so it gives up the product space.
    From a summation-by-parts rule or guess it seeks the least work, which is nodes times spectral radius.
    From a mass-lumped one it seeks the least work for a wave solver.
    """
    start = restated(rule, symmetry)
    return search(
        start, seed=seed, time=time, target=target, jobs=jobs, orbits=orbits, margin=margin, progress=progress
    )


def search(
    rule: Rule,
    *,
    memory: Memory | None = None,
    neighbours: Sequence[Rule] = (),
    progress: ProgressCallback = ignore_progress,
    **settings: Any,
) -> Rule:
    """`eliminate`, resuming from `memory` and updating it, with rules of nearby degrees as more starts."""
    rule = in_space(rule, TOTAL)
    options = checked_options(request_of(rule), **settings)
    start = starting_orbits(rule)
    with working(progress):
        found = Run(rule, options, progress).result(start, memory, neighbours)
    if found is None:
        raise NoSolutionError(
            f"found no positive {rule.element} rule of degree {rule.degree} "
            f"with a margin of {options.margin:g}"
            + (" in the time given" if options.time is not None else "")
        )
    return found
