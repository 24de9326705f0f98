"""A search over the groups that are allowed, which gives each time by how likely it is to gain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import exp, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from quadgen.elements.bounds import equations, free_degree, lower_bound
from quadgen.elements.orbits import Orbits
from quadgen.elements.request import Request
from quadgen.elements.shapes import Group
from quadgen.generate.search.descent import NEAR_EXACT
from quadgen.generate.search.evolution import Evolution
from quadgen.generate.solver.finishing import working_system
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.solve import shaken
from quadgen.generate.solver.soundness import sound, workable
from quadgen.generate.solver.system import MomentSystem, Trial, unwatched

# How often a smaller group starts from a larger one's rule.
_INHERITED = 0.15
# A descent with this many equations takes about a second, and the time is cubic in them.
_EQUATIONS_A_SECOND = 250


class Found(NamedTuple):
    """An exact, sound rule."""

    group: Group
    trial: Trial

    @property
    def nodes(self) -> int:
        return sum(self.group.orbit_types[kind].size for kind in self.trial.types.tolist())


@dataclass(frozen=True)
class Problem:
    """`aim` is orbit counts, if there is just one group."""

    request: Request
    margin: float
    aim: tuple[int, ...] | None

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        return self.request.groups

    @property
    def degree(self) -> int:
        return self.request.degree


class GroupSearch:
    def __init__(self, problem: Problem, seed: int, process: int = 0) -> None:
        self.problem = problem
        self._random = np.random.default_rng([seed, process])
        self.evolutions: dict[Group, Evolution] = {}
        self.seconds = dict.fromkeys(problem.groups, 0.0)
        self.watch: Callable[[float], None] = unwatched

    def evolution(self, group: Group) -> Evolution:
        if group not in self.evolutions:
            system = working_system(group, self.problem.degree, self.problem.margin)
            system.watch = lambda norm: self.watch(norm)
            self.evolutions[group] = Evolution(system, self.problem.aim, self._random)
        return self.evolutions[group]

    def system(self, group: Group) -> MomentSystem:
        return self.evolution(group).system

    def admit(self, found: Found, children: int = 0) -> None:
        """Take in a dead end from another process or an earlier run."""
        evolution = self.evolution(found.group)
        system, trial = evolution.system, found.trial
        usable = sound(system, trial) and workable(system, system.counts(trial), self.problem.aim)
        if usable and measure(system, trial).norm < 2 * NEAR_EXACT and trial not in evolution.population:
            evolution.population.add(trial, children)

    def sow(self, orbits: Orbits) -> None:
        """Queue a start that need not be exact, in the largest group that it has."""
        if group := next(filter(orbits.group.includes, self.problem.groups), None):
            self.evolution(group).seeds.append(
                Trial.of(orbits if group is orbits.group else orbits.split(group))
            )

    def generation(self) -> Iterator[Found]:
        """The sound rules on the way down from one more start."""
        group, start = self._likeliest(), monotonic()
        evolution = self.evolution(group)
        is_due = not evolution.population.members or self._random.random() < _INHERITED
        inherited = self._inheritance(group) if is_due else None
        try:
            for trial in evolution.generation() if inherited is None else evolution.descend(inherited):
                yield Found(group, trial)
        finally:
            self.seconds[group] += monotonic() - start

    def _inheritance(self, group: Group) -> Trial | None:
        """A good rule of a larger group, split, and shaken off the symmetry that would hold it there."""
        larger = {
            other: each.population
            for other, each in self.evolutions.items()
            if other is not group and other.includes(group) and each.population.members
        }
        if not larger:
            return None
        donor = min(
            larger, key=lambda key: larger[key].fewest - larger[key].temperature * self._random.gumbel()
        )
        split = larger[donor].parents(self._random)[0].orbits(donor).split(group)
        return shaken(self.system(group), Trial.of(split), 0.05, self._random)

    def _likeliest(self) -> Group:
        groups, degree = self.problem.groups, self.problem.degree
        if len(groups) == 1:
            return groups[0]
        ends = {group: each.population.fewest for group, each in self.evolutions.items()}
        if (fewest := min(ends.values(), default=inf)) == inf:
            return groups[0]

        def overdraft(group: Group) -> float:
            """The seconds that the group will have had after one more descent, over its share."""
            room = fewest - lower_bound(group, degree).nodes
            share = 1.0 if room > 0 else 0.1 if room == 0 else 0.01
            # A group that stays behind keeps a part, since a smaller one takes longer to get going.
            behind = 0.0 if ends.get(group, inf) == inf else ends[group] - fewest
            share *= 0.1 + exp(-behind / (1 + fewest / 100))
            # A group that gives a degree more than is asked for pays for it.
            if free_degree(group, degree) > degree:
                share /= 4
            return (
                self.seconds[group] + 0.002 + (equations(group, degree) / _EQUATIONS_A_SECOND) ** 3
            ) / share

        return min(groups, key=overdraft)
