"""From a guess to an exact rule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadgen.check.verify import examine
from quadgen.elements.bounds import equations
from quadgen.errors import NoSolutionError
from quadgen.generate.solver import finishing
from quadgen.generate.solver.levenberg import ROUGH_GOAL, minimise, stalls
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.generate.solver.systems import plain_system, working_system
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature.comparison import DEFAULT_MARGIN
from quadgen.quadrature.rule import Rule, request_of
from quadgen.support.threads import cores

# From here one step reaches rounding error.
_NEAR = 1e-7
# A core is worth waking for each so many equations.
_EQUATIONS_PER_CORE = 500


def solve(guess: Rule, *, progress: ProgressCallback = ignore_progress) -> Rule:
    """An exact, positive, interior rule with the guess's orbits and space. Or else NoSolutionError."""
    orbits = finishing.starting_orbits(guess)
    threads = cores(equations(orbits.group, guess.degree) // _EQUATIONS_PER_CORE)
    with finishing.working(progress):
        if rule := finishing.already_exact(guess, DEFAULT_MARGIN):
            return rule
        if request_of(guess).is_built:
            return _product(guess, progress)
        # In space an even degree's guess is all but exact, so a second basis would cost more than it gains.
        is_easy = guess.dimension > 2 and guess.degree % 2 == 0
        system = (plain_system if is_easy else working_system)(
            request_of(guess), orbits.group, DEFAULT_MARGIN
        )
    with finishing.working(progress, threads):
        system.threads = threads
        system.watch = lambda norm: progress(Progress("solving", norm, guess.nodes))
        for exact in solutions(system, system.inside(system.trial(orbits)), retries=12):
            if rule := finishing.finished(system, exact, "solved", finishing.lineage(guess)):
                return rule
    raise NoSolutionError(
        f"found no positive, interior {guess.element} rule of degree {guess.degree} "
        f"from this guess of {guess.nodes} nodes: try one with more"
    )


def _product(guess: Rule, progress: ProgressCallback) -> Rule:
    """The solver's equations are those of a total degree. The refiner keeps a product, factor by factor."""
    from quadgen.generate.refine.refine import refine

    exact = refine(replace(guess, stage="imported"), 17, progress=progress)
    rule = replace(exact, stage="solved", provenance=finishing.lineage(guess), precise=None)
    if not (report := examine(rule)):
        raise NoSolutionError(f"the nearest exact product rule is not valid: {report.failures[0]}")
    return rule


def solutions(system: MomentSystem, guess: Trial, retries: int) -> Iterator[Trial]:
    """Sound rules that lack only a polish: from the guess, and then from ever more shaken copies of it."""
    random = np.random.default_rng(0)
    start = guess
    for attempt in range(1, retries + 2):
        # The polish nearly always gets there from the first, which saves a factor in double precision.
        for goal in ROUGH_GOAL, _NEAR:
            start, _, norm, _ = minimise(system, start, stalls(0.05, window=20), goal)
            if norm > goal:
                break
            if sound(system, start):
                yield start
        start = shaken(system, guess, 0.1 * attempt, random)


def shaken(system: MomentSystem, trial: Trial, size: float, random: np.random.Generator) -> Trial:
    tangent = system.tangent(trial, rough=True)
    return system.moved(trial, tangent, random.normal(0, size, len(tangent.directions)))
