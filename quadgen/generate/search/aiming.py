"""The search for given orbit counts: descents find rules just above them, and hops go on from those."""

from collections.abc import Iterator

import numpy as np

from quadgen.generate.search.evolution import Evolution, Found, Plan
from quadgen.generate.search.hopping import Hopping, is_rule
from quadgen.generate.search.near_misses import NearMisses
from quadgen.generate.solver.leeway import LeewaySystem
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.system import MomentSystem

# The share of the plans that hop, once they can, and the share of those that start a new family from a rule.
_HOPPING, _FROM_A_RULE = 0.85, 0.1


class AimedEvolution(Evolution):
    def __init__(self, system: MomentSystem, aim: tuple[int, ...]) -> None:
        super().__init__(system, aim)
        self._counts, self._leeway = aim, LeewaySystem(system)
        self.near_misses = NearMisses(self._leeway)

    def plan(self, random: np.random.Generator) -> Plan:
        # From more than one orbit above the aim, hops seldom get near it.
        reach = self._counts @ self.system.sizes + self.system.sizes[-1]
        rules = [member.trial for member in self.population.members if member.cost <= reach]
        if not rules or random.random() > _HOPPING:
            return super().plan(random)
        if not self.near_misses.members or random.random() < _FROM_A_RULE:
            start = rules[random.integers(len(rules))]
        else:
            start = self.near_misses.parent(random)
        plan = self.plan_from(lambda own: Hopping(self._leeway, self._counts, own).best_near(start))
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
