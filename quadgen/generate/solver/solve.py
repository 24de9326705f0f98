"""From a guess to an exact rule."""

from collections.abc import Iterator

import numpy as np

from quadgen.errors import NoSolutionError
from quadgen.generate.solver.finishing import (
    DEFAULT_MARGIN,
    already_exact,
    finished,
    lineage,
    one_blas_thread,
    prepare,
)
from quadgen.generate.solver.levenberg import minimise, stalls
from quadgen.generate.solver.soundness import sound
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature import Rule


def solve(guess: Rule, *, progress: ProgressCallback = ignore_progress) -> Rule:
    """An exact, positive, interior rule with the guess's orbits. Raises NoSolutionError if none is found."""
    with one_blas_thread():
        system, trial = prepare(guess, DEFAULT_MARGIN, progress)
        if rule := already_exact(guess, DEFAULT_MARGIN):
            return rule
        system.watch = lambda norm: progress(Progress("solving", norm, guess.nodes))
        for exact in solutions(system, trial, retries=12):
            if rule := finished(system, exact, "solved", lineage(guess)):
                return rule
    raise NoSolutionError(
        f"found no positive, interior {guess.element} rule of degree {guess.degree} "
        f"from this guess of {guess.nodes} nodes: try one with more"
    )


def solutions(system: MomentSystem, guess: Trial, retries: int) -> Iterator[Trial]:
    """Sound, exact rules from the guess itself, and then from ever more shaken copies of it."""
    random = np.random.default_rng(0)
    start = guess
    for attempt in range(1, retries + 2):
        fit = minimise(system, start, stalls(0.05, window=20))
        if fit.exact and sound(system, fit.trial):
            yield fit.trial
        tangent = system.tangent(guess)
        start = system.moved(guess, tangent, random.normal(0, 0.1 * attempt, len(tangent.owners)))
