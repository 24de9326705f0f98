"""A search over the groups that are allowed, which gives each time by how likely it is to gain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadgen.elements.bounds import lower_bound
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Group
from quadgen.generate.search.aiming import AimedEvolution
from quadgen.generate.search.descent import NEAR_EXACT
from quadgen.generate.search.evolution import Child, Evolution, Found, Plan
from quadgen.generate.search.group_choice import descent_seconds, next_group
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.solve import shaken
from quadgen.generate.solver.soundness import sound, workable
from quadgen.generate.solver.system import MomentSystem, unwatched
from quadgen.generate.solver.systems import working_system
from quadgen.kinds.request import Request
from quadgen.quadrature.rule import Rule, group_of

# How often a smaller group starts from a larger one's rule.
_INHERITED = 0.15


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
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.evolutions: dict[Group, Evolution] = {}
        self.seconds = dict.fromkeys(problem.groups, 0.0)
        """What each group has had, by estimate: the clock would make each process plan differently."""
        self._gaps: dict[Group, float] = {}
        self.start: Orbits | None = None
        """The start of the next descent, if it is given."""
        self.watch: Callable[[float], None] = unwatched

    def evolution(self, group: Group) -> Evolution:
        if group not in self.evolutions:
            request, margin, aim = self.problem.request, self.problem.margin, self.problem.aim
            system = working_system(request, group, margin)
            system.watch = lambda norm: self.watch(norm)
            self.evolutions[group] = Evolution(system) if aim is None else AimedEvolution(system, aim)
        return self.evolutions[group]

    def system(self, group: Group) -> MomentSystem:
        return self.evolution(group).system

    def admit(self, found: Found, children: int = 0) -> None:
        """Take in a dead end from an earlier run."""
        evolution = self.evolution(found.group)
        system, trial = evolution.system, found.trial
        usable = sound(system, trial) and workable(system, system.counts(trial), self.problem.aim)
        if usable and measure(system, trial).norm < 2 * NEAR_EXACT and trial not in evolution.population:
            evolution.population.add(trial, children)

    def heed(self, neighbour: Rule) -> None:
        """Expect a nearby degree's group to end as far above its bound here."""
        group = group_of(neighbour)
        self._gaps.setdefault(group, neighbour.nodes - lower_bound(group, neighbour.degree).nodes)

    def queue_start(self, orbits: Orbits) -> None:
        """Queue a start that need not be exact, in the largest group that it has."""
        if group := next(filter(orbits.group.turn_to, self.problem.groups), None):
            self.evolution(group).seeds.append(
                self.system(group).trial(orbits if group is orbits.group else orbits.split(group))
            )

    def plan(self, random: np.random.Generator) -> Plan:
        """The next descent."""
        start, self.start = self.start, None
        evolution = self.evolution(group := self._likeliest() if start is None else start.group)
        self.seconds[group] += descent_seconds(group, self.problem.degree)
        if start is not None:
            return evolution.plan_from(lambda _: evolution.system.trial(start))
        is_due = evolution.is_new or random.random() < _INHERITED
        inherited = self._inheritance(group, random) if is_due else None
        return evolution.plan(random) if inherited is None else evolution.plan_from(inherited)

    def _inheritance(self, group: Group, random: np.random.Generator) -> Child | None:
        """A good rule of a larger group, split, and shaken off the symmetry that would hold it there."""
        larger = {
            other: each.population
            for other, each in self.evolutions.items()
            if other is not group and other.turn_to(group) and each.population.members
        }
        if not larger:
            return None
        donor = min(larger, key=lambda key: larger[key].fewest - larger[key].temperature * random.gumbel())
        parent, system = self.system(donor).orbits(larger[donor].parents(random)[0]), self.system(group)
        return lambda own: shaken(system, system.trial(parent.split(group)), 0.05, own)

    def _likeliest(self) -> Group:
        groups, populations = self.problem.groups, {g: each.population for g, each in self.evolutions.items()}
        ends = {group: each.fewest for group, each in populations.items() if each.members}
        if len(groups) == 1 or not ends:
            return groups[0]
        # With no node left to gain, other rules of the best count may be more accurate.
        return next_group(groups, self.problem.degree, ends, self.seconds, self._gaps) or min(
            ends, key=lambda group: (ends[group], self.seconds[group])
        )
