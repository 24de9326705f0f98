"""New sets of orbits from good rules. They are not exact: a repair and a descent follow.

Each changes one region of the element and keeps the rest, since a rule's flaws are local.
"""

import numpy as np

from quadgen.arrays import Floats
from quadgen.generate.search.descent import NEAR_EXACT
from quadgen.generate.search.insertion import inserted, random_type
from quadgen.generate.search.moves import applied, forced_move
from quadgen.generate.solver.levenberg import linearise, minimise, stalls
from quadgen.generate.solver.system import MomentSystem, Trial


def positions(trial: Trial) -> Floats:
    """One point for each orbit, on the sphere where a good rule's nodes are evenly spaced."""
    return np.sqrt(np.sort(trial.coordinates, axis=1))


def crossed(first: Trial, second: Trial, random: np.random.Generator) -> Trial:
    """One rule's orbits on one side of a random plane, and the other's on the other side."""
    normal = random.normal(size=first.coordinates.shape[1])
    heights = positions(first) @ normal
    cut, overlap = np.quantile(heights, random.uniform(0.3, 0.8)), 0.05 * heights.std()
    below = first.only(np.flatnonzero(heights <= cut + overlap))
    above = second.only(np.flatnonzero(positions(second) @ normal > cut - overlap))
    child = Trial._make(np.concatenate(halves) for halves in zip(below, above, strict=True))
    return child.without(np.flatnonzero(child.types == 0)[1:])


def swapped(system: MomentSystem, trial: Trial, random: np.random.Generator) -> Trial:
    """Force a move that elimination could not make, let the rule settle, and add orbits where it lacks."""
    move = forced_move(system, trial, linearise(system, trial), random)
    trial = minimise(system, applied(system, trial, [move]), stalls(0.3, window=3), NEAR_EXACT).trial
    for _ in range(random.integers(1, 3)):
        trial = inserted(system, trial, random_type(system, trial, random), random)
    return trial


def rebuilt(system: MomentSystem, trial: Trial, random: np.random.Generator) -> Trial:
    """Clear a few neighbouring orbits, and fill the hole with others."""
    places = positions(trial)
    distances = np.linalg.norm(places - random.choice(places), axis=1)
    unknowns = system.unknowns[trial.types].sum() + random.integers(4)
    trial = trial.without(np.argsort(distances)[: min(random.integers(2, 6), len(places) - 1)])
    while system.unknowns[trial.types].sum() < unknowns:
        trial = inserted(system, trial, random_type(system, trial, random), random)
    return trial
