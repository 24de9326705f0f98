"""A folder of rules, which other runs may be changing at the same time."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from quadgen.batch.slots import Slot, nearest, slot_for
from quadgen.batch.task import holds_digits, is_complete
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError
from quadgen.formats import files, hdf5, store
from quadgen.formats.search_file import SearchFile
from quadgen.naming import asked_as, file_name, symmetry_asked
from quadgen.quadrature import Rule
from quadgen.version import __version__

_NEIGHBOURS = 4


class Folder:
    def __init__(self, directory: files.PathLike) -> None:
        self.directory = Path(directory)
        self._seen: dict[Slot, tuple[tuple[int, int, int], Rule | None]] = {}
        self._search_files: dict[Slot, SearchFile] = {}
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {directory} as a folder: {error.strerror}") from error

    def path(self, slot: Slot) -> Path:
        return self.directory / file_name(*slot)

    def search_file(self, slot: Slot) -> SearchFile:
        if slot not in self._search_files:
            self._search_files[slot] = SearchFile(self.path(slot))
        return self._search_files[slot]

    def rule(self, slot: Slot) -> Rule | None:
        """The valid rule that the slot's file holds now. A file that is not its to replace is an error."""
        try:
            status = self.path(slot).stat()
        except FileNotFoundError:
            return None
        version = (status.st_ino, status.st_mtime_ns, status.st_size)
        if slot not in self._seen or self._seen[slot][0] != version:
            self._seen[slot] = (version, self._read(slot))
        return self._seen[slot][1]

    def serving(self, slot: Slot) -> tuple[Slot, Rule] | None:
        """The rule for the slot, and where it is: under "any", that may be another file with as few nodes."""
        found = self._rivals(slot) | ({slot: rule} if (rule := self.rule(slot)) else {})
        return min(found.items(), key=lambda item: item[1].nodes, default=None)

    def best(self, slot: Slot) -> Rule | None:
        return found[1] if (found := self.serving(slot)) else None

    def neighbours(self, slot: Slot) -> list[Rule]:
        """The rules that may seed a search: the nearest degrees', and under "any" the fully symmetric one."""
        span = range(max(slot.degree - _NEIGHBOURS, 1), slot.degree + _NEIGHBOURS + 1)
        others = [slot_for(slot.shape, slot.degree, FULL)] if slot.symmetry == ANY else []
        others += nearest(slot, filter(self._neighbour, map(slot.at, span)), _NEIGHBOURS)
        return list(filter(None, map(self._neighbour, others)))

    def offer(self, slot: Slot, rule: Rule) -> bool:
        """Save the rule if it is valid and better than what serves the slot. Returns whether it was."""
        if any(rival.nodes <= rule.nodes for rival in self._rivals(slot).values()):
            return False
        held = self.rule(slot)
        if not (store.is_valid(rule) if held is None else store.improves(rule, held)):
            return False
        try:
            store.write(rule, self.path(slot))
        except store.BetterRuleError:
            # Another run got there first.
            return False
        self.search_file(slot).mark_verified(_digest(hdf5.encode(rule)))
        return True

    def share_downwards(self, slot: Slot) -> Iterator[tuple[Slot, Rule]]:
        """Let higher degrees' rules serve this degree, and this one lower degrees, where they are better.

        So no degree has more nodes than the next. Yields each rule that is saved. An "any" rule is kept once.
        """
        if slot.symmetry == ANY:
            return
        above = self._first(slot, range(slot.degree + 1, slot.shape.max_degree + 1))
        if above and (saved := self._serve(above, slot)):
            yield slot, saved
        while (below := self._first(slot, range(slot.degree - 1, 0, -1))) and (
            saved := self._serve(slot, below)
        ):
            yield below, saved
            slot = below

    def _rivals(self, slot: Slot) -> dict[Slot, Rule]:
        """The finished rules that an "any" rule must have fewer nodes than, to be worth a file."""
        if slot.symmetry != ANY:
            return {}
        full = slot_for(slot.shape, slot.degree, FULL)
        # A degree with no rule of its own gets one, whatever the degrees above it have.
        steps = (1, 2) if is_complete(self._neighbour(full)) or self._neighbour(slot) else ()
        rules = {
            other: self._neighbour(other) for other in (full, *(slot.at(slot.degree + k) for k in steps))
        }
        return {other: rule for other, rule in rules.items() if rule and is_complete(rule)}

    def _serve(self, higher: Slot, lower: Slot) -> Rule | None:
        source, held = self._neighbour(higher), self._neighbour(lower)
        if source is None or held is None or source.nodes > held.nodes:
            return None
        rule = as_start(source, lower)
        return rule if store.improves(rule, held) and holds_digits(rule) and self.offer(lower, rule) else None

    def _first(self, like: Slot, degrees: range) -> Slot | None:
        return next(filter(self._neighbour, map(like.at, degrees)), None)

    def _neighbour(self, slot: Slot) -> Rule | None:
        """A stray file at a degree that nobody asked for is left alone, and stops nothing."""
        try:
            return self.rule(slot)
        except InputError:
            return None

    def _read(self, slot: Slot) -> Rule | None:
        path = self.path(slot)
        try:
            data = files.read_bytes(path)
            rule = hdf5.decode(data, str(path))
        except InputError as error:
            raise InputError(f"{error}; move it out of the folder") from None
        if not belongs(rule, slot):
            symmetry = (
                "" if slot.symmetry == symmetry_asked(rule) else f" for symmetry {symmetry_asked(rule)}"
            )
            raise InputError(
                f"{path} holds a {rule.element} rule of degree {rule.degree}{symmetry}; rename or move it"
            )
        if self.search_file(slot).history.verified != _digest(data):
            if not store.is_valid(rule):
                return None
            self.search_file(slot).mark_verified(_digest(data))
        return rule


def belongs(rule: Rule, slot: Slot) -> bool:
    symmetry = symmetry_asked(rule) if slot.symmetry == ANY else rule.symmetry
    return (rule.element, rule.degree, symmetry) == slot


def as_start(rule: Rule, slot: Slot) -> Rule:
    """A rule that serves the slot from another file, as one of the slot's own."""
    if rule.degree != slot.degree:
        rule = replace(rule, degree=slot.degree, provenance={"from_degree": rule.degree, **rule.provenance})
    return asked_as(rule, slot.symmetry)


def _digest(data: bytes) -> str:
    """Another version may judge the same file otherwise."""
    return sha256(__version__.encode() + data).hexdigest()
