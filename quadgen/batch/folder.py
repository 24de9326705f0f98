"""One element's rules in a folder, which other runs may be changing at the same time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from quadgen.batch.task import holds_digits
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.formats import files, hdf5, store
from quadgen.quadrature import Rule


class Folder:
    def __init__(self, directory: files.PathLike, element: Element) -> None:
        self.directory = Path(directory)
        self.element = element
        self._seen: dict[int, tuple[tuple[int, int, int], Rule | None]] = {}
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {directory} as a folder: {error.strerror}") from error

    def path(self, degree: int) -> Path:
        return self.directory / f"{self.element.name}_{degree}.h5"

    def rule(self, degree: int) -> Rule | None:
        """The valid rule that the degree's file holds now. A file that is not its to replace is an error."""
        try:
            status = self.path(degree).stat()
        except FileNotFoundError:
            return None
        version = (status.st_ino, status.st_mtime_ns, status.st_size)
        if degree not in self._seen or self._seen[degree][0] != version:
            self._seen[degree] = (version, self._read(degree))
        return self._seen[degree][1]

    def offer(self, rule: Rule) -> bool:
        """Save the rule if it is valid and better than its degree's file. Returns whether it was."""
        held = self.rule(rule.degree)
        if not (store.is_valid(rule) if held is None else store.improves(rule, held)):
            return False
        try:
            store.write(rule, self.path(rule.degree))
        except store.BetterRuleError:
            # Another run got there first.
            return False
        return True

    def share_downwards(self, degree: int) -> Iterator[Rule]:
        """Let higher degrees' rules serve this degree, and this one lower degrees, where they are better.

        So no degree has more nodes than the next. Yields each rule that is saved.
        """
        above = self._nearest(range(degree + 1, self.element.max_degree + 1))
        rule = self._neighbour(degree)
        if above and rule and (saved := self._serve(above, rule)):
            yield saved
        while (source := self._neighbour(degree)) and (below := self._nearest(range(degree - 1, 0, -1))):
            if not (saved := self._serve(source, below)):
                break
            yield saved
            degree = below.degree

    def _serve(self, source: Rule, held: Rule) -> Rule | None:
        if source.nodes > held.nodes:
            return None
        rule = replace(
            source, degree=held.degree, provenance={"from_degree": source.degree, **source.provenance}
        )
        return rule if store.improves(rule, held) and holds_digits(rule) and self.offer(rule) else None

    def _nearest(self, degrees: range) -> Rule | None:
        return next(filter(None, map(self._neighbour, degrees)), None)

    def _neighbour(self, degree: int) -> Rule | None:
        """A stray file at a degree that nobody asked for is left alone, and stops nothing."""
        try:
            return self.rule(degree)
        except InputError:
            return None

    def _read(self, degree: int) -> Rule | None:
        path = self.path(degree)
        try:
            rule = hdf5.decode(files.read_bytes(path), str(path))
        except InputError as error:
            raise InputError(f"{error}; move it out of the folder") from None
        if (rule.element, rule.degree) != (self.element.name, degree):
            raise InputError(f"{path} holds a {rule.element} rule of degree {rule.degree}; rename or move it")
        return rule if store.is_valid(rule) else None
