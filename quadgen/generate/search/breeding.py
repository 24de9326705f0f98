"""New sets of orbits from good rules. They are not exact: a repair and a descent follow.

Each changes one region of the element and keeps the rest, since a rule's flaws are local.
"""

import numpy as np

from quadgen.generate.search.descent import NEAR_EXACT
from quadgen.generate.search.insertion import inserted, random_type
from quadgen.generate.search.moves import applied, forced_move
from quadgen.generate.solver.levenberg import linearise, minimise, too_slow
from quadgen.generate.solver.soundness import places
from quadgen.generate.solver.system import MomentSystem, Trial


def crossed(system: MomentSystem, first: Trial, second: Trial, random: np.random.Generator) -> Trial:
    """One rule's orbits on one side of a random plane, and the other's on the other side."""
    normal = random.normal(size=system.group.element.width)
    heights = places(system, first) @ normal
    cut, overlap = np.sort(heights)[int(random.uniform(0.3, 0.8) * len(heights))], 0.05 * heights.std()
    below = first.only(np.flatnonzero(heights <= cut + overlap))
    child = below.plus(second.only(np.flatnonzero(places(system, second) @ normal > cut - overlap)))
    is_repeat = system.types.is_point[child.types]
    is_repeat[np.unique(child.types, return_index=True)[1]] = False
    return child.only(np.flatnonzero(~is_repeat))


def swapped(system: MomentSystem, trial: Trial, random: np.random.Generator) -> Trial:
    """Force a move that elimination could not make, let the rule settle, and add orbits where it lacks."""
    move = forced_move(system, trial, linearise(system, trial, rough=True), random)
    trial = minimise(system, applied(system, trial, [move]), too_slow(2.0), NEAR_EXACT).trial
    for _ in range(random.integers(1, 3)):
        trial = inserted(system, trial, random_type(system, trial, random), random)
    return trial


def rebuilt(system: MomentSystem, trial: Trial, random: np.random.Generator) -> Trial:
    """Clear a few neighbouring orbits, and fill the hole with others."""
    where = places(system, trial)
    distances = np.linalg.norm(where - where[random.integers(len(where))], axis=1)
    unknowns = system.unknowns[trial.types].sum() + random.integers(4)
    trial = trial.without(np.argsort(distances)[: min(random.integers(2, 6), len(where) - 1)])
    while system.unknowns[trial.types].sum() < unknowns:
        trial = inserted(system, trial, random_type(system, trial, random), random)
    return trial
