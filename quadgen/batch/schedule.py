"""Which degree to work on next, and for how long."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from quadgen.batch.task import DIGITS
from quadgen.elements.bounds import equations, lower_bound
from quadgen.elements.shapes import Element
from quadgen.formats.store import digits_of
from quadgen.quadrature import Rule

_ATTEMPTS = 3
_LONGEST_SLICE = 300.0
# Up to these degrees a search soon finds all that there is, and the rest of the gap to the bound stays open.
_SOON_SETTLED = {"tri": 30, "tet": 14, "pent": 8}


def is_complete(rule: Rule | None) -> bool:
    return rule is not None and digits_of(rule) >= DIGITS


class Schedule:
    """Missing rules first, then rules that lack digits, then searches where a gain is likeliest."""

    def __init__(self, element: Element) -> None:
        self._element = element
        self._running: Counter[int] = Counter()
        self._failures: Counter[int] = Counter()
        self._nodes: dict[int, int] = {}
        # Search time handed out since the degree last lost a node.
        self._fruitless: defaultdict[int, float] = defaultdict(float)

    def take(self, rules: Mapping[int, Rule | None], seconds_left: float) -> tuple[int, float] | None:
        """A degree and its seconds of search (0 to make or refine its rule), or None if there is no work."""
        live = {degree: rule for degree, rule in rules.items() if not self.gave_up(degree)}
        choice = self._next_to_complete(live) or self._next_to_search(live, seconds_left)
        if choice is not None:
            degree, seconds = choice
            self._running[degree] += 1
            self._fruitless[degree] += seconds
        return choice

    def finished(self, degree: int, failed: bool) -> None:
        self._running[degree] -= 1
        self._failures[degree] = self._failures[degree] + 1 if failed else 0

    def gave_up(self, degree: int) -> bool:
        return self._failures[degree] >= _ATTEMPTS

    def _next_to_complete(self, rules: Mapping[int, Rule | None]) -> tuple[int, float] | None:
        due = [degree for degree, rule in rules.items() if not (is_complete(rule) or self._running[degree])]
        return (min(due, key=lambda degree: (rules[degree] is not None, degree)), 0.0) if due else None

    def _next_to_search(
        self, rules: Mapping[int, Rule | None], seconds_left: float
    ) -> tuple[int, float] | None:
        promise = {
            degree: self._promise(rule, seconds_left)
            for degree, rule in rules.items()
            if rule and is_complete(rule)
        }
        if max(promise.values(), default=0) <= 0:
            return None
        degree = max(promise, key=promise.__getitem__)
        # Slices grow while a degree resists, since one long search reaches further than many short ones.
        seconds = max(self._one_try(degree), min(self._fruitless[degree] / 2, _LONGEST_SLICE))
        return degree, min(seconds, seconds_left)

    def _promise(self, rule: Rule, seconds_left: float) -> float:
        """Nodes to gain per second: the gap to the bound over the cost of a try, fading as tries fail."""
        degree = rule.degree
        if self._nodes.get(degree) != rule.nodes:
            self._nodes[degree], self._fruitless[degree] = rule.nodes, 0.0
        gap = rule.nodes - lower_bound(self._element.full, degree).nodes
        cost = self._one_try(degree)
        fading = 3 if degree <= _SOON_SETTLED[self._element.name] else 2
        # A try that the end of the run cuts short seldom gains anything.
        fits = min(seconds_left / cost, 1.0) ** 2
        return gap * fits / cost / (1 + self._fruitless[degree] / cost) ** fading

    def _one_try(self, degree: int) -> float:
        """Rough seconds for the first dozen or two descents of a search: a minute at tri 84 or tet 40."""
        return max(float((equations(self._element.full, degree) / 130) ** 2.6), 1.0)
