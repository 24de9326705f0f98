"""Node elimination: make the most promising move that leaves an exact rule, until none does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quadgen.generate.search.centring import centred
from quadgen.generate.search.insertion import inserted, random_type
from quadgen.generate.search.moves import applied, can_move, failures_after, no_failures, ranked_moves
from quadgen.generate.solver.levenberg import ROUGH_GOAL, linearise, minimise, too_slow
from quadgen.generate.solver.newton import newton
from quadgen.generate.solver.soundness import lacking, sound, workable
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Ints

# From here Newton's method all but always converges, so only the rules that are kept are solved further.
NEAR_EXACT = ROUGH_GOAL
# With this many spare unknowns for each, several moves are made at once.
_SPARE_PER_MOVE = 15
_REPAIRS = 14
# Most tries fail, so failing fast is most of the speed. A repair has more to lose, and waits longer.
_PACE, _REPAIR_PACE = 0.3, 0.15
_RESCUES, _RESCUE_BELOW, _NEWTON_STEPS, _CENTRINGS = 2, 1e-2, 30, 0


class _Stage(NamedTuple):
    trial: Trial
    is_sound: bool
    failures: Ints


@dataclass(frozen=True)
class Descent:
    """The orbit counts `aim`, if given, stay within reach. A rule is a dead end once `tries` moves fail.

    Before those come the moves that keep the small orbits, if they are within `economical_reach`.
    """

    system: MomentSystem
    random: np.random.Generator
    aim: tuple[int, ...] | None
    tries: int
    economical_reach: float = 0.0

    def steps(self, trial: Trial) -> Iterator[Trial]:
        """The sound ones among an exact rule and the ever smaller rules that follow from it."""
        system = self.system
        latest: _Stage | None = _Stage(trial, sound(system, trial), no_failures(system, trial))
        while latest is not None:
            if latest.is_sound:
                yield latest.trial
            latest = self._step(*latest)

    def repaired(self, trial: Trial) -> Trial | None:
        """An exact rule near any set of orbits, with more added until there are enough."""
        system = self.system
        trial = system.inside(trial)
        while (short := lacking(system, system.counts(trial), self.aim)).any():
            # The last condition has the fewest types, and its smallest costs the fewest nodes.
            helpful = np.flatnonzero(system.counted[:, np.flatnonzero(short)[-1]] * (system.unknowns > 1))
            smallest = helpful[system.sizes[helpful] == system.sizes[helpful[0]]]
            trial = inserted(system, trial, smallest[self.random.integers(len(smallest))], self.random)
        for _ in range(_REPAIRS):
            trial, _, norm = minimise(system, trial, too_slow(_REPAIR_PACE), NEAR_EXACT)
            if norm < NEAR_EXACT:
                return trial
            for _ in range(1 + system.equations // 100):
                trial = inserted(system, trial, random_type(system, trial, self.random), self.random)
        return None

    def _step(self, trial: Trial, is_sound: bool, failures: Ints) -> _Stage | None:
        system = self.system
        if not can_move(system, trial, self.aim):
            return None
        local = linearise(system, trial, rough=True)
        at_once = system.spare(trial) // _SPARE_PER_MOVE
        for _ in range(_CENTRINGS * (at_once < 2)):
            fit = minimise(system, centred(system, trial, local), too_slow(_PACE), NEAR_EXACT)
            if fit.norm > NEAR_EXACT:
                break
            trial, local = fit.trial, linearise(system, fit.trial, rough=True)
        economical, others = ranked_moves(
            system,
            trial,
            local,
            failures,
            self.aim,
            self.random,
            max(self.tries, at_once),
            self.economical_reach,
        )
        attempts = [[move] for move in economical + others[: self.tries]]
        if at_once > 1:
            attempts.insert(0, list({move.orbit: move for move in (economical + others)[:at_once]}.values()))
        roomy = centred(system, trial, local)
        # Later steps can heal an unsound rule, so one is better than a dead end.
        unsound, stalled = None, []
        for attempt in attempts:
            start = applied(system, roomy, attempt)
            if len(attempt) > 1 and not workable(system, system.counts(start), self.aim):
                continue
            fit = minimise(system, start, too_slow(_PACE), NEAR_EXACT)
            if fit.norm < NEAR_EXACT:
                stage = _Stage(fit.trial, sound(system, fit.trial), failures_after(system, failures, attempt))
                if stage.is_sound or not is_sound:
                    return stage
                unsound = unsound or stage
            elif fit.norm < _RESCUE_BELOW and sound(system, fit.trial):
                stalled.append((fit, attempt))
            if len(attempt) == 1:
                failures[attempt[0]] += 1
        for fit, attempt in sorted(stalled, key=lambda each: each[0].norm)[:_RESCUES]:
            fit = newton(system, fit.trial, NEAR_EXACT, _NEWTON_STEPS)
            if fit.norm < NEAR_EXACT and sound(system, fit.trial):
                return _Stage(fit.trial, True, failures_after(system, failures, attempt))
        return unsound
