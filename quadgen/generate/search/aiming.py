"""The search for given orbit counts: descents find rules just above them, and hops go on from those."""

from collections.abc import Iterator

import numpy as np

from quadgen.generate.search.evolution import Evolution, Found, Plan
from quadgen.generate.search.group_choice import descent_seconds
from quadgen.generate.search.hopping import Hopping, is_rule
from quadgen.generate.search.near_misses import NearMisses
from quadgen.generate.solver.leeway import LeewaySystem
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.system import MomentSystem

# Descents reach an easy aim sooner. So the share of the plans that hop grows from none towards this, and is
# half of it after so many seconds, by estimate.
_HOPPING, _HALFWAY = 0.85, 20.0
# The share of the chains that start a new family from a rule.
_FROM_A_RULE = 0.1


class AimedEvolution(Evolution):
    _aim: tuple[int, ...]

    def __init__(self, system: MomentSystem, aim: tuple[int, ...]) -> None:
        super().__init__(system, aim)
        self._leeway = LeewaySystem(system)
        self.near_misses = NearMisses(self._leeway)

    def plan(self, random: np.random.Generator) -> Plan:
        # From more than one orbit above the aim, hops seldom get near it.
        reach = self._aim @ self.system.sizes + self.system.sizes[-1]
        rules = [member.trial for member in self.population.members if member.cost <= reach]
        seconds = self._planned * descent_seconds(self.system.group, self.system.degree)
        if not rules or random.random() * (seconds + _HALFWAY) > _HOPPING * seconds:
            return super().plan(random)
        if not self.near_misses.members or random.random() < _FROM_A_RULE:
            start = rules[random.integers(len(rules))]
        else:
            start = self.near_misses.parent(random)
        plan = self.plan_from(lambda own: Hopping(self._leeway, self._aim, own).best_near(start))
        return plan._replace(hops=True)

    def descend(self, plan: Plan, random: np.random.Generator) -> Iterator[Found]:
        if plan.hops:
            fit = measure(self._leeway, plan.child(random))
            yield Found.of(self.system, fit.trial)._replace(is_rule=is_rule(self._leeway, fit))
        else:
            yield from super().descend(plan, random)

    def learn(self, plan: Plan, last: Found | None) -> None:
        if last is None or last.is_rule:
            super().learn(plan, last)
        else:
            self.near_misses.add(last.trial)
