"""The best rule of a search so far."""

from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from math import inf
from time import monotonic
from typing import Any

from quadgen.check.quality import rank
from quadgen.generate.search.centring import inward_steps
from quadgen.generate.solver.finishing import finished
from quadgen.generate.solver.system import MomentSystem, Trial, unwatched
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature import Rule

# Rules that a descent only passes through get at most one part in this many of its time.
_PASSING_SHARE = 10

_rank = lru_cache(maxsize=2)(rank)


class Record:
    """It reports each improvement. A rule with the counts `aim` is better than any other."""

    def __init__(
        self,
        system: MomentSystem,
        aim: tuple[int, ...] | None,
        provenance: Mapping[str, Any],
        progress: ProgressCallback,
    ) -> None:
        # A copy, so that whatever stops the search does not stop a rule from being finished.
        self._system = copy(system)
        self._system.watch = unwatched
        self._aim, self._provenance, self._progress = aim, provenance, progress
        self._pending: list[Trial] = []
        self._rest_until = 0.0
        self._standing: tuple[bool, float] = (True, inf)
        self.rule: Rule | None = None

    @property
    def on_aim(self) -> bool:
        return not self._standing[0]

    def offer(self, rule: Rule | None) -> None:
        if rule is None or rule.orbits is None:
            return
        standing = (rule.orbits.counts != self._aim, rule.nodes)
        tied = self.rule is not None and standing == self._standing
        if standing < self._standing or (tied and _rank(rule) < _rank(self.rule)):
            self.rule, self._standing = rule, standing
            self._progress(Progress("eliminating", nodes=rule.nodes, improved=rule))

    def passing(self, trial: Trial) -> None:
        """Hold a descent's latest rule for `settle`, and offer the one before it, as it stands."""
        self._pending.append(trial)
        if len(self._pending) > 1 and (start := monotonic()) >= self._rest_until:
            self.offer(finished(self._system, self._pending[-2], "eliminated", self._provenance))
            self._rest_until = monotonic() + _PASSING_SHARE * (monotonic() - start)

    def settle(self, deadline: float) -> None:
        """Offer the last passing rule that can be made exact."""
        while self._pending:
            if self.consider(self._pending[-1], deadline):
                self._pending.clear()
            else:
                self._pending.pop()

    def consider(self, trial: Trial, deadline: float) -> bool:
        """Offer a rule, moved inwards for as long as the clock allows. False if it is not truly exact."""
        system = self._system
        if (tuple(system.counts(trial)) != self._aim, system.nodes(trial)) > self._standing:
            return True
        inner = trial
        for inner in inward_steps(system, trial):  # noqa: B007
            if monotonic() > deadline:
                break
        versions = (finished(system, each, "eliminated", self._provenance) for each in (inner, trial))
        self.offer(rule := next(filter(None, versions), None))
        return rule is not None
