"""A search as one numbered sequence of descents, which any number of processes can share out.

Every process plans every descent, from the same seed and the same ends, and so keeps the same populations.
An end is learnt from only some descents later. Those in between can then run beside it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush

import numpy as np

from quadgen.elements.orbits import Orbits
from quadgen.generate.search.evolution import Found, Plan
from quadgen.generate.search.group_choice import descent_seconds
from quadgen.generate.search.group_search import GroupSearch, Problem
from quadgen.generate.search.memory import Memory
from quadgen.generate.solver.finishing import starting_orbits
from quadgen.kinds import request_for
from quadgen.quadrature.rule import Rule

# For each process, an end waits so many times its descent's expected length. Lengths vary, and with less
# the processes would wait for each other.
_DELAY = 2


@dataclass(frozen=True)
class Setup:
    """All that decides the sequence. The first descent is from `start`, if there is one."""

    problem: Problem
    seed: int
    jobs: int = 1
    start: Orbits | None = None
    memory: bytes = b""
    neighbours: Sequence[Rule] = ()


class Descents:
    """`listen` is called while an end is needed that another process has yet to put in `ends`."""

    def __init__(self, setup: Setup, listen: Callable[[], None]) -> None:
        self.search = search = GroupSearch(setup.problem)
        self.ends: dict[int, Found | None] = {}
        """The end of each descent that is yet to be learnt from."""
        self._listen, self._seed, self._random = listen, setup.seed, np.random.default_rng(setup.seed)
        # One process waits as two would, so that a second core changes nothing but the pace.
        self._delay = _DELAY * max(setup.jobs, 2)
        self._planned, self._clock = 0, 0.0
        self._pending: list[tuple[float, int, Plan]] = []
        search.start = setup.start
        Memory(setup.memory).restore(search)
        is_fresh = all(evolution.is_new for evolution in search.evolutions.values())
        for other in setup.neighbours:
            search.heed(other)
            if is_fresh:
                search.queue_start(starting_orbits(other))

    def descent(self, number: int) -> Iterator[Found]:
        """Its sound rules on the way down. The number must be above any that this process has had."""
        self.plan_to(number - 1)
        plan = self._next_plan()
        evolution, last = self.search.evolution(plan.group), None
        for last in evolution.descend(plan, np.random.default_rng([self._seed, number, 1])):
            if last.is_rule:
                yield last
        self.ends[number] = last

    def plan_to(self, number: int) -> None:
        while self._planned <= number:
            self._next_plan()

    def close(self) -> None:
        """Learn from the ends that have come, due or not."""
        for _, number, plan in sorted(self._pending):
            if number in self.ends:
                self._learn(number, plan)

    def _next_plan(self) -> Plan:
        while self._pending and self._pending[0][0] < self._clock:
            _, number, plan = self._pending[0]
            while number not in self.ends:
                self._listen()
            heappop(self._pending)
            self._learn(number, plan)
        plan = self.search.plan(self._random)
        length = descent_seconds(plan.group, self.search.problem.degree)
        heappush(self._pending, (self._clock + (self._delay - 0.5) * length, self._planned, plan))
        self._planned, self._clock = self._planned + 1, self._clock + length
        return plan

    def _learn(self, number: int, plan: Plan) -> None:
        last = self.ends.pop(number)
        # The groups differ only if rounding has made two processes plan differently.
        if last is None or last.group is plan.group:
            self.search.evolution(plan.group).learn(plan, last)


@cache
def load_kernels() -> None:
    """A small search, so that no kernel is compiled on the clock, or while other processes wait."""
    descents = Descents(Setup(Problem(request_for("tri", 10), 0.0, None), 0), lambda: None)
    for group, trial, *_ in list(descents.descent(0))[:1]:
        next(descents.search.system(group).polishing(trial), None)
