"""The best rule of a search so far."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from math import inf
from time import monotonic
from typing import Any, NamedTuple

from quadgen.elements.shapes import Group
from quadgen.generate.search.evolution import Found
from quadgen.generate.search.group_search import Problem
from quadgen.generate.solver.finishing import finished
from quadgen.generate.solver.system import MomentSystem, Trial, unwatched
from quadgen.generate.solver.systems import working_system
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature.comparison import is_better
from quadgen.quadrature.merit import flaw_of
from quadgen.quadrature.rule import Rule
from quadgen.support.clock import end_of_time, ending_at

# Making equals more accurate gets one part of the time in so many.
_POLISHING_PERIOD = 7.0
_QUEUED = 20
# Of a descent's rules whose costs are too near to decide, so many are judged, each with other nodes.
_SHORTLIST = 3


class _Order(NamedTuple):
    """Lower is better. Less symmetry must save a node to be worth it."""

    is_off_aim: bool
    is_flawed: bool
    cost: float
    has_less_symmetry: bool


class _OutOfTime(Exception):
    pass


class _Allowance:
    """Work that may take only a share of the time."""

    def __init__(self) -> None:
        self._began, self._rest_until = monotonic(), 0.0

    def __bool__(self) -> bool:
        return monotonic() >= self._rest_until

    def postpone(self) -> None:
        """Until half as much time again has passed."""
        self._rest_until = max(self._rest_until, monotonic() + (monotonic() - self._began) / 2)

    @contextmanager
    def spending(self, period: float) -> Iterator[None]:
        """The next piece of work is due so many times this one's length after its start."""
        start = monotonic()
        yield
        self._rest_until = start + period * (monotonic() - start + 1e-9)


class Best:
    """It reports each improvement. A rule with the problem's `aim`, or within `target` nodes, comes first.

    The solver's `cost` is a quick estimate, which only picks the rules that are worth comparing.
    Judging one can take seconds. So from where that would pass the `deadline`, rules wait for `close`,
    which judges only the best of them.
    """

    def __init__(
        self,
        problem: Problem,
        target: int | None,
        provenance: Mapping[str, Any],
        progress: ProgressCallback,
        threads: int,
        deadline: float,
    ) -> None:
        self._deadline = min(deadline, end_of_time())
        self._target = target or 0
        self._problem, self._provenance, self._progress = problem, provenance, progress
        # Systems of its own, so that whatever stops the search does not stop a rule from being finished.
        self._system, self._threads = cache(self._new_system), threads
        self._unreported: list[Found] = []
        self._waiting: list[Found] = []
        self._last_seconds = 0.0
        self._unpolished: deque[Found] = deque(maxlen=_QUEUED)
        self._reporting, self._polishing = _Allowance(), _Allowance()
        self._order = _Order(True, True, inf, True)
        self._judged: deque[Trial] = deque(maxlen=_SHORTLIST)
        self.rule: Rule | None = None

    @property
    def has_reached_goal(self) -> bool:
        return self._is_on_aim or (self.rule is not None and self.rule.nodes <= self._target)

    @property
    def _is_on_aim(self) -> bool:
        return not self._order.is_off_aim

    def seconds_to_judge(self, nodes: int) -> float:
        """To finish, measure and report a rule."""
        return max(self._last_seconds, self._problem.request.seconds_to_measure(nodes))

    def start_from(self, rule: Rule) -> None:
        assert rule.orbits is not None
        system = self._system(rule.orbits.group)
        found = Found.of(system, system.trial(rule.orbits))
        self._offer(found, rule)
        self._unpolished.append(found)

    def passing(self, found: Found) -> None:
        """Hold a descent's latest rule for `settle`, and now and then report the one before it."""
        if self._order_of(found) < self._order:
            if self._unreported and self._reporting and self._has_time_for(found):
                with self._reporting.spending(self._system(found.group).reporting_period):
                    self._offer(self._unreported.pop())
            self._unreported.append(found)

    def settle(self, dead_end: Found | None = None) -> None:
        """Report a descent's best rule that is exact and has no flaw, and queue it if it equals the best."""
        if not self._unreported and dead_end is not None:
            self.receive(dead_end)
        self._unreported.sort(key=self._order_of, reverse=True)
        judged = set()
        while self._unreported:
            found = self._unreported.pop()
            if self._order_of(found) < self._order:
                if self.receive(found):
                    judged.add(found.nodes)
            elif 0 < len(judged) < _SHORTLIST and found.nodes not in judged and self._has_time_for(found):
                judged.add(found.nodes)
                self._offer(found)

    def stop(self) -> None:
        """The search is over, maybe before its time."""
        self._deadline = min(self._deadline, monotonic())

    def close(self) -> None:
        """Report the best exact rule that waits. Others are judged only while every rule has a flaw."""
        self.settle()
        self._waiting.sort(key=self._order_of)
        while self._waiting and not self._take(self._waiting.pop(0)):
            pass
        # Flaws come in long runs, and are rarest near a descent's start.
        while self._waiting and self._order.is_flawed:
            self._take(self._waiting.pop())
        self._waiting.clear()

    def receive(self, dead_end: Found) -> bool:
        """False if it must wait, or is not truly exact."""
        if self._order_of(dead_end) < self._order and not self._has_time_for(dead_end):
            self._waiting.append(dead_end)
            return False
        return self._take(dead_end)

    def polish_if_due(self, deadline: float) -> None:
        if self._unpolished and self._polishing:
            with self._polishing.spending(_POLISHING_PERIOD):
                self.polish(deadline)

    def polish(self, deadline: float) -> None:
        """Offer the newest of the cheapest rules in the queue, made as accurate as the clock allows."""
        if not self._unpolished:
            return
        found = min(reversed(self._unpolished), key=lambda each: each.cost)
        if monotonic() > (deadline := deadline - self.seconds_to_judge(found.nodes)):
            return
        trial = self._polished(found, deadline)
        self._unpolished = deque((each for each in self._unpolished if each is not found), _QUEUED)
        if not any(trial is each for each in self._judged):
            self._offer(found._replace(trial=trial))

    def _take(self, dead_end: Found) -> bool:
        if self._order_of(dead_end) < self._order and not self._offer(dead_end):
            return False
        if self._is_contender(dead_end):
            self._unpolished.append(dead_end)
        return True

    def _polished(self, found: Found, deadline: float) -> Trial:
        """One step can take a minute, so the clock is read within it."""
        system, trial = self._system(found.group), found.trial

        def watch(_: float) -> None:
            self._progress(Progress("polishing", nodes=found.nodes))
            if monotonic() > deadline:
                raise _OutOfTime

        system.watch = watch
        try:
            with suppress(_OutOfTime):
                watch(0.0)
                for trial in system.polishing(found.trial):  # noqa: B007
                    watch(0.0)
        finally:
            system.watch = unwatched
        return trial

    def _has_time_for(self, found: Found) -> bool:
        return monotonic() + self.seconds_to_judge(found.nodes) < self._deadline

    def _new_system(self, group: Group) -> MomentSystem:
        system = working_system(self._problem.request, group, self._problem.margin)
        system.share_among(self._threads)
        return system

    def _offer(self, found: Found, rule: Rule | None = None) -> bool:
        """False if the rule is not truly exact."""
        if self._order_of(found) > self._order and not self._is_contender(found):
            return True
        # If Ctrl-C comes meanwhile, it is left for `close`.
        self._waiting.append(found)
        began = monotonic()
        with ending_at(self._deadline - self._problem.request.seconds_to_measure(found.nodes)):
            is_exact = self._judge(found, rule)
        self._last_seconds = monotonic() - began
        self._waiting.pop()
        return is_exact

    def _judge(self, found: Found, rule: Rule | None) -> bool:
        order, system = self._order_of(found), self._system(found.group)
        self._judged.append(found.trial)
        if (rule := rule or finished(system, found.trial, "eliminated", self._provenance)) is None:
            return False
        if self.rule is not None and self.rule.nodes <= self._target < rule.nodes:
            return True
        reaches_aim = order.is_off_aim < self._order.is_off_aim
        order = order._replace(is_flawed=flaw_of(rule) is not None)
        if order._replace(cost=order.cost * (1 + system.cost_error)) < self._order:
            self._unpolished.clear()
            # While the count still falls, a polish would soon be thrown away.
            self._polishing.postpone()
        is_gain = self.rule is None or reaches_aim or is_better(rule, self.rule)
        self._order = min(self._order, order)
        if is_gain:
            self.rule = rule
            self._progress(Progress("eliminating", nodes=rule.nodes, improved=rule))
        return True

    def _is_contender(self, found: Found) -> bool:
        """Whether its cost is too near the least for that to decide."""
        return self._order_of(found, 1 - self._system(found.group).cost_error) <= self._order

    def _order_of(self, found: Found, scale: float = 1.0) -> _Order:
        """At best: a flaw shows only once the rule is finished."""
        counts = self._system(found.group).counts(found.trial)
        return _Order(tuple(counts) != self._problem.aim, False, found.cost * scale, not found.group.is_full)
