"""The dead ends that a search has met, kept varied: only a few for each set of orbit counts."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from quadgen.arrays import Floats
from quadgen.generate.search.breeding import positions
from quadgen.generate.solver.system import MomentSystem, Trial

_PER_STRUCTURE = 4
# Two rules are alike if each orbit of one has an orbit of the other within this, over the degree.
_ALIKE = 0.6


@dataclass(eq=False)
class _Member:
    trial: Trial
    nodes: int
    places: Floats
    children: int = 0


class Population:
    def __init__(self, system: MomentSystem) -> None:
        self._system = system
        self._by_counts: defaultdict[bytes, list[_Member]] = defaultdict(list)

    def __len__(self) -> int:
        return sum(map(len, self._by_counts.values()))

    def __contains__(self, trial: Trial) -> bool:
        places = positions(trial)
        gaps = (np.linalg.norm(places[:, None] - other.places, axis=2) for other in self._kin(trial))
        return any(gap.min(axis=1).max() * self._system.degree < _ALIKE for gap in gaps)

    def add(self, trial: Trial) -> None:
        kin = self._kin(trial)
        if len(kin) == _PER_STRUCTURE:
            kin.remove(max(kin, key=lambda member: member.children))
        kin.append(_Member(trial, self._system.nodes(trial), positions(trial)))

    def parents(self, random: np.random.Generator) -> tuple[Trial, Trial]:
        """Two rules, favouring those with few nodes and few children so far."""
        members = [member for kin in self._by_counts.values() for member in kin]
        nodes, children = np.array([(member.nodes, member.children) for member in members]).T
        temperature = max(self._system.sizes[-2] / 2, nodes.min() / 250)
        # The largest of log-weights plus Gumbel noise is a draw in proportion to the weights.
        merit = -nodes / temperature - np.log1p(children / 5)
        first = np.argmax(merit + random.gumbel(size=len(members)))
        merit[first] = -np.inf
        second = np.argmax(merit / 1.5 + random.gumbel(size=len(members)))
        members[first].children += 1
        return members[first].trial, members[second].trial

    def _kin(self, trial: Trial) -> list[_Member]:
        return self._by_counts[self._system.counts(trial).tobytes()]
