"""Elimination with no clock: one descent, and under "any" one more in each of a few smaller groups."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from quadgen.elements.bounds import equations, lower_bound
from quadgen.elements.orbits import Orbits, gathered
from quadgen.elements.shapes import Group
from quadgen.generate.search.breeding import swapped
from quadgen.generate.search.descent import ECONOMICAL_REACH, Descent
from quadgen.generate.search.evolution import Found
from quadgen.generate.search.group_choice import has_mirror, next_group
from quadgen.generate.search.group_search import GroupSearch
from quadgen.generate.solver.finishing import finished, starting_orbits
from quadgen.generate.solver.solve import solutions
from quadgen.generate.solver.soundness import lacking
from quadgen.generate.solver.system import Trial

# The first descent is all that a plain run has, so it tries more moves than a search does. At so many
# equations it tries 6, and no economical ones: a try costs much, and saves a small share of the nodes.
_TRIES, _FEWEST_TRIES, _LARGE = 16, 3, 650
# In a solid, a try that crawls seldom succeeds. From so many equations it pays to drop it for one more.
_HASTY_FROM, _HASTE = 500, 2.0
# On the square a rule drifts towards a singular lattice, where tries crawl. Centring keeps it away.
_SQUARE_CENTRINGS = 2
# A dead end with so many spare unknowns is stuck at a singular point. It gets up to so many forced moves.
_STUCK, _FORCED = 24, 3
# Under "any", so many smaller groups are tried, of up to so many equations.
_SMALLER_GROUPS, _MOST_EQUATIONS = 4, 600
# Below this multiple of a smaller group's bound, the full group's mirrors would only be in its way.
_ROOM = 1.1

Follow = Callable[[Iterable[Found]], Found | None]


class Plain:
    """`follow` reports a descent's rules as they come, and returns its last."""

    def __init__(self, search: GroupSearch, seed: int, threads: int, follow: Follow) -> None:
        self._search, self._threads, self._follow = search, threads, follow
        self._random = np.random.default_rng(seed)

    def eliminate(self, start: Orbits) -> None:
        degree, ends = self._search.problem.degree, {start.group: start}
        if last := self._follow(self._descent(self._lightened(start))):
            ends[start.group] = self._orbits(last)
        groups = self._search.problem.groups
        untried = [
            g
            for g in groups
            if g not in ends and start.group.turn_to(g) and equations(g, degree) <= _MOST_EQUATIONS
        ]
        for _ in range(_SMALLER_GROUPS):
            group = next_group(untried, degree, {g: end.nodes for g, end in ends.items()}, {}, {})
            if group is None:
                return
            untried.remove(group)
            source = min(
                (end for end in reversed(ends.values()) if end.group.turn_to(group)),
                key=lambda end: end.nodes,
            )
            if last := self._follow(self._descent(source.split(group))):
                ends[group] = self._orbits(last)

    def _lightened(self, start: Orbits) -> Orbits:
        """A fully symmetric start, after it has shed nodes under larger groups, which takes far less time."""
        group, degree = start.group, self._search.problem.degree
        if group.is_full or equations(group, degree) <= _MOST_EQUATIONS:
            return start
        whole = gathered(group.element.full, start.expand())
        if whole.nodes != start.nodes:
            return start
        bound = lower_bound(group, degree).nodes
        between = [other for other in group.element.groups[1:] if other is not group and other.turn_to(group)]
        parent = min(between, key=lambda other: (has_mirror(other), other.order), default=None)
        lighter = self._handed_down(whole, parent or group, _ROOM * bound)
        return self._handed_down(lighter, group, bound) if parent else lighter

    def _handed_down(self, start: Orbits, group: Group, fewest: float) -> Orbits:
        """The last rule of a descent that has so many nodes and suits the smaller group, split for that."""
        system, smaller = self._search.system(start.group), self._search.system(group)
        for found in reversed(list(takewhile(lambda found: found.nodes >= fewest, self._descent(start)))):
            # One with too few unknowns there is singular, and takes longer to mend than all the rest.
            if lacking(smaller, smaller.counts(smaller.trial(self._orbits(found).split(group)))).any():
                continue
            # Nothing before this rule is reported, so it must be truly exact, or the run could end with none.
            if (rule := finished(system, found.trial, "eliminated", {})) is not None:
                return starting_orbits(rule).split(group)
        return start.split(group)

    def _descent(self, start: Orbits) -> Iterator[Found]:
        system = self._search.system(start.group)
        system.share_among(self._threads)
        cheapness = (_LARGE / system.equations) ** 3
        tries = max(round(_TRIES * min(cheapness / 2.5, 1)), _FEWEST_TRIES)
        reach = min(cheapness - 1, ECONOMICAL_REACH)
        centrings = _SQUARE_CENTRINGS if start.element.factors == (2, 2) else 0
        descent = Descent(system, self._random, None, tries, reach, centrings=centrings)
        if start.element.dimension > 2 and system.equations > _HASTY_FROM:
            descent = replace(descent, tries=tries + 1, haste=_HASTE)
        guess = system.inside(system.trial(start))
        exact = next(solutions(system, guess, retries=2), None)
        if exact is not None:
            yield Found.of(system, exact)
        latest = exact or guess
        for _ in system.loosening():
            before = latest
            for latest in self._unstuck(descent, before):
                yield Found.of(system, latest)
            if latest is not before:
                yield from Found.softening(system, latest)

    def _unstuck(self, descent: Descent, start: Trial) -> Iterator[Trial]:
        system, last = descent.system, None
        for last in descent.steps(start):
            yield last
        for _ in range(_FORCED):
            if last is None or system.spare(last) < _STUCK:
                return
            for trial in descent.steps(swapped(system, last, self._random)):
                if system.cost(trial) < system.cost(last):
                    yield (last := trial)

    def _orbits(self, found: Found) -> Orbits:
        return self._search.system(found.group).orbits(found.trial)
