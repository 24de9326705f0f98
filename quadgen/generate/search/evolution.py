"""The search within one group: breed dead ends with each other, and descend from their children."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from quadgen.elements.shapes import Group
from quadgen.generate.search.breeding import crossed, rebuilt, swapped
from quadgen.generate.search.descent import ECONOMICAL_REACH, Descent
from quadgen.generate.search.group_choice import has_mirror
from quadgen.generate.search.insertion import scattered
from quadgen.generate.search.population import Population
from quadgen.generate.solver.lattices import FAMILIES, lattice
from quadgen.generate.solver.system import MomentSystem, Trial

# Failed moves that make a dead end. Fewer than a plain run's, since a search has other descents to try.
_TRIES = 8
# Last tries can fail with a node on the boundary, so more room pays. With mirrors it gained nothing.
_CENTRINGS = 3
# Descents from lattices before any breeding, and their share of the starts after that.
_OPENING, _FRESH = 4, 0.05
# The shares of two ways to breed. The rest is rebuilt.
_CROSSED, _SWAPPED = 0.53, 0.29
# In temperatures above the best rule.
_WORST_END = 8
# Where softening is dear, how often it is spent on a rule that is like a member.
_SOFTENED_AGAIN = 0.25

Child = Callable[[np.random.Generator], Trial]


class Found(NamedTuple):
    """An exact, sound rule, or else a near miss that serves only as a parent."""

    group: Group
    trial: Trial
    nodes: int
    cost: float
    is_rule: bool = True

    @classmethod
    def of(cls, system: MomentSystem, trial: Trial) -> "Found":
        return cls(system.group, trial, system.nodes(trial), system.cost(trial))

    @classmethod
    def softening(cls, system: MomentSystem, dead_end: Trial) -> Iterator["Found"]:
        """Step by step, so that a search that is stopped keeps what it has gained."""
        for trial, cost in system.softening(dead_end):
            yield cls(system.group, trial, system.nodes(trial), cost)


class Plan(NamedTuple):
    """A descent that is decided on. Its `child` can be dear to make, so only the process that descends does.

    A lattice has its `family`, and the cost that counts against that if the descent finds no rule.
    A child that is made by `hops` has the counts aimed at already, and is its own end.
    """

    group: Group
    child: Child
    is_first: bool
    family: int | None = None
    failure: float = 0.0
    hops: bool = False


class Evolution:
    """`seeds` are starts from elsewhere, each of which gets one descent."""

    def __init__(self, system: MomentSystem, aim: tuple[int, ...] | None = None) -> None:
        self.system, self._aim = system, aim
        self.population = Population(system)
        self._planned = self._lattices = 0
        self.seeds: list[Trial] = []
        self.family_ends: dict[int, float] = {}
        """The nodes at which each tried family of lattices tends to end."""

    @property
    def is_new(self) -> bool:
        return not self._planned and not self.population.members

    def plan(self, random: np.random.Generator) -> Plan:
        members = self.population.members
        if self.seeds and not self.is_new:
            seed = self.seeds.pop(0)
            return self.plan_from(lambda _: seed)
        if self.system.scattering and not self.is_new and random.random() < self.system.scattering:
            return self.plan_from(partial(scattered, self.system))
        if not members or max(len(members), self._lattices) < _OPENING or random.random() < _FRESH:
            return self._from_lattice(random)
        return self.plan_from(self._bred(*self.population.parents(random), random.random()))

    def plan_from(self, child: Child) -> Plan:
        plan = Plan(self.system.group, child, self.is_new)
        self._planned += 1
        return plan

    def descend(self, plan: Plan, random: np.random.Generator) -> Iterator[Found]:
        """The sound rules on the way down. It changes nothing, so any process may do it."""
        # The first descent is a quick one, so that a short search has a dead end to show.
        descent = Descent(self.system, random, self._aim, _TRIES)
        if not plan.is_first:
            descent = replace(
                descent,
                economical_reach=ECONOMICAL_REACH,
                record=self.population.fewest,
                centrings=0 if has_mirror(self.system.group) else _CENTRINGS,
            )
        child, model, last = plan.child(random), self.population.draw(random), None
        with self.system.descending(random, model):
            steps: Iterable[Trial] = descent.steps(child)
            # A cost that is not a matter of nodes is dear, and says little of the rules on the way down.
            if self.system.cost_spread and (steps := list(steps)):
                # Until it is softened, a dead end may be far worse than its start, or of no use at all.
                if plan.is_first:
                    yield Found.of(self.system, steps[0])
                steps = steps[-1:]
            for last in steps:
                yield Found.of(self.system, last)
                # Proving a dead end is the dear part of a descent, so stop at one that is of no use.
                if self.population.is_hopeless(last):
                    return
                if last in self.population:
                    if self.system.cost_spread and random.random() > _SOFTENED_AGAIN:
                        return
                    break
            if last is not None:
                yield from Found.softening(self.system, last)

    def learn(self, plan: Plan, last: Found | None) -> None:
        """From the last rule of a descent. A new dead end joins the population."""
        population, last = self.population, last if last and last.cost < inf else None
        if last and not population.is_hopeless(last.trial) and last.trial not in population:
            population.add(last.trial)
        nodes = plan.failure if last is None else last.cost
        if self.system.cost_spread:
            # Such a cost has no ceiling, and one bad end must not bar a family for good.
            nodes = min(nodes, population.fewest + _WORST_END * population.temperature)
        if plan.family is not None and nodes < inf:
            # Low ends are what matters, so a high one counts for less.
            usual = self.family_ends.get(plan.family, nodes)
            self.family_ends[plan.family] = usual + (0.5 if nodes < usual else 0.15) * (nodes - usual)

    def _from_lattice(self, random: np.random.Generator) -> Plan:
        is_first = not self._lattices and not self.family_ends
        family = 0 if is_first else self._promising_family(random)
        start = lattice(self.system, FAMILIES[family], random, is_first)
        self._lattices += 1
        return self.plan_from(lambda _: start)._replace(family=family, failure=1.1 * self.system.cost(start))

    def _promising_family(self, random: np.random.Generator) -> int:
        fewest, scale = min(self.family_ends.values(), default=0.0), 2 * self.population.temperature
        # The more symmetry an element has, the less a lattice can differ from the one that fits it all.
        mirrors = self.system.group.element.full.order / 6
        scores = [
            (fewest - self.family_ends[index]) / scale
            if index in self.family_ends
            else -family.handicap * mirrors
            for index, family in enumerate(FAMILIES)
        ]
        return int(np.argmax(scores + random.gumbel(size=len(scores))))

    def _bred(self, parent: Trial, mate: Trial, way: float) -> Child:
        if way < _CROSSED and mate is not parent:
            return partial(crossed, self.system, parent, mate)
        if _CROSSED <= way < _CROSSED + _SWAPPED and len(parent.types) > 1:
            return partial(swapped, self.system, parent)
        return partial(rebuilt, self.system, parent)
