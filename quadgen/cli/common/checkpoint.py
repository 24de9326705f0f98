"""Keeping the best rule of a running search in its output file."""

from __future__ import annotations

from collections import deque
from time import monotonic
from typing import TYPE_CHECKING

from quadgen.cli.common.outputs import RuleOutput

if TYPE_CHECKING:
    from quadgen.quadrature import Rule

# A large rule takes longer to verify than the next improvement takes to find. So after each save, the search
# runs on for this multiple of the time that the save took, though never longer than the limit.
_REST_FACTOR = 8
_LONGEST_REST = 5.0


class Checkpoint:
    def __init__(self, output: RuleOutput, aim: int = 0) -> None:
        """A rule of `aim` nodes or fewer waits for the end: saved, it would keep out the one aimed at."""
        self._output = output
        self._aim = aim
        self._unsaved: deque[Rule] = deque(maxlen=8)
        self._rest_until = 0.0
        self.best: Rule | None = None
        """The valid rule that the output holds, once there is one."""
        self.outdone = False
        """Whether that is a rule from elsewhere, which this run has not matched."""

    def add(self, rule: Rule) -> None:
        self._unsaved.append(rule)

    def save_if_due(self) -> None:
        # A stream gets its one rule at the end.
        if not self._unsaved or self._output.is_stream or self._unsaved[-1].nodes <= self._aim:
            return
        if (start := monotonic()) >= self._rest_until:
            self.save()
            self._rest_until = monotonic() + min(_REST_FACTOR * (monotonic() - start), _LONGEST_REST)

    def save(self) -> None:
        """Write the newest rule that passes verification, unless the file holds a better one."""
        from quadgen.formats.store import BetterRuleError, is_valid

        if (rule := next(filter(is_valid, reversed(self._unsaved)), None)) is not None:
            try:
                self._output.write(rule)
                self.best, self.outdone = rule, False
            except BetterRuleError as refusal:
                if (refusal.held.element, refusal.held.degree) != (rule.element, rule.degree):
                    raise
                self.best, self.outdone = refusal.held, True
        self._unsaved.clear()
