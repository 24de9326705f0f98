"""A folder of rules, which other runs may be changing at the same time."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from quadgen.batch.task import holds_digits, is_complete
from quadgen.elements.bounds import free_degree
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError
from quadgen.formats import files, hdf5, store
from quadgen.formats.search_file import SearchFile
from quadgen.kinds.request import Request, nearest
from quadgen.quadrature.comparison import best_of, is_better, mismatch
from quadgen.quadrature.merit import work
from quadgen.quadrature.rule import Rule, asked_as, group_of, request_of
from quadgen.version import __version__

_NEIGHBOURS = 4


class Folder:
    def __init__(self, directory: files.PathLike) -> None:
        self.directory = Path(directory)
        self._seen: dict[Request, tuple[tuple[int, int, int], Rule | None]] = {}
        self._search_files: dict[Request, SearchFile] = {}
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {directory} as a folder: {error.strerror}") from error

    def path(self, request: Request) -> Path:
        return self.directory / request.file_name

    def search_file(self, request: Request) -> SearchFile:
        if request not in self._search_files:
            self._search_files[request] = SearchFile(self.path(request))
        return self._search_files[request]

    def rule(self, request: Request) -> Rule | None:
        """The valid rule that the request's file holds now. A file that is not its to replace is an error."""
        try:
            status = self.path(request).stat()
        except FileNotFoundError:
            return None
        version = (status.st_ino, status.st_mtime_ns, status.st_size)
        if request not in self._seen or self._seen[request][0] != version:
            self._seen[request] = (version, self._read(request))
        return self._seen[request][1]

    def serving(self, request: Request) -> tuple[Request, Rule] | None:
        """The rule for the request, and where it is: under "any", maybe another file with as few nodes."""
        found = self._rivals(request) | ({request: rule} if (rule := self.rule(request)) else {})
        best = best_of(found.values())
        return next((item for item in found.items() if item[1] is best), None)

    def best(self, request: Request) -> Rule | None:
        return found[1] if (found := self.serving(request)) else None

    def neighbours(self, request: Request) -> list[Rule]:
        """The rules that may seed a search: the nearest degrees', and under "any" the fully symmetric one."""
        span = range(max(request.degree - _NEIGHBOURS, 1), request.degree + _NEIGHBOURS + 1)
        others = [request.under(FULL).as_stored()] if request.symmetry == ANY else []
        others += nearest(request, filter(self._neighbour, map(request.at, span)), _NEIGHBOURS)
        return list(filter(None, map(self._neighbour, others)))

    def offer(self, request: Request, rule: Rule) -> bool:
        """Save the rule if it is valid and better than what serves the request. Returns whether it was."""
        if any(work(rival) <= work(rule) for rival in self._rivals(request).values()):
            return False
        held = self.rule(request)
        if not (store.is_valid(rule) and (held is None or is_better(rule, held))):
            return False
        try:
            rule = store.write_generated(rule, self.path(request))
        except store.KeptRuleError:
            # Another run got there first, or the rule lacks the file's margin.
            return False
        self.search_file(request).mark_verified(_digest(hdf5.encode(rule)))
        return True

    def share(self, request: Request) -> Iterator[tuple[Request, Rule]]:
        """Let higher degrees' rules serve this degree, and this one lower degrees, where they are better.

        So no degree has more nodes than the next. Yields each rule that is saved. The look-up does this for
        "any" rules, which only go up a degree, where their symmetry gives that for nothing.
        """
        if request.symmetry == ANY:
            yield from self._promote(request)
            return
        above = self._first(request, range(request.degree + 1, request.shape.max_degree + 1))
        if above and (saved := self._serve(above, request)):
            yield request, saved
        while (below := self._first(request, range(request.degree - 1, 0, -1))) and (
            saved := self._serve(request, below)
        ):
            yield below, saved
            request = below

    def _promote(self, request: Request) -> Iterator[tuple[Request, Rule]]:
        if (own := self._neighbour(request)) is None:
            return
        higher = request.at(free_degree(group_of(own), own.degree))
        held = self._neighbour(higher) or self._neighbour(higher.under(FULL))
        rule = replace(own, degree=higher.degree)
        if held and work(rule) < work(held) and holds_digits(rule) and self.offer(higher, rule):
            yield higher, rule

    def _rivals(self, request: Request) -> dict[Request, Rule]:
        """The finished rules that an "any" rule must have fewer nodes than, to be worth a file."""
        if request.symmetry != ANY:
            return {}
        full = request.under(FULL).as_stored()
        # A degree with no rule of its own gets one, whatever the degrees above it have.
        steps = (1, 2) if is_complete(self._neighbour(full)) or self._neighbour(request) else ()
        rules = {
            other: self._neighbour(other)
            for other in (full, *(request.at(request.degree + k) for k in steps))
        }
        return {other: rule for other, rule in rules.items() if rule and is_complete(rule)}

    def _serve(self, higher: Request, lower: Request) -> Rule | None:
        source, held = self._neighbour(higher), self._neighbour(lower)
        if source is None or held is None or mismatch(source, lower) or is_better(held, source):
            return None
        rule = as_start(source, lower)
        return rule if is_better(rule, held) and holds_digits(rule) and self.offer(lower, rule) else None

    def _first(self, like: Request, degrees: range) -> Request | None:
        return next(filter(self._neighbour, map(like.at, degrees)), None)

    def _neighbour(self, request: Request) -> Rule | None:
        """A stray file at a degree that nobody asked for is left alone, and stops nothing."""
        try:
            return self.rule(request)
        except InputError:
            return None

    def _read(self, request: Request) -> Rule | None:
        path = self.path(request)
        try:
            data = files.read_bytes(path)
            rule = hdf5.decode(data, str(path))
        except InputError as error:
            raise InputError(f"{error}; move it out of the folder") from None
        if not belongs(rule, request):
            symmetry = (
                ""
                if request.symmetry == request_of(rule).symmetry
                else f" for symmetry {request_of(rule).symmetry}"
            )
            raise InputError(
                f"{path} holds a {rule.element} rule of degree {rule.degree}{symmetry}; rename or move it"
            )
        if rule.stage == "guess":
            return None
        if self.search_file(request).history.verified != _digest(data):
            if not store.is_kept(rule):
                return None
            if not store.is_valid(rule):
                raise InputError(f"{path} holds an exact rule that fails `verify`; rename or move it")
            self.search_file(request).mark_verified(_digest(data))
        return rule


def belongs(rule: Rule, request: Request) -> bool:
    symmetry = request_of(rule).symmetry if request.symmetry == ANY else rule.symmetry
    return request_of(rule).under(symmetry) == request


def as_start(rule: Rule, request: Request) -> Rule:
    """A rule that serves the request from another file, as one of the request's own."""
    if rule.degree != request.degree:
        # A margin is asked of one file.
        provenance = {key: value for key, value in rule.provenance.items() if key != "margin"}
        rule = replace(rule, degree=request.degree, provenance={"from_degree": rule.degree, **provenance})
    return asked_as(rule, request.symmetry)


def _digest(data: bytes) -> str:
    """Another version may judge the same file otherwise."""
    return sha256(__version__.encode() + data).hexdigest()
