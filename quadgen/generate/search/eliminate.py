"""eliminate: fewer nodes for the same degree."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf
from queue import SimpleQueue
from time import monotonic

import numpy as np

from quadgen.elements.shapes import element_named
from quadgen.errors import NoSolutionError
from quadgen.generate.search.best import Record
from quadgen.generate.search.descent import Descent
from quadgen.generate.search.evolution import SEARCH_TRIES, evolve
from quadgen.generate.search.islands import Voyage, islands
from quadgen.generate.search.options import Options, checked_options
from quadgen.generate.solver.finishing import DEFAULT_MARGIN, already_exact, lineage, one_blas_thread, prepare
from quadgen.generate.solver.solve import solutions
from quadgen.generate.solver.system import Trial
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature import Rule

# The first descent is all that a plain run has, so it tries more moves than a search does.
_PLAIN_TRIES = 24
# Seconds for moving the last rule inwards, once the search has been stopped.
_GRACE = 1.0
# Seconds past the limit for the first solve, without which there is nothing to return.
_FIRST_SOLVE = 3.0


def eliminate(
    rule: Rule,
    *,
    seed: int = 0,
    time: float | None = None,
    target: int | None = None,
    jobs: int | None = None,
    orbits: Sequence[int] | None = None,
    margin: float = DEFAULT_MARGIN,
    progress: ProgressCallback = ignore_progress,
) -> Rule:
    """The rule with the fewest nodes found, from a guess or an exact rule.

    By itself it removes and collapses orbits until nothing more goes, and one `seed` gives one rule.
    With `time` it searches on for that many seconds, in `jobs` processes (by default, one for each core).
    It stops sooner at `target` nodes, or at the orbit counts `orbits`; those imply 600 seconds if no time
    is given. It returns its best even if it misses them. Every barycentric coordinate stays above `margin`.
    """
    element = element_named(rule.element)
    options = checked_options(element, rule.degree, seed, time, target, jobs, orbits, margin)
    with one_blas_thread():
        found = _Search(rule, options, progress).run()
    if found is None:
        raise NoSolutionError(
            f"found no positive {element.name} rule of degree {rule.degree} with a margin of {margin:g}"
            + (" in the time given" if options.time is not None else "")
        )
    return found


class _Stop(Exception):
    pass


class _Search:
    def __init__(self, rule: Rule, options: Options, progress: ProgressCallback) -> None:
        self._deadline = inf if options.time is None else monotonic() + options.time
        self._options, self._progress = options, progress
        self._system, self._guess = prepare(rule, options.margin, progress)
        self._random = np.random.default_rng(options.seed)
        provenance = lineage(rule, **asdict(options))
        self._record = Record(self._system, options.orbits, provenance, progress)
        self._finds: SimpleQueue[Trial] = SimpleQueue()
        self._nodes: int | None = None
        self._given = already_exact(rule, options.margin)
        if self._given is not None and self._given.stage == "solved":
            self._given = replace(self._given, stage="eliminated", provenance=provenance)

    def run(self) -> Rule | None:
        system, options, record = self._system, self._options, self._record
        record.offer(self._given)
        start = self._guess if record.rule else None
        voyage = Voyage(
            system.element.name, system.degree, options.margin, options.orbits, start, options.seed
        )
        system.watch = self._watch
        try:
            with suppress(_Stop), islands(voyage, options.jobs - 1) as self._finds:
                start = self._descend()
                if options.time is not None:
                    self._stop_if_done()
                    for trial in evolve(system, start, options.orbits, self._random):
                        self._record.consider(trial, self._deadline)
        except KeyboardInterrupt:
            record.settle(monotonic() + _GRACE)
            raise
        record.settle(monotonic() + _GRACE)
        return record.rule

    def _descend(self) -> Trial | None:
        """Solve, and eliminate to the first dead end."""
        system, options = self._system, self._options
        tries = _PLAIN_TRIES if options.time is None else SEARCH_TRIES
        descent = Descent(system, self._random, options.orbits, tries)
        exact = next(solutions(system, self._guess, retries=2), None) or descent.repaired(self._guess)
        last = None
        if exact is not None:
            for last in descent.steps(exact):
                self._record.passing(last)
                self._nodes = system.nodes(last)
                if options.target is not None and self._nodes <= options.target:
                    self._record.settle(self._deadline)
                    self._stop_if_done()
        self._record.settle(self._deadline)
        return last

    def _watch(self, norm: float) -> None:
        """Between iterations of the solver: take in what has been found, and report."""
        while not self._finds.empty() and monotonic() < self._deadline + _GRACE:
            self._record.consider(self._finds.get(), self._deadline)
        if self._record.rule is not None:
            self._nodes = min(self._nodes or self._record.rule.nodes, self._record.rule.nodes)
        self._progress(Progress("eliminating" if self._nodes else "solving", norm, self._nodes))
        self._stop_if_done()

    def _stop_if_done(self) -> None:
        rule, target = self._record.rule, self._options.target
        reached = self._record.on_aim or (rule is not None and target is not None and rule.nodes <= target)
        if reached or monotonic() > self._deadline + (0 if self._nodes else _FIRST_SOLVE):
            raise _Stop
