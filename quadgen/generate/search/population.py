"""The dead ends that a search has met, kept varied: only a few for each set of orbit counts."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import nsmallest
from math import inf

import numpy as np

from quadgen.generate.solver.soundness import places, squared_gaps
from quadgen.generate.solver.system import MomentSystem, Trial
from quadgen.support.arrays import Floats

# Rules kept with one set of orbit counts, so that the commonest dead end does not crowd out the others.
_PER_STRUCTURE = 4
# Members in all. Past this the least likely parent goes, so that draws are not spread over poor rules.
_MOST = 150
# Two rules are alike if each orbit of one has an orbit of the other within this, over the degree.
_ALIKE = 0.6
# Where cost is more than a count of nodes, one rule found twice differs a little in it.
_SAME_COST = 1.005
# A dead end with more spare unknowns than this is stuck, and no more promising for them.
_MOST_SPARE = 6
# With fewer members than this, any dead end is welcome.
_CHOOSY = 7


@dataclass(eq=False)
class Member:
    trial: Trial
    cost: float
    promise: float
    places: Floats
    children: int = 0


class Population:
    def __init__(self, system: MomentSystem) -> None:
        self._system = system
        # The nodes that a spare unknown saves if it goes with one of the smallest orbits, or the largest.
        savings = (system.sizes / system.unknowns)[~system.types.is_point]
        self._least_saving, self._most_saving = float(savings.min()), float(savings[-1])
        self._by_counts: defaultdict[bytes, list[Member]] = defaultdict(list)
        self.members: list[Member] = []

    def __contains__(self, trial: Trial) -> bool:
        """Whether one like it, and no dearer, is a member."""
        dearest = self._system.cost(trial) * _SAME_COST
        if not (kin := [member for member in self._kin(trial) if member.cost <= dearest]):
            return False
        squares = squared_gaps(places(self._system, trial), np.array([other.places for other in kin]))
        return bool(squares.max(axis=1).min() * self._system.degree**2 < _ALIKE**2)

    @property
    def fewest(self) -> float:
        """The least cost."""
        return min((member.cost for member in self.members), default=inf)

    @property
    def temperature(self) -> float:
        """The cost that makes a rule e times less likely to be a parent."""
        system = self._system
        if system.cost_spread and self.members:
            return system.cost_spread * self.fewest
        return float(system.sizes[-1] * max(1 / 4, system.equations / system.unknowns[-1] / 240))

    def is_hopeless(self, trial: Trial) -> bool:
        """Whether a rule on its way down would stay well behind, even if no spare unknown went to waste."""
        system = self._system
        least = system.nodes(trial) - system.spare(trial) * self._most_saving
        return len(self.members) >= _CHOOSY and least > self.fewest + self.temperature

    def add(self, trial: Trial, children: int = 0) -> None:
        kin = self._kin(trial)
        if len(kin) == _PER_STRUCTURE:
            self._remove(max(kin, key=lambda member: member.children))
        if len(self.members) == _MOST:
            self._remove(self.members[int(self._merits().argmin())])
        system, cost = self._system, self._system.cost(trial)
        promise = cost - min(system.spare(trial), _MOST_SPARE) * self._least_saving
        kin.append(Member(trial, cost, promise, places(system, trial), children))
        self.members.append(kin[-1])

    def draw(self, random: np.random.Generator) -> Trial | None:
        """One of the best few rules, if there are any."""
        best = nsmallest(_PER_STRUCTURE, self.members, key=lambda member: member.cost)
        return best[random.integers(len(best))].trial if best else None

    def parents(self, random: np.random.Generator) -> tuple[Trial, Trial]:
        """Two rules, favouring those with few nodes and few children so far."""
        # The largest of log-weights plus Gumbel noise is a draw in proportion to the weights.
        merits = self._merits()
        first = np.argmax(merits + random.gumbel(size=len(merits)))
        merits[first] = -np.inf
        second = np.argmax(merits / 1.5 + random.gumbel(size=len(merits)))
        self.members[first].children += 1
        return self.members[first].trial, self.members[second].trial

    def _merits(self) -> Floats:
        promise, children = np.array([(member.promise, member.children) for member in self.members]).T
        return np.asarray(-promise / self.temperature - np.log1p(children / 5))

    def _remove(self, member: Member) -> None:
        self._kin(member.trial).remove(member)
        self.members.remove(member)

    def _kin(self, trial: Trial) -> list[Member]:
        return self._by_counts[self._system.counts(trial).tobytes()]
