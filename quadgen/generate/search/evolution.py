"""The search within one group: breed dead ends with each other, and descend from their children."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from quadgen.arrays import Floats
from quadgen.generate.search.breeding import crossed, rebuilt, swapped
from quadgen.generate.search.descent import Descent
from quadgen.generate.search.lattices import lattices
from quadgen.generate.search.population import Population
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.tune import P


class Evolution:
    """`seeds` are starts from elsewhere, each of which gets one descent. `openings` are lattices, by number."""

    def __init__(
        self, system: MomentSystem, aim: tuple[int, ...] | None, random: np.random.Generator, openings: range
    ) -> None:
        self.system, self._random = system, random
        self._descent = Descent(system, random, aim, P.tries, P.pace)
        self.population = Population(system)
        self.seeds: list[Trial] = []
        self._openings = list(openings)
        self.lattice_ends: dict[int, float] = {}
        """The nodes of each tried lattice's latest dead end."""

    @cached_property
    def fresh(self) -> list[Trial]:
        return lattices(self.system)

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
        self._openings = [index for index in self._openings if index not in self.lattice_ends]
        if self.seeds and self.population.members:
            self.way = "seed"
            yield from self.descend(self.seeds.pop(0))
        elif self._openings or not self.population.members or self._random.random() < P.lattice:
            self.way = "lattice"
            index = self._openings.pop(0) % len(self.fresh) if self._openings else self._promising_lattice()
            nodes = 2 * self.system.nodes(self.fresh[index])
            for trial in self.descend(self.fresh[index]):
                nodes = self.system.nodes(trial)
                yield trial
            self.lattice_ends[index] = nodes
        else:
            yield from self.descend(self._child(*self.population.parents(self._random)))

    def _promising_lattice(self) -> int:
        """One that ended low, or else the next untried one."""
        fewest, temperature = min(self.lattice_ends.values(), default=0), self.population.temperature
        scores: Floats = -np.log1p(np.arange(len(self.fresh)))
        for index, nodes in self.lattice_ends.items():
            if index < len(scores):
                scores[index] = (fewest - nodes) / temperature / 2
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
