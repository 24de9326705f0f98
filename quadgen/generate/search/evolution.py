"""The search past the first dead end: breed dead ends with each other, and descend from their children."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from quadgen.generate.search.breeding import crossed, rebuilt, swapped
from quadgen.generate.search.descent import Descent
from quadgen.generate.search.lattices import lattices
from quadgen.generate.search.population import Population
from quadgen.generate.solver.soundness import workable
from quadgen.generate.solver.system import MomentSystem, Trial

SEARCH_TRIES = 6
# Descents from lattices, before any breeding.
_OPENING = 5
_WAYS = {"lattice": 0.15, "crossed": 0.45, "swapped": 0.25, "rebuilt": 0.15}


def evolve(
    system: MomentSystem, start: Trial | None, aim: tuple[int, ...] | None, random: np.random.Generator
) -> Iterator[Trial]:
    """Sound dead ends that differ from those at hand, without end."""
    descent = Descent(system, random, aim, SEARCH_TRIES)
    fresh = lattices(system)
    population = Population(system)
    if start is not None and workable(system, system.counts(start), aim):
        population.add(start)
    for generation in count():
        if generation < _OPENING or not population:
            child = fresh[generation % len(fresh)]
        else:
            child = _child(system, fresh, *population.parents(random), random)
        if (trial := _new_dead_end(descent, child, population)) is not None:
            population.add(trial)
            yield trial


def _child(
    system: MomentSystem, fresh: list[Trial], parent: Trial, mate: Trial, random: np.random.Generator
) -> Trial:
    match random.choice(list(_WAYS), p=list(_WAYS.values())):
        case "lattice":
            return fresh[int(len(fresh) * random.random() ** 2)]
        case "crossed" if mate is not parent:
            return crossed(parent, mate, random)
        case "swapped" if len(parent.types) > 1:
            return swapped(system, parent, random)
    return rebuilt(system, parent, random)


def _new_dead_end(descent: Descent, child: Trial, population: Population) -> Trial | None:
    if (exact := descent.repaired(child)) is None:
        return None
    last = None
    for last in descent.steps(exact):
        # Proving a dead end is the dear part of a descent, so stop at one that is known.
        if last in population:
            return None
    return last
