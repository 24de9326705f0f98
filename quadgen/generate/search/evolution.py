"""The search within one group: breed dead ends with each other, and descend from their children."""

from collections.abc import Iterator

import numpy as np

from quadgen.generate.search.breeding import crossed, rebuilt, swapped
from quadgen.generate.search.descent import Descent
from quadgen.generate.search.lattices import FAMILIES, lattice
from quadgen.generate.search.population import Population
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.tune import P


class Evolution:
    """`seeds` are starts from elsewhere, each of which gets one descent."""

    def __init__(
        self, system: MomentSystem, aim: tuple[int, ...] | None, random: np.random.Generator
    ) -> None:
        self.system, self._random = system, random
        self._descent = Descent(system, random, aim, P.tries, P.pace)
        self.population = Population(system)
        self.seeds: list[Trial] = []
        self.family_ends: dict[int, float] = {}
        """The nodes at which each tried family of lattices tends to end."""

    def descend(self, child: Trial) -> Iterator[Trial]:
        """The sound rules on the way down from any set of orbits. A new dead end joins the population."""
        if (exact := self._descent.repaired(child)) is None:
            return
        last = None
        for last in self._descent.steps(exact):
            yield last
            # Proving a dead end is the dear part of a descent, so stop at one that is known.
            if last in self.population:
                return
        if last is not None:
            self.population.add(last)

    def generation(self) -> Iterator[Trial]:
        """The way down from one more start."""
        members = self.population.members
        if self.seeds and members:
            self.way = "neighbour"
            yield from self.descend(self.seeds.pop(0))
        elif len(members) < P.opening or self._random.random() < P.lattice:
            self.way = "lattice"
            yield from self._from_lattice(self._promising_family() if self.family_ends else 0)
        else:
            yield from self.descend(self._child(*self.population.parents(self._random)))

    def _from_lattice(self, family: int) -> Iterator[Trial]:
        system = self.system
        start = lattice(system.group, system.degree, FAMILIES[family], self._random)
        nodes = 1.1 * system.nodes(start)
        for trial in self.descend(start):
            nodes = system.nodes(trial)
            yield trial
        # Low ends are what matters, so a high one counts for less.
        usual = self.family_ends.get(family, nodes)
        self.family_ends[family] = usual + (0.5 if nodes < usual else 0.15) * (nodes - usual)

    def _promising_family(self) -> int:
        fewest, scale = min(self.family_ends.values()), 2 * self.population.temperature
        scores = [
            (fewest - self.family_ends[index]) / scale
            if index in self.family_ends
            else -family.handicap * P.hcap
            for index, family in enumerate(FAMILIES)
        ]
        return int(np.argmax(scores + self._random.gumbel(size=len(scores))))

    def _child(self, parent: Trial, mate: Trial) -> Trial:
        way = self._random.random()
        if way < P.crossed and mate is not parent:
            self.way = "crossed"
            return crossed(self.system, parent, mate, self._random)
        if P.crossed <= way < P.crossed + P.swapped and len(parent.types) > 1:
            self.way = "swapped"
            return swapped(self.system, parent, self._random)
        self.way = "rebuilt"
        return rebuilt(self.system, parent, self._random)
