"""Node elimination: make the most promising move that leaves an exact rule, until none does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quadgen.generate.search.centring import centred
from quadgen.generate.search.insertion import filled, inserted, random_type
from quadgen.generate.search.moves import applied, can_move, failures_after, no_failures, ranked_moves
from quadgen.generate.solver.levenberg import (
    ROUGH_GOAL,
    Fit,
    Linearised,
    linearise,
    measure,
    minimise,
    too_slow,
)
from quadgen.generate.solver.newton import SURELY_EXACT, newton
from quadgen.generate.solver.soundness import lacking, merged, sound, workable
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Ints

# From here Newton's method all but always converges, so only the rules that are kept are solved further.
NEAR_EXACT = ROUGH_GOAL
# Economical moves are worth a try up to this distance, where about one in twenty succeeds.
ECONOMICAL_REACH = 100.0
# With this many spare unknowns for each, several moves are made at once.
_SPARE_PER_MOVE = 8
# Rounds of solving and adding orbits. Each makes the start dearer, so a hopeless one is given up.
_REPAIRS = 14
# Most tries fail, so failing fast is most of the speed. A repair has more to lose, and waits longer.
_PACE, _REPAIR_PACE = 0.3, 0.15
# A try that stalls below this residual goes on by Newton's method, which may fail once for so many tries.
_RESCUE_BELOW, _TRIES_PER_RESCUE, _NEWTON_STEPS = 2e-4, 3, 25
# A system so large that it gets few tries gets few of those steps too.
_NEWTON_STEPS_PER_TRY = 4
# From below this, Newton's method ends at a rule about one time in six on the quadrilateral.
_NEAR_MISS = 3e-3
# A rule whose residual has more than this in nearly singular directions may be far from any exact one.
_MOST_UNREMOVABLE = 3e-7


class _Stage(NamedTuple):
    trial: Trial
    local: Linearised
    is_sound: bool
    failures: Ints


@dataclass(frozen=True)
class Descent:
    """No orbit count falls below the `aim`, if given. A rule is a dead end once `tries` moves fail.

    Before those come the moves that keep the small orbits, if they are within `economical_reach`.
    Newton's method takes up even a far miss if it would cost no more than the `record`.
    Each step begins with `centrings` more steps away from the boundary than the one that it always has.
    A try must keep up `haste` times the usual pace.
    """

    system: MomentSystem
    random: np.random.Generator
    aim: tuple[int, ...] | None
    tries: int
    economical_reach: float = 0.0
    record: float = 0.0
    centrings: int = 0
    haste: float = 1.0

    def steps(self, trial: Trial) -> Iterator[Trial]:
        """The sound ones among a rule, repaired if need be, and the ever smaller rules that follow."""
        latest = self._repaired(trial)
        while latest is not None:
            if latest.is_sound:
                yield latest.trial
            latest = self._step(latest)

    def _repaired(self, trial: Trial) -> _Stage | None:
        """An exact rule near any set of orbits, with more added until there are enough."""
        system = self.system
        trial = filled(system, system.inside(trial), self.aim, self.random)
        while (short := lacking(system, system.counts(trial))).any():
            # The last condition has the fewest types, and its smallest costs the fewest nodes.
            is_open = ~system.types.is_point & (system.counts(trial) < system.types.most)
            helpful = np.flatnonzero(system.types.supply[:, np.flatnonzero(short)[-1]] * is_open)
            smallest = helpful[system.sizes[helpful] == system.sizes[helpful[0]]]
            trial = inserted(system, trial, smallest[self.random.integers(len(smallest))], self.random)
        for _ in range(_REPAIRS):
            trial, _, norm, _ = fit = minimise(system, trial, too_slow(_REPAIR_PACE), NEAR_EXACT)
            if norm < _RESCUE_BELOW and (stage := self._settled(fit, no_failures(system, trial))):
                return stage
            for _ in range(1 + system.equations // 100):
                trial = inserted(system, trial, random_type(system, trial, self.random), self.random)
        return None

    def _step(self, stage: _Stage) -> _Stage | None:
        if not can_move(self.system, stage.trial, self.aim):
            return None
        system, (trial, local, is_sound, failures) = self.system, self._centred(stage)
        at_once = system.spare(trial) // _SPARE_PER_MOVE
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
        roomy, unsound, rescues = centred(system, trial, local), None, max(self.tries // _TRIES_PER_RESCUE, 1)
        for attempt in attempts:
            start = applied(system, roomy, attempt)
            if len(attempt) > 1 and not workable(system, system.counts(start), self.aim):
                continue
            fit = minimise(system, start, too_slow(_PACE * self.haste), NEAR_EXACT)
            # With room for several more moves, those heal what is amiss.
            is_trusted = system.spare(fit.trial) // _SPARE_PER_MOVE > 1
            # A cost may take far longer than a try, so it is asked for last.
            if fit.norm < (_RESCUE_BELOW if rescues > 0 else NEAR_EXACT) or (
                fit.norm < _NEAR_MISS and self.record and system.cost(fit.trial) <= self.record
            ):
                if (new := self._settled(fit, failures_after(system, failures, attempt), is_trusted)) is None:
                    rescues -= 1
                elif new.is_sound or not is_sound or is_trusted:
                    return new
                unsound = unsound or new
            if len(attempt) == 1:
                failures[attempt[0]] += 1
        # Later steps can heal an unsound rule, so one is better than a dead end.
        return unsound

    def _centred(self, stage: _Stage) -> _Stage:
        system = self.system
        for _ in range(self.centrings if system.spare(stage.trial) > 1 else 0):
            fit = minimise(system, centred(system, stage.trial, stage.local), too_slow(_PACE), NEAR_EXACT)
            if fit.norm > NEAR_EXACT:
                break
            stage = stage._replace(trial=fit.trial, local=self._near(fit))
        return stage

    def _settled(self, fit: Fit, failures: Ints, is_trusted: bool = False) -> _Stage | None:
        """The stage at a fit with a small residual, if an exact rule is truly near."""
        system = self.system
        if fit.norm < NEAR_EXACT:
            local = self._near(fit)
            if is_trusted or local.unremovable(fit.residual) < _MOST_UNREMOVABLE:
                return self._stage(fit._replace(local=local), failures)
        steps = min(_NEWTON_STEPS, _NEWTON_STEPS_PER_TRY * self.tries)
        if (fit := newton(system, fit.trial, SURELY_EXACT, steps)).norm > SURELY_EXACT:
            return None
        return self._stage(fit, failures)

    def _stage(self, fit: Fit, failures: Ints) -> _Stage:
        """Centring draws the orbits of a crowded axis together, and then they are merged for nothing."""
        system = self.system
        if not (is_sound := sound(system, fit.trial)):
            trial, kept = merged(system, fit.trial)
            is_fewer = len(kept) < len(failures) and workable(system, system.counts(trial), self.aim)
            if is_fewer and (fewer := measure(system, trial)).norm < NEAR_EXACT:
                return self._stage(fewer, failures[kept])
        return _Stage(fit.trial, self._near(fit), is_sound, failures)

    def _near(self, fit: Fit) -> Linearised:
        return fit.local or linearise(self.system, fit.trial, rough=True)
