"""A run of `eliminate` and its output file: resuming from it, and keeping the best rule in it."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from math import inf
from time import monotonic

from quadgen.elements.names import ANY
from quadgen.errors import InputError
from quadgen.formats import store
from quadgen.formats.search_file import History, SearchFile
from quadgen.generate.search.memory import Memory
from quadgen.quadrature.comparison import DEFAULT_MARGIN, is_better, is_same, margin_of, mismatch
from quadgen.quadrature.merit import work
from quadgen.quadrature.recovery import with_orbits
from quadgen.quadrature.regrouping import restated
from quadgen.quadrature.rule import Rule, group_of, request_of

# A large rule takes longer to verify than the next improvement takes to find. So after each save, the search
# runs on for this multiple of the time that the save took, though never longer than the limit.
_REST_FACTOR = 8
_LONGEST_REST = 5.0
# A run shorter than this verifies only its last rule.
_FIRST_REST = 5.0
_RETRY_SECONDS = 5.0


class Checkpoint:
    """Run from `start`, with `margin` and `memory`. With no `path`, it only keeps track of the best rule.

    It refuses at once a file that would not take the rule that is asked for. `note` gets its messages.
    """

    def __init__(
        self,
        path: str | None,
        start: Rule,
        *,
        force: bool,
        margin: float | None,
        orbits: tuple[int, ...] | None,
        note: Callable[[str], None],
    ) -> None:
        self._path, self._force, self._note, self._began = path, force, note, monotonic()
        held = None if path is None or force else store.rule_at(path)
        self._held = held if held is not None and store.is_kept(held) else None
        promised = margin_of(self._held) if self._held else 0.0
        self.start, self.margin = start, (promised or DEFAULT_MARGIN) if margin is None else margin
        self.memory: Memory | None = None
        # A rule of this many nodes or fewer waits for the end: saved, it would keep out the one aimed at.
        sizes = (kind.size for kind in group_of(start).orbit_types)
        self._aim = sum(n * size for n, size in zip(orbits, sizes, strict=True)) if orbits else 0
        if path is not None and self._held is not None:
            if reason := self._conflict(self._held, orbits):
                raise store.KeptRuleError(path, self._held, reason)
            if margin is None and promised:
                note(f"keeping the margin of {promised:g} that {path} has")
        self._search_file: SearchFile | None = None
        self._unsaved: deque[Rule] = deque(maxlen=8)
        self._pending: Rule | None = None
        """The newest valid rule, until the file has taken it."""
        self._rest_until = self._began + _FIRST_REST
        self._best: Rule | None = None
        """The valid rule that the file holds, once there is one."""
        self._is_outdone = False
        """Whether that is a rule from elsewhere, which this run has not beaten."""

    def resume(self, target: int | None) -> None:
        """Take up the file's search: its memory, and its rule unless the input is the better start."""
        if self._path is None:
            return
        self.memory, self._search_file = Memory(), SearchFile(self._path)
        # Deleting the rule file starts afresh, as `force` does.
        if (held := self._held) is None:
            self._search_file.history = History()
            return
        self.memory.data, given = self._search_file.memory(), self.start
        meets_target = target is not None and given.nodes <= target < held.nodes
        # An input may be the better start even if it is not exact yet, as a short table is not.
        if given.stage == "guess" or not (meets_target or is_better(given, held)):
            self._note(f"resuming from {self._path}, with {held.nodes} nodes")
            self.start = restated(replace(held, degree=given.degree), request_of(given).symmetry)

    def add(self, rule: Rule) -> None:
        self._unsaved.append(rule)

    def save_if_due(self) -> None:
        """A failure stops nothing: the rule is kept, and tried again."""
        newest = self._unsaved[-1] if self._unsaved else self._pending
        if self._path is None or newest is None or newest.nodes <= self._aim:
            return
        if (start := monotonic()) < self._rest_until:
            return
        has_warned = self._pending is not None
        try:
            self._save()
        except InputError as error:
            if not has_warned:
                self._note(f"Warning: {error}; the search goes on, and will try again")
            self._rest_until = monotonic() + _RETRY_SECONDS
        else:
            self._rest_until = monotonic() + min(_REST_FACTOR * (monotonic() - start), _LONGEST_REST)

    def finish(self) -> Rule | None:
        """Save, and return the valid rule that the file holds, unless the run found none."""
        try:
            self._save()
        except InputError as error:
            assert self._pending is not None and self._path is not None
            raise store.rescued(self._pending, self._path, error) from error
        if self._best and self._search_file and self.memory:
            before, after = round(work(self._held)) if self._held else inf, round(work(self._best))
            self._search_file.add_search(monotonic() - self._began, before, after, self.memory.data)
        if self._is_outdone:
            self._note(f"{self._path} already holds a rule that is at least as good, which is kept")
        return self._best

    def _conflict(self, held: Rule, orbits: tuple[int, ...] | None) -> str | None:
        """Why the run can neither end with the file's rule nor be sure that a better one will replace it."""
        if reason := store.other_kind(self.start, held):
            return reason
        request = request_of(self.start)
        if request.symmetry == ANY != request_of(held).symmetry and group_of(held).order > 1:
            return f"need not {'be fully symmetric' if group_of(held).is_full else 'keep that symmetry'}"
        if self.margin < margin_of(held):
            return f"need not keep its margin of {margin_of(held):g}"
        if reason := self._unwanted(held):
            return f"may cost more, since the old one {reason}"
        if orbits is not None and self._aim >= held.nodes:
            has = with_orbits(held).orbits
            if has is None or (held.symmetry, has.counts) != (self.start.symmetry, orbits):
                return f"would have {self._aim} nodes in other orbits"
        return None

    def _unwanted(self, held: Rule) -> str | None:
        """Why a file's rule could not be the result of this run."""
        if not store.is_valid(held):
            return "fails `verify`"
        return mismatch(held, request_of(self.start), self.margin)

    def _save(self) -> None:
        """Write the newest rule that passes verification, unless the file holds one as good."""
        rule = self._pending = next(filter(store.is_valid, reversed(self._unsaved)), self._pending)
        self._unsaved.clear()
        if rule is None:
            return
        try:
            self._best = store.write_generated(rule, self._path, force=self._force) if self._path else rule
            self._is_outdone = False
        except store.KeptRuleError as refusal:
            # Another program may have put anything there meanwhile.
            if store.other_kind(rule, refusal.held) or self._unwanted(refusal.held):
                raise
            # It may be this run's own rule, which was refined as it was saved.
            self._is_outdone |= self._best is None or not is_same(refusal.held, self._best)
            self._best = refusal.held
        self._pending = None
