"""Which rule to work on next, and for how long."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from math import inf
from statistics import median
from typing import NamedTuple

from quadgen.catalogue.published import least_cost
from quadgen.elements.bounds import equations
from quadgen.kinds.request import Request, nearest

# A failure may be the worker's, so a request is tried again. So many in a row are taken to be its own.
_ATTEMPTS = 3
# Seconds. A shorter search goes mostly to starting up, and a slice's gains are saved only when it ends.
_SHORTEST_SLICE, _LONGEST_SLICE = 1.0, 120.0
# Fruitless tries after which a search is stale. Its slices are by then long enough for a new one.
_STALE = 5
# The degrees that say what gap to the bound is usual.
_PEERS = 6
# What a node counts for: any above the bound, one above the usual gap, one above a published rule.
_GAP, _OUTLIER, _BEHIND = 0.25, 1.0, 2.0
# With no bound to go by, a rule counts as this many nodes above one.
_UNKNOWN_GAP = 10


class Status(NamedTuple):
    """How far a request's rule has come. `searched` and `fruitless` are seconds, over all runs."""

    cost: int
    """Its nodes, or the work that its kind counts."""
    is_complete: bool = True
    searched: float = 0.0
    fruitless: float = 0.0
    is_less_accurate: bool = False
    """Than a published rule with as many nodes."""


class Schedule:
    """Missing rules, missing digits, a short search of each, and then searches where a gain is likeliest."""

    def __init__(self) -> None:
        self._running: Counter[Request] = Counter()
        self._failures: Counter[Request] = Counter()

    def take(
        self, rules: Mapping[Request, Status | None], seconds_left: float
    ) -> tuple[Request, float] | None:
        """A request and its seconds of search (0 to make or refine its rule), or None if there is no work."""
        live = {request: held for request, held in rules.items() if not self.gave_up(request)}
        complete = {request: held for request, held in live.items() if held and held.is_complete}
        choice: tuple[Request, float] | None
        if due := [request for request in live if request not in complete and not self._running[request]]:
            choice = min(due, key=lambda request: (live[request] is not None, request.degree)), 0.0
        else:
            choice = self._next_to_search(complete, seconds_left) if seconds_left > 0 else None
        if choice is not None:
            self._running[choice[0]] += 1
        return choice

    def backlog(self, rules: Mapping[Request, Status | None], seconds_left: float) -> int:
        """How many requests have work to do, and no worker."""
        complete = {request: held for request, held in rules.items() if held and held.is_complete}

        def has_work(request: Request) -> bool:
            if request not in complete:
                return True
            return seconds_left > 0 and _promise(request, complete, seconds_left) > 0

        return sum(has_work(each) for each in rules if not (self._running[each] or self.gave_up(each)))

    def finished(self, request: Request, failed: bool) -> None:
        self._running[request] -= 1
        self._failures[request] = self._failures[request] + 1 if failed else 0

    def gave_up(self, request: Request) -> bool:
        return self._failures[request] >= _ATTEMPTS

    def _next_to_search(
        self, rules: Mapping[Request, Status], seconds_left: float
    ) -> tuple[Request, float] | None:
        promise = {request: _promise(request, rules, seconds_left) for request in rules}
        # Even at the bound, a search may find a more accurate rule.
        if fresh := [
            request
            for request, held in rules.items()
            if not (held.searched or self._running[request]) and _one_try(request) / 4 <= seconds_left
        ]:
            request = max(fresh, key=promise.__getitem__)
            return request, min(max(_one_try(request) / 4, _SHORTEST_SLICE), seconds_left)
        if not (hopeful := [request for request in rules if promise[request] > 0]):
            return None
        # Of two searches of one request at a time, only the later one's memory is kept.
        request = max(hopeful, key=lambda request: promise[request] / (1 + self._running[request]) ** 3)
        # Slices grow while a request resists, so that ever less of them goes to starting up.
        seconds = max(_one_try(request), _SHORTEST_SLICE, min(rules[request].fruitless / 2, _LONGEST_SLICE))
        return request, min(seconds, seconds_left)


def is_stale(request: Request, held: Status) -> bool:
    """Whether the request's search has found nothing for so long that a new one has as good a chance."""
    return held.fruitless >= _STALE * max(_one_try(request), _SHORTEST_SLICE)


def _promise(request: Request, rules: Mapping[Request, Status], seconds_left: float) -> float:
    """Nodes to gain per second. The longer a search has found nothing, the longer the next gain will take."""
    held, cost = rules[request], _one_try(request)
    gap, excess = _UNKNOWN_GAP, 0.0
    if bound := _bound(request):
        peers = [rules[peer].cost / _bound(peer) for peer in nearest(request, rules, _PEERS)]
        gap = max(held.cost - bound, 0)
        excess = max(held.cost - max(median(peers), 1) * bound, 0) if peers else 0
    # The bound may be out of reach, and each fruitless try makes that likelier. A published rule exists.
    hoped = (_GAP * gap + _OUTLIER * excess) / (1 + held.fruitless / cost) ** 0.5
    behind = max(held.cost - (least_cost(request) or inf), held.is_less_accurate)
    certain = _BEHIND * (behind + 2) if behind > 0 else 0
    # A try that the end of the run cuts short seldom gains anything.
    fits = min(seconds_left / cost, 1.0) ** 2
    return float((hoped + certain) * fits / (max(cost, _SHORTEST_SLICE) + held.fruitless))


@cache
def _bound(request: Request) -> int:
    return request.bound or 0


@cache
def _one_try(request: Request) -> float:
    """Rough seconds for a dozen descents of a search: 20 at tri 84 or tet 40."""
    # Among several groups, those with two or three times the full group's equations win most often.
    size = equations(request.groups[0], request.degree) * (2.5 if len(request.groups) > 1 else request.effort)
    return float((size / 200) ** 2.6 + size / 500)
