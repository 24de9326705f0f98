"""One run of `eliminate`: plain elimination, or a search until the clock or a goal stops it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from math import inf
from time import monotonic

from quadgen.elements.orbits import Orbits
from quadgen.elements.request import Request
from quadgen.generate.search.accuracy import accurate_steps
from quadgen.generate.search.best import Best
from quadgen.generate.search.group_search import Found, GroupSearch, Problem
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.options import Options
from quadgen.generate.search.plain import Plain
from quadgen.generate.search.processes import Processes, is_worth_sending, other_processes
from quadgen.generate.solver.finishing import already_exact, lineage, starting_orbits
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature.rule import Rule, request_of

# A guess with more than this multiple of the bound ends no lower than a lattice, and is far slower.
_LEAN = 1.04
# Seconds for making the last rule more accurate, once the search has been stopped.
_GRACE = 1.0
# Seconds past the limit for the first solve, without which there is nothing to return.
_FIRST_SOLVE = 3.0


class _Stop(Exception):
    pass


class Run:
    def __init__(self, rule: Rule, options: Options, progress: ProgressCallback) -> None:
        if options.time is not None:
            _load_kernels()
        self._deadline = inf if options.time is None else monotonic() + options.time
        self._options, self._progress = options, progress
        problem = Problem(request_of(rule), options.margin, options.orbits)
        provenance = lineage(rule, **asdict(options))
        self._group_search = GroupSearch(problem, options.seed)
        self._best = Best(problem, provenance, progress, options.jobs if options.time is None else 1)
        self._processes = Processes()
        self._nodes: int | None = None
        lean = _LEAN * (problem.request.under(rule.symmetry).bound or inf)
        self._is_start_lean = rule.stage not in ("guess", "solved") or rule.nodes < lean
        if (given := already_exact(rule, options.margin)) is not None:
            is_new = given.stage == "solved"
            self._best.start_from(
                replace(given, stage="eliminated", provenance=provenance) if is_new else given
            )

    def result(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> Rule | None:
        self._group_search.watch = self._watch
        try:
            with suppress(_Stop):
                if self._options.time is None:
                    Plain(self._group_search, self._options.seed, self._options.jobs, self._follow).eliminate(
                        start
                    )
                else:
                    self._search(start, memory, neighbours)
        except KeyboardInterrupt:
            self._best.settle()
            raise
        finally:
            if memory is not None and self._options.time is not None:
                memory.record(self._group_search)
        self._best.settle()
        self._best.polish(inf if self._options.time is None else monotonic() + _GRACE)
        return self._best.rule

    def _search(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> None:
        search, options = self._group_search, self._options
        evolution = search.evolution(start.group)
        if memory is not None:
            memory.restore(search)
        is_fresh = not evolution.population.members
        with other_processes(search, options.seed, options.jobs) as self._processes:
            self._stop_if_done()
            if self._is_start_lean:
                system = evolution.system
                self._share(self._follow(Found.of(system, t) for t in evolution.descend(system.trial(start))))
            for other in neighbours:
                search.heed(other)
                if is_fresh:
                    search.sow(starting_orbits(other))
            while True:
                self._stop_if_done()
                self._share(self._follow(search.generation()))
                self._take_in()
                self._best.polish_if_due(self._deadline)

    def _follow(self, descent: Iterable[Found]) -> Found | None:
        """Report a descent's rules as they come, and return its last."""
        last = None
        for last in descent:
            self._best.passing(last)
            self._nodes = min(self._nodes or last.nodes, last.nodes)
            if self._options.target is not None and last.nodes <= self._options.target:
                self._best.settle()
                self._stop_if_done()
        self._best.settle(last)
        return last

    def _share(self, found: Found | None) -> None:
        if found is not None and self._processes.outboxes and is_worth_sending(self._group_search, found):
            self._processes.spread(found)

    def _take_in(self) -> None:
        while not self._processes.finds.empty() and monotonic() < self._deadline + _GRACE:
            source, found = self._processes.finds.get()
            self._processes.spread(found, source)
            self._group_search.admit(found)
            self._best.receive(found)

    def _watch(self, norm: float) -> None:
        """Between iterations of the solver: take in what has been found, and report."""
        self._take_in()
        if self._best.rule is not None:
            self._nodes = min(self._nodes or self._best.rule.nodes, self._best.rule.nodes)
        self._progress(Progress("eliminating" if self._nodes else "solving", norm, self._nodes))
        self._stop_if_done()

    def _stop_if_done(self) -> None:
        rule, target = self._best.rule, self._options.target
        reached = self._best.on_aim or (rule is not None and target is not None and rule.nodes <= target)
        if reached or monotonic() > self._deadline + (0 if self._nodes or rule else _FIRST_SOLVE):
            raise _Stop


@cache
def _load_kernels() -> None:
    """A small search, so that no kernel is compiled on the clock, or once in each process."""
    search = GroupSearch(Problem(Request("tri", 10), 0.0, None), 0)
    for group, trial, *_ in list(search.generation())[:1]:
        next(accurate_steps(search.system(group), trial), None)
