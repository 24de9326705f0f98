"""Keeping the best rule of a running search in its output file, and its memory beside it."""

from __future__ import annotations

from collections import deque
from time import monotonic
from typing import TYPE_CHECKING

from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import RuleOutput
from quadgen.elements.names import ANY
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.formats.search_file import SearchFile
    from quadgen.generate.search.memory import Memory
    from quadgen.quadrature.rule import Rule

# A large rule takes longer to verify than the next improvement takes to find. So after each save, the search
# runs on for this multiple of the time that the save took, though never longer than the limit.
_REST_FACTOR = 8
_LONGEST_REST = 5.0
_RETRY_SECONDS = 5.0


def answers(held: Rule, start: Rule) -> bool:
    """Whether a file's rule is of the kind that a run from `start` asks for."""
    from quadgen.formats.store import degree_of
    from quadgen.quadrature.rule import group_of, request_of

    return (held.element, degree_of(held), held.sbp) == (start.element, degree_of(start), start.sbp) and (
        request_of(start).symmetry == ANY or group_of(held).includes(group_of(start))
    )


class Checkpoint:
    def __init__(self, output: RuleOutput, start: Rule, aim: int, is_search: bool) -> None:
        """A rule of `aim` nodes or fewer waits for the end: saved, it would keep out the one aimed at."""
        self._output, self._start, self._began = output, start, monotonic()
        self._aim = aim
        self._unsaved: deque[Rule] = deque(maxlen=8)
        self._pending: Rule | None = None
        """The newest valid rule, until the output has taken it."""
        self._rest_until = 0.0
        self.best: Rule | None = None
        """The valid rule that the output holds, once there is one."""
        # Whether that is a rule from elsewhere, which this run has not matched.
        self._outdone = False
        self.memory: Memory | None = None
        self._search_file: SearchFile | None = None
        if is_search and not output.is_stream:
            self._recall()

    def add(self, rule: Rule) -> None:
        self._unsaved.append(rule)

    def save_if_due(self) -> None:
        """A failure stops nothing: the rule is kept, and tried again."""
        newest = self._unsaved[-1] if self._unsaved else self._pending
        if newest is None or newest.nodes <= self._aim or (start := monotonic()) < self._rest_until:
            return
        # A stream gets its one rule at the end.
        if self._output.is_stream:
            return
        has_warned = self._pending is not None
        try:
            self._save()
        except InputError as error:
            if not has_warned:
                note(f"Warning: {error}; the search goes on, and will try again")
            self._rest_until = monotonic() + _RETRY_SECONDS
        else:
            self._rest_until = monotonic() + min(_REST_FACTOR * (monotonic() - start), _LONGEST_REST)

    def finish(self) -> None:
        """Save, and say what the output holds."""
        from quadgen.formats.store import rescued
        from quadgen.quadrature.merit import work

        try:
            self._save()
        except InputError as error:
            if self._pending is None or self._output.is_stream:
                raise
            raise rescued(self._pending, self._output.path, error) from error
        if self.best is None:
            return
        if self._search_file and self.memory:
            seconds = monotonic() - self._began
            before, after = (round(work(rule)) for rule in (self._start, self.best))
            self._search_file.add_search(seconds, before, after, self.memory.data)
        if self._outdone:
            note(f"{self._output.path} already holds a better rule, which is kept")
        self._output.report(self.best)

    def _recall(self) -> None:
        from quadgen.formats.search_file import History, SearchFile
        from quadgen.generate.search.memory import Memory

        self.memory, self._search_file = Memory(), SearchFile(self._output.path)
        # Deleting the rule file starts afresh, as --force does.
        if (held := self._output.valid_like(self._start)) and answers(held, self._start):
            self.memory.data = self._search_file.memory()
        else:
            self._search_file.history = History()

    def _save(self) -> None:
        """Write the newest rule that passes verification, unless the file holds a better one."""
        from quadgen.formats.store import BetterRuleError, is_valid

        rule = self._pending = next(filter(is_valid, reversed(self._unsaved)), self._pending)
        self._unsaved.clear()
        if rule is None:
            return
        try:
            self._output.try_write(rule)
            self.best, self._outdone = rule, False
        except BetterRuleError as refusal:
            if not answers(refusal.held, self._start):
                raise
            self.best, self._outdone = refusal.held, True
        self._pending = None
