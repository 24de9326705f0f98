"""One run of `eliminate`: plain elimination, or a search until the clock or a goal stops it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf
from queue import Empty
from time import monotonic

from quadgen.elements.orbits import Orbits
from quadgen.generate.search.best import Best
from quadgen.generate.search.evolution import Found
from quadgen.generate.search.group_search import GroupSearch, Problem
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.options import Options
from quadgen.generate.search.plain import Plain
from quadgen.generate.search.processes import Board, other_processes
from quadgen.generate.search.sequence import Descents, Setup, load_kernels
from quadgen.generate.solver.finishing import already_exact, lineage
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature.comparison import with_margin
from quadgen.quadrature.rule import Rule, request_of

# A guess with more than this multiple of the bound ends no lower than a lattice, and is far slower.
_LEAN = 1.04
# Seconds for judging the last rule and making it more accurate, once the search has been stopped.
_GRACE = 1.0
# Seconds past the limit for the first solve, without which there is nothing to return.
_FIRST_SOLVE = 3.0
# Seconds between looks at the clock, while another process is waited for.
_PATIENCE = 0.05


class _Stop(Exception):
    pass


class Run:
    def __init__(self, rule: Rule, options: Options, progress: ProgressCallback) -> None:
        if options.time is not None:
            load_kernels()
        self._deadline = inf if options.time is None else monotonic() + options.time
        self._options, self._progress = options, progress
        self._problem = problem = Problem(request_of(rule), options.margin, options.orbits)
        provenance = lineage(rule, **asdict(options))
        threads = options.jobs if options.time is None else 1
        self._best = Best(problem, options.target, provenance, progress, threads, self._deadline)
        self._board = Board(options.jobs)
        self._ends: dict[int, Found | None] = {}
        self._nodes: int | None = None
        lean = _LEAN * (problem.request.under(rule.symmetry).bound or inf)
        self._is_start_lean = rule.stage not in ("guess", "solved") or rule.nodes < lean
        if (given := already_exact(rule, options.margin)) is not None:
            if given.stage == "solved":
                given = replace(given, stage="eliminated", provenance=provenance)
            self._best.start_from(with_margin(given, options.margin))

    def result(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> Rule | None:
        try:
            with suppress(_Stop):
                if self._options.time is None:
                    self._plain(start)
                else:
                    self._search(start, memory, neighbours)
            self._close()
            timed = self._options.time is not None
            self._best.polish(min(monotonic(), self._deadline) + _GRACE if timed else inf)
        except KeyboardInterrupt:
            self._best.stop()
            self._close()
            raise
        return self._best.rule

    def _close(self) -> None:
        self._take_in()
        self._best.close()

    def _plain(self, start: Orbits) -> None:
        search = GroupSearch(self._problem)
        search.watch = self._watch
        Plain(search, self._options.seed, self._options.jobs, self._follow).eliminate(start)

    def _search(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> None:
        options, lean = self._options, start if self._is_start_lean else None
        setup = Setup(
            self._problem, options.seed, options.jobs, lean, memory.data if memory else b"", neighbours
        )
        with other_processes(setup, self._board):
            descents = Descents(setup, self._wait)
            descents.search.watch, self._ends = self._watch, descents.ends
            try:
                while True:
                    self._stop_if_done()
                    number = self._board.claim()
                    self._follow(descents.descent(number))
                    self._board.post(number, descents.ends[number])
                    self._take_in()
                    self._best.polish_if_due(self._deadline)
            finally:
                if memory is not None:
                    descents.close()
                    memory.record(descents.search)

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

    def _take_in(self, patience: float = 0.0) -> None:
        """The other processes' ends. It waits for so many seconds if there are none."""
        inbox = self._board.inboxes[0]
        with suppress(Empty):
            for _ in range(max(inbox.qsize(), 1)):
                number, end = inbox.get(timeout=patience)
                self._ends[number] = end
                if end is not None and end.is_rule:
                    self._nodes = min(self._nodes or end.nodes, end.nodes)
                    self._best.receive(end)

    def _wait(self) -> None:
        self._take_in(_PATIENCE)
        self._stop_if_done()

    def _watch(self, norm: float) -> None:
        """Between iterations of the solver: take in what has been found, and report."""
        self._take_in()
        if self._best.rule is not None:
            self._nodes = min(self._nodes or self._best.rule.nodes, self._best.rule.nodes)
        self._progress(Progress("eliminating" if self._nodes else "solving", norm, self._nodes))
        self._stop_if_done()

    def _stop_if_done(self) -> None:
        nodes = self._nodes or (self._best.rule.nodes if self._best.rule else 0)
        grace = min(_GRACE - self._best.seconds_to_judge(nodes), 0) if nodes else _FIRST_SOLVE
        if self._best.has_reached_goal or monotonic() > self._deadline + grace:
            raise _Stop
