"""The search within one group: breed dead ends with each other, and descend from their children."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadgen.generate.search.breeding import crossed, rebuilt, swapped
from quadgen.generate.search.descent import ECONOMICAL_REACH, Descent
from quadgen.generate.search.group_choice import has_mirror
from quadgen.generate.search.lattices import FAMILIES, lattice
from quadgen.generate.search.population import Population
from quadgen.generate.search.softening import softened
from quadgen.generate.solver.system import MomentSystem, Trial

_TRIES = 8
# Last tries can fail with a node on the boundary, so more room pays. With mirrors it gained nothing.
_CENTRINGS = 3
# Descents from lattices before any breeding, and their share of the starts after that.
_OPENING, _FRESH = 4, 0.05
# The shares of two ways to breed. The rest is rebuilt.
_CROSSED, _SWAPPED = 0.53, 0.29


class Evolution:
    """`seeds` are starts from elsewhere, each of which gets one descent."""

    def __init__(
        self, system: MomentSystem, aim: tuple[int, ...] | None, random: np.random.Generator
    ) -> None:
        self.system, self._random = system, random
        self._aim = aim
        self.population = Population(system)
        self._generations = -1
        self.seeds: list[Trial] = []
        self.family_ends: dict[int, float] = {}
        """The nodes at which each tried family of lattices tends to end."""

    def descend(self, child: Trial) -> Iterator[Trial]:
        """The sound rules on the way down from any set of orbits. A new dead end joins the population."""
        # The first descent is a quick one, so that a short search has a dead end to show.
        descent = Descent(self.system, self._random, self._aim, _TRIES)
        if self.population.members:
            descent = replace(
                descent,
                economical_reach=ECONOMICAL_REACH,
                record=self.population.fewest,
                centrings=0 if has_mirror(self.system.group) else _CENTRINGS,
            )
        model, last = self.population.draw(self._random), None
        with self.system.descending(self._random, model):
            for last in descent.steps(child):
                yield last
                # Proving a dead end is the dear part of a descent, so stop at one that is of no use.
                if self.population.is_hopeless(last):
                    return
                if last in self.population:
                    break
            if last is not None and (softer := softened(self.system, last)) is not last:
                yield (last := softer)
        if last is not None and last not in self.population:
            self.population.add(last)

    def generation(self) -> Iterator[Trial]:
        """The way down from one more start."""
        members = self.population.members
        self._generations += 1
        if self.seeds and members:
            yield from self.descend(self.seeds.pop(0))
        elif not members or max(len(members), self._generations) < _OPENING or self._random.random() < _FRESH:
            yield from self._from_lattice(self._promising_family() if self.family_ends else 0)
        else:
            yield from self.descend(self._child(*self.population.parents(self._random)))

    def _from_lattice(self, family: int) -> Iterator[Trial]:
        system = self.system
        start = lattice(system, FAMILIES[family], self._random, not self.family_ends)
        nodes = 1.1 * system.cost(start)
        for trial in self.descend(start):
            nodes = system.cost(trial)
            yield trial
        # Low ends are what matters, so a high one counts for less.
        usual = self.family_ends.get(family, nodes)
        self.family_ends[family] = usual + (0.5 if nodes < usual else 0.15) * (nodes - usual)

    def _promising_family(self) -> int:
        fewest, scale = min(self.family_ends.values()), 2 * self.population.temperature
        # The more symmetry an element has, the less a lattice can differ from the one that fits it all.
        mirrors = self.system.group.element.full.order / 6
        scores = [
            (fewest - self.family_ends[index]) / scale
            if index in self.family_ends
            else -family.handicap * mirrors
            for index, family in enumerate(FAMILIES)
        ]
        return int(np.argmax(scores + self._random.gumbel(size=len(scores))))

    def _child(self, parent: Trial, mate: Trial) -> Trial:
        way = self._random.random()
        if way < _CROSSED and mate is not parent:
            return crossed(self.system, parent, mate, self._random)
        if _CROSSED <= way < _CROSSED + _SWAPPED and len(parent.types) > 1:
            return swapped(self.system, parent, self._random)
        return rebuilt(self.system, parent, self._random)
