"""Which rule to work on next, and for how long."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from statistics import median
from typing import NamedTuple

from quadgen.batch.slots import Slot, nearest
from quadgen.elements.bounds import equations, lower_bound
from quadgen.elements.requests import allowed_groups, bounding_group
from quadgen.published import best_known

_ATTEMPTS = 3
_SHORTEST_SLICE, _LONGEST_SLICE = 1.0, 120.0
# Fruitless tries after which a search is stale. Its slices are by then long enough for a new one.
_STALE = 5
# The degrees that say what gap to the bound is usual.
_PEERS = 6
# What a node counts for: any above the bound, one above the usual gap, one above a published rule.
_GAP, _OUTLIER, _BEHIND = 0.25, 1.0, 2.0


class Standing(NamedTuple):
    """How far a slot's rule has come. `searched` and `fruitless` are seconds, over all runs."""

    nodes: int
    is_complete: bool = True
    searched: float = 0.0
    fruitless: float = 0.0
    is_less_accurate: bool = False
    """Than a published rule with as many nodes."""


class Schedule:
    """Missing rules, missing digits, a short search of each, and then searches where a gain is likeliest."""

    def __init__(self) -> None:
        self._running: Counter[Slot] = Counter()
        self._failures: Counter[Slot] = Counter()

    def take(self, rules: Mapping[Slot, Standing | None], seconds_left: float) -> tuple[Slot, float] | None:
        """A slot and its seconds of search (0 to make or refine its rule), or None if there is no work."""
        live = {slot: held for slot, held in rules.items() if not self.gave_up(slot)}
        complete = {slot: held for slot, held in live.items() if held and held.is_complete}
        choice: tuple[Slot, float] | None
        if due := [slot for slot in live if slot not in complete and not self._running[slot]]:
            choice = min(due, key=lambda slot: (live[slot] is not None, slot.degree)), 0.0
        else:
            choice = self._next_to_search(complete, seconds_left) if seconds_left > 0 else None
        if choice is not None:
            self._running[choice[0]] += 1
        return choice

    def finished(self, slot: Slot, failed: bool) -> None:
        self._running[slot] -= 1
        self._failures[slot] = self._failures[slot] + 1 if failed else 0

    def gave_up(self, slot: Slot) -> bool:
        return self._failures[slot] >= _ATTEMPTS

    def _next_to_search(
        self, rules: Mapping[Slot, Standing], seconds_left: float
    ) -> tuple[Slot, float] | None:
        promise = {slot: _promise(slot, rules, seconds_left) for slot in rules}
        # Even at the bound, a search may find a more accurate rule.
        if fresh := [
            slot
            for slot, held in rules.items()
            if not (held.searched or self._running[slot]) and _one_try(slot) / 4 <= seconds_left
        ]:
            slot = max(fresh, key=promise.__getitem__)
            return slot, min(max(_one_try(slot) / 4, _SHORTEST_SLICE), seconds_left)
        if not (hopeful := [slot for slot in rules if promise[slot] > 0]):
            return None
        # Of two searches of one slot at a time, only the later one's memory is kept.
        slot = max(hopeful, key=lambda slot: promise[slot] / (1 + self._running[slot]) ** 3)
        # Slices grow while a slot resists, so that ever less of them goes to starting up.
        seconds = max(_one_try(slot), _SHORTEST_SLICE, min(rules[slot].fruitless / 2, _LONGEST_SLICE))
        return slot, min(seconds, seconds_left)


def is_stale(slot: Slot, held: Standing) -> bool:
    """Whether the slot's search has found nothing for so long that a new one has as good a chance."""
    return held.fruitless >= _STALE * max(_one_try(slot), _SHORTEST_SLICE)


def _promise(slot: Slot, rules: Mapping[Slot, Standing], seconds_left: float) -> float:
    """Nodes to gain per second. The longer a search has found nothing, the longer the next gain will take."""
    held, cost = rules[slot], _one_try(slot)
    gap = max(held.nodes - _bound(slot), 0)
    peers = [rules[peer].nodes / _bound(peer) for peer in nearest(slot, rules, _PEERS)]
    excess = max(held.nodes - max(median(peers), 1) * _bound(slot), 0) if peers else 0
    # The bound may be out of reach, and each fruitless try makes that likelier. A published rule exists.
    hoped = (_GAP * gap + _OUTLIER * excess) / (1 + held.fruitless / cost) ** 0.5
    known = best_known(*slot)
    behind = max(held.nodes - known.nodes if known else 0, held.is_less_accurate)
    certain = _BEHIND * (behind + 2) if behind > 0 else 0
    # A try that the end of the run cuts short seldom gains anything.
    fits = min(seconds_left / cost, 1.0) ** 2
    return float((hoped + certain) * fits / (max(cost, _SHORTEST_SLICE) + held.fruitless))


@cache
def _bound(slot: Slot) -> int:
    return lower_bound(bounding_group(slot.shape, slot.degree, slot.symmetry), slot.degree).nodes


@cache
def _one_try(slot: Slot) -> float:
    """Rough seconds for a dozen descents of a search: 20 at tri 84 or tet 40."""
    sizes = [
        equations(group, slot.degree) for group in allowed_groups(slot.shape, slot.degree, slot.symmetry)
    ]
    # Among several groups, those of order 2 to 4 win most often, and get most of the time.
    size = max(min(sizes), max(sizes) / 3)
    return float((size / 200) ** 2.6 + size / 500)
