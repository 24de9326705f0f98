"""Node elimination: make the most promising move that leaves an exact rule, until none does."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quadgen.generate.search.centring import centred
from quadgen.generate.search.insertion import inserted, random_type
from quadgen.generate.search.moves import applied, ranked_moves
from quadgen.generate.solver.levenberg import linearise, minimise, stalls
from quadgen.generate.solver.soundness import lacking, sound, surplus, workable
from quadgen.generate.solver.system import MomentSystem, Trial

# From here Newton's method all but always converges, so only the rules that are kept are solved further.
NEAR_EXACT = 1e-7
# With this many spare unknowns for each, several moves are made at once.
_SPARE_PER_MOVE = 15
_REPAIRS = 14
# Failing fast is most of the speed.
_STALLED = stalls(0.3, window=6)


@dataclass(frozen=True)
class Descent:
    """The orbit counts `aim`, if given, stay within reach. A rule is a dead end once `tries` moves fail."""

    system: MomentSystem
    random: np.random.Generator
    aim: tuple[int, ...] | None
    tries: int

    def steps(self, trial: Trial) -> Iterator[Trial]:
        """The sound ones among an exact rule and the ever smaller rules that follow from it."""
        latest: Trial | None = trial
        while latest is not None:
            if sound(self.system, latest):
                yield latest
            latest = self._step(latest)

    def repaired(self, trial: Trial) -> Trial | None:
        """An exact rule near any set of orbits, with more added until there are enough."""
        system = self.system
        trial = system.inside(trial)
        while (short := np.flatnonzero(lacking(system, system.counts(trial), self.aim))).size:
            trial = inserted(system, trial, max(int(short[-1]), 1), self.random)
        for _ in range(_REPAIRS):
            trial, _, norm = minimise(system, trial, _STALLED, NEAR_EXACT)
            if norm < NEAR_EXACT:
                return trial
            for _ in range(1 + system.equations // 100):
                trial = inserted(system, trial, random_type(system, trial, self.random), self.random)
        return None

    def _step(self, trial: Trial) -> Trial | None:
        system = self.system
        local = linearise(system, trial)
        moves = ranked_moves(system, trial, local, self.aim, self.random)
        attempts = [[move] for move in moves[: self.tries]]
        if (at_once := surplus(system, system.counts(trial))[0] // _SPARE_PER_MOVE) > 1:
            attempts.insert(0, list({move.orbit: move for move in moves[:at_once]}.values()))
        roomy = centred(system, trial, local)
        # Later steps can heal an unsound rule, so one is better than a dead end.
        unsound = None
        for attempt in attempts:
            start = applied(system, roomy, attempt)
            if len(attempt) > 1 and not workable(system, system.counts(start), self.aim):
                continue
            fit = minimise(system, start, _STALLED, NEAR_EXACT)
            if fit.norm < NEAR_EXACT:
                if sound(system, fit.trial) or not sound(system, trial):
                    return fit.trial
                unsound = unsound or fit.trial
        return unsound
