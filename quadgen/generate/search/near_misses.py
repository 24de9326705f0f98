"""The near misses that an aimed search hops from, kept varied: only the best of each family."""

from dataclasses import dataclass

import numpy as np

from quadgen.elements.permutations import image
from quadgen.generate.search.hopping import SAME_BADNESS, badness
from quadgen.generate.solver.leeway import LeewaySystem
from quadgen.generate.solver.levenberg import measure
from quadgen.generate.solver.soundness import places, squared_gaps
from quadgen.generate.solver.system import Trial
from quadgen.support.arrays import Floats

# Families kept. Each new miss is compared with them all, and the worst are seldom parents.
_MOST = 40
# Two are of one family if this share of one's orbits have one of the other's within `_NEAR` over the degree.
_SHARED, _NEAR = 0.8, 0.4
# The badness that makes a miss e times less likely to be a parent, and what each use adds to it.
_TEMPERATURE, _WEAR = 0.3, 0.1


@dataclass(eq=False)
class Miss:
    trial: Trial
    places: Floats
    badness: float
    uses: int = 0

    @property
    def worn_badness(self) -> float:
        """It grows with use, so that the search moves on from a family that leads nowhere."""
        return self.badness + _WEAR * self.uses


class NearMisses:
    def __init__(self, system: LeewaySystem) -> None:
        self._system, group = system, system.group
        self.members: list[Miss] = []
        # The symmetries that the element has and the group lacks make copies of each family.
        turns = group.element.full.permutations
        self._turns = sorted({min(image(turn, own) for own in group.permutations) for turn in turns})

    def add(self, trial: Trial) -> None:
        system = self._system
        new = Miss(trial, places(system, trial), badness(system, measure(system, trial)))
        if family := self._kin(trial):
            best = min(family, key=lambda miss: miss.badness)
            if new.badness > best.badness + SAME_BADNESS:
                return
            if new.badness > best.badness - SAME_BADNESS:
                new.uses = best.uses
        others = [miss for miss in self.members if miss not in family]
        self.members = sorted([*others, new], key=lambda miss: miss.worn_badness)[:_MOST]

    def parent(self, random: np.random.Generator) -> Trial:
        parent = min(self.members, key=lambda miss: miss.worn_badness - _TEMPERATURE * random.gumbel())
        parent.uses += 1
        return parent.trial

    def _kin(self, trial: Trial) -> list[Miss]:
        system, reach = self._system, (_NEAR / self._system.degree) ** 2
        images = np.array([places(system, trial._replace(slacks=trial.slacks[:, t])) for t in self._turns])
        return [
            miss
            for miss in self.members
            if (squared_gaps(miss.places, images) < reach).mean(axis=1).max() > _SHARED
        ]
