"""Hops between near misses: sets of orbits with the counts aimed at, which are inexact or stray outside.

A hop costs a few solves, where a descent costs dozens. Without leeway, the lowest residuals would be those
with nodes pressed against the boundary, which lead nowhere.
"""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from quadgen.generate.search.descent import NEAR_EXACT
from quadgen.generate.search.insertion import filled, inserted, random_type
from quadgen.generate.search.moves import applied, forced_move, no_failures, ranked_moves
from quadgen.generate.solver.leeway import LeewaySystem
from quadgen.generate.solver.levenberg import Fit, linearise, measure, minimise, too_slow
from quadgen.generate.solver.newton import SURELY_EXACT, newton
from quadgen.generate.solver.soundness import distances, sound
from quadgen.generate.solver.system import Trial

# A chain takes the place of a descent in the search, so it has enough hops to be of a like length.
_HOPS = 16
# The depth that a hop allows. A share of them allow less, which pushes the strays in.
_LEEWAY, _TIGHT_SHARE, _TIGHT_LEEWAY = 5.0, 0.3, 2.0
# A residual below this is as good as none, and an orbit this far inside is as good as any.
_FLOOR, _CLEAR = 3e-4, 0.1
# An orbit outside adds this much to the badness, times the root of its depth.
_STRAYING = 0.25
# Misses this close in badness are one. A chain takes a worse one at odds that fall by e for each `_WARMTH`.
SAME_BADNESS, _WARMTH = 0.05, 0.15
# How many neighbouring orbits a hop clears, and the share of hops that clear them at a stray.
_CLEARED, _AT_A_STRAY = (0, 0, 1, 1, 1, 1, 1, 2, 2, 3, 4), 0.6
_PACE, _SETTLING_PACE, _NEWTON_STEPS = 0.1, 1.0, 25


def badness(system: LeewaySystem, fit: Fit) -> float:
    """What hops lower."""
    depths = np.maximum(system.depths(fit.trial) + _CLEAR, 0)
    return log(fit.norm + _FLOOR) + _STRAYING * float(np.sqrt(depths).sum())


def is_rule(system: LeewaySystem, fit: Fit) -> bool:
    return fit.norm <= SURELY_EXACT and sound(system.strict, fit.trial)


@dataclass(frozen=True)
class Hopping:
    system: LeewaySystem
    aim: tuple[int, ...]
    random: np.random.Generator

    def best_near(self, start: Trial) -> Trial:
        """A rule, or else the best new miss of a chain of hops. The start may be above the aim."""
        system, random = self.system, self.random
        held = badness(system, measure(system, start)) if self._is_on_aim(start) else inf
        best, least = start, inf
        for _ in range(_HOPS):
            fit = self._hop(start, held)
            if is_rule(system, fit):
                return fit.trial
            new = badness(system, fit)
            if new < least and abs(new - held) > SAME_BADNESS:
                best, least = fit.trial, new
            if new < held + random.exponential(_WARMTH):
                start, held = fit.trial, new
        return best

    def _hop(self, start: Trial, held: float) -> Fit:
        system, random = self.system, self.random
        system.allow(random.uniform(0, _TIGHT_LEEWAY) if random.random() < _TIGHT_SHARE else _LEEWAY)
        child = self._thinned(self._changed(system.inside(start)))
        fit = minimise(system, child, too_slow(_PACE), NEAR_EXACT)
        # Newton's method costs several hops, and a third of the hops only come back to their start.
        is_new = abs(badness(system, fit) - held) > SAME_BADNESS or system.depths(fit.trial).max() < 0
        is_promising = fit.norm < 2 * _FLOOR and badness(system, fit._replace(norm=0.0)) < held + 2 * _WARMTH
        return self._squeezed(fit) if is_new and is_promising else fit

    def _changed(self, trial: Trial) -> Trial:
        """With some orbits cleared, and at least as many added where the residual then calls for them."""
        system, random = self.system, self.random
        cleared = min(random.choice(_CLEARED), len(trial.types) - 1)
        if cleared:
            around = distances(system, trial, trial.slacks[self._weak_orbit(trial)])
            trial = self._settled(trial.without(np.argsort(around)[:cleared]))
        trial = filled(system, trial, self.aim, random)
        for _ in range(random.integers(2) if cleared else 3):
            trial = inserted(system, trial, random_type(system, trial, random), random)
        return trial

    def _weak_orbit(self, trial: Trial) -> int:
        system, random = self.system, self.random
        strays = np.flatnonzero(system.depths(trial) > -_CLEAR)
        if len(strays) and random.random() < _AT_A_STRAY:
            return int(random.choice(strays))
        return forced_move(system, trial, linearise(system, trial, rough=True), random).orbit

    def _thinned(self, trial: Trial) -> Trial:
        """After the likeliest moves down to the aim, whether or not they leave it exact."""
        system = self.system
        while not self._is_on_aim(trial):
            trial = self._settled(trial)
            local, failures = linearise(system, trial, rough=True), no_failures(system, trial)
            _, moves = ranked_moves(system, trial, local, failures, self.aim, self.random, 1, 0.0)
            trial = applied(system, trial, moves)
        return trial

    def _squeezed(self, fit: Fit) -> Fit:
        """Exact if it can be, with any spare unknowns spent on bringing the strays in."""
        system, trial = self.system, fit.trial
        while (exact := newton(system, trial, SURELY_EXACT, _NEWTON_STEPS)).norm <= SURELY_EXACT:
            fit, depth = exact, system.depths(exact.trial).max()
            if depth < 0 or not system.spare(trial):
                break
            system.allow(0.7 * depth - _CLEAR / 2)
            trial = minimise(system, system.inside(fit.trial), too_slow(_PACE), NEAR_EXACT).trial
        return fit

    def _settled(self, trial: Trial) -> Trial:
        return minimise(self.system, trial, too_slow(_SETTLING_PACE), NEAR_EXACT).trial

    def _is_on_aim(self, trial: Trial) -> bool:
        return tuple(self.system.counts(trial)) == self.aim
