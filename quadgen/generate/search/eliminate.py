"""eliminate: fewer nodes for the same degree."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf
from time import monotonic
from typing import Any

import numpy as np

from quadgen.elements.bounds import equations, lower_bound
from quadgen.elements.groups import Group
from quadgen.elements.orbits import Orbits
from quadgen.elements.requests import allowed_groups
from quadgen.elements.shapes import element_named
from quadgen.errors import NoSolutionError
from quadgen.generate.search.best import Best
from quadgen.generate.search.descent import Descent
from quadgen.generate.search.islands import Islands, is_worth_sending, islands
from quadgen.generate.search.memory import Memory
from quadgen.generate.search.options import Options, checked_options
from quadgen.generate.search.portfolio import Found, Portfolio, Problem
from quadgen.generate.solver.finishing import DEFAULT_MARGIN, already_exact, lineage, starting_orbits, working
from quadgen.generate.solver.solve import solutions
from quadgen.generate.solver.system import Trial
from quadgen.naming import symmetry_asked
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature import Rule, group_of
from quadgen.regrouping import restated
from quadgen.tune import P

# The first descent is all that a plain run has, so it tries more moves than a search does.
_PLAIN_TRIES = P.ptries
# With no time to limit it, "any" leaves out the smaller groups that have more equations than this.
_PLAIN_EQUATIONS = 600
_LEAN = 1.04
# Seconds for making the last rule more accurate, once the search has been stopped.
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
    symmetry: str | None = None,
    progress: ProgressCallback = ignore_progress,
) -> Rule:
    """The rule with the fewest nodes found, from a guess or an exact rule.

    By itself it removes and collapses orbits until nothing more goes, and one `seed` gives one rule.
    With `time` it searches on for that many seconds, in `jobs` processes (by default, one for each core).
    It stops sooner at `target` nodes, or at the orbit counts `orbits`; those imply 600 seconds if no time
    is given. It returns its best even if it misses them. Every slack stays above `margin`.
    `symmetry` is by default the rule's own. It may name a smaller group, or be "any" to choose among them.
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
    """`eliminate`, resuming from `memory` and updating it, and with rules of nearby degrees as further starts."""
    groups = allowed_groups(element_named(rule.element), rule.degree, symmetry_asked(rule))
    options = checked_options(groups, rule.degree, **settings)
    start = starting_orbits(rule)
    with working(progress):
        found = _Search(rule, tuple(groups), options, progress).run(start, memory, neighbours)
    if found is None:
        raise NoSolutionError(
            f"found no positive {rule.element} rule of degree {rule.degree} with a margin of {options.margin:g}"
            + (" in the time given" if options.time is not None else "")
        )
    return found


class _Stop(Exception):
    pass


class _Search:
    def __init__(
        self, rule: Rule, groups: tuple[Group, ...], options: Options, progress: ProgressCallback
    ) -> None:
        self._deadline = inf if options.time is None else monotonic() + options.time
        self._options, self._progress = options, progress
        problem = Problem(groups, rule.degree, options.margin, options.orbits)
        provenance = lineage(rule, **asdict(options))
        self._portfolio = Portfolio(problem, options.seed)
        self._best = Best(problem, provenance, progress)
        self._islands = Islands()
        self._nodes: int | None = None
        # A guess with many nodes to lose ends no lower than a lattice, and is far slower.
        lean = _LEAN * lower_bound(group_of(rule), rule.degree).nodes
        self._is_start_lean = rule.stage not in ("guess", "solved") or rule.nodes < lean
        if (given := already_exact(rule, options.margin)) is not None:
            is_new = given.stage == "solved"
            self._best.start_from(
                replace(given, stage="eliminated", provenance=provenance) if is_new else given
            )

    def run(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> Rule | None:
        self._portfolio.watch = self._watch
        try:
            with suppress(_Stop):
                if self._options.time is None:
                    self._eliminate(start)
                else:
                    self._search(start, memory, neighbours)
        except KeyboardInterrupt:
            self._best.settle()
            raise
        finally:
            if memory is not None and self._options.time is not None:
                memory.record(self._portfolio)
        self._best.settle()
        self._best.polish(inf if self._options.time is None else monotonic() + _GRACE)
        return self._best.rule

    def _eliminate(self, start: Orbits) -> None:
        """Solve and descend; then descend in each smaller group from the best rule of a larger one."""
        problem, random = self._portfolio.problem, np.random.default_rng(self._options.seed)
        ends = [start]
        for group in filter(start.group.includes, problem.groups):
            source = min((end for end in ends[::-1] if end.group.includes(group)), key=lambda end: end.nodes)
            if group is not start.group:
                is_hopeless = lower_bound(group, problem.degree).nodes >= min(end.nodes for end in ends)
                if is_hopeless or equations(group, problem.degree) > _PLAIN_EQUATIONS:
                    continue
                source = source.split(group)
            system = self._portfolio.system(group)
            descent, guess = (
                Descent(system, random, None, _PLAIN_TRIES, P.ppace),
                system.inside(Trial.of(source)),
            )
            exact = next(solutions(system, guess, retries=2), None) or descent.repaired(guess)
            if exact and (last := self._follow(Found(group, trial) for trial in descent.steps(exact))):
                ends.append(last.trial.orbits(group))

    def _search(self, start: Orbits, memory: Memory | None, neighbours: Sequence[Rule]) -> None:
        portfolio, options = self._portfolio, self._options
        evolution = portfolio.evolution(start.group)
        if memory is not None:
            memory.restore(portfolio)
        is_fresh = not evolution.population.members
        with islands(portfolio, options.seed, options.jobs) as self._islands:
            self._stop_if_done()
            if self._is_start_lean:
                self._share(self._follow(Found(start.group, t) for t in evolution.descend(Trial.of(start))))
            for other in neighbours if is_fresh else ():
                portfolio.sow(starting_orbits(other))
            while True:
                self._stop_if_done()
                self._share(self._follow(portfolio.generation()))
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
        if found is not None and self._islands.outboxes and is_worth_sending(self._portfolio, found):
            self._islands.spread(found)

    def _take_in(self) -> None:
        while not self._islands.finds.empty() and monotonic() < self._deadline + _GRACE:
            source, found = self._islands.finds.get()
            self._islands.spread(found, source)
            self._portfolio.admit(found)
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
