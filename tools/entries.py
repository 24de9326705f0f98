"""A folder's rules, each beside its bound and the published figures."""

from dataclasses import dataclass
from pathlib import Path

import quadgen
from quadgen.catalogue import published
from quadgen.elements.frames import to_slacks
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import ELEMENTS
from quadgen.kinds import request_for
from quadgen.kinds.request import Request
from quadgen.quadrature.merit import is_well_inside
from quadgen.quadrature.rule import Rule


@dataclass(frozen=True)
class Entry:
    """What a look-up of `degree` and `symmetry` gives, and from which file."""

    degree: int
    symmetry: str
    rule: Rule
    file: str

    @property
    def request(self) -> Request:
        return request_for(self.rule.element, self.degree, self.symmetry)

    @property
    def nodes(self) -> int:
        return self.rule.nodes

    @property
    def is_own(self) -> bool:
        """Whether it has a file of its own, rather than the fully symmetric rule's or a higher degree's."""
        return self.file == self.request.file_name

    @property
    def bound(self) -> int:
        return self.request.bound

    @property
    def least_depth(self) -> float:
        return float(to_slacks(self.rule.orbits.element, self.rule.orbits.coordinates).min())

    @property
    def well_inside(self) -> bool:
        return is_well_inside(self.least_depth, self.rule.degree)

    @property
    def known(self) -> published.Count | None:
        """Under "any", only where less symmetric rules were collected."""
        if self.symmetry == ANY and self.degree > published.any_collected(self.rule.element):
            return None
        return published.best_known(self.request)

    @property
    def is_listed(self) -> bool:
        """Whether a count is published for this very degree and symmetry."""
        return self.degree in published.counts(self.rule.element, self.symmetry)

    @property
    def excess(self) -> int:
        """Nodes above the best known count."""
        return self.nodes - self.known.nodes if self.known else 0


# By element and symmetry, in ascending degree.
Entries = dict[tuple[str, str], list[Entry]]


def load_entries(folder: Path) -> Entries:
    """The fully symmetric rules, and then what "any" gives, up to its highest file."""
    catalogue: Entries = {}
    for symmetry in (FULL, ANY):
        for element in ELEMENTS:
            names = {
                q: request_for(element.name, q, symmetry).file_name for q in range(1, element.max_degree + 1)
            }
            found = [
                Entry(degree, symmetry, _rule(folder / name), name)
                for degree, name in names.items()
                if (folder / name).is_file()
            ]
            if found and symmetry == ANY:
                found = _fewest(found, catalogue.get((element.name, FULL), []))
            if found:
                catalogue[element.name, symmetry] = found
    if not catalogue:
        raise SystemExit(f"{folder} holds no rules: `make rules` generates them")
    return catalogue


def load_sbp(folder: Path) -> dict[str, dict[int, Rule]]:
    return load_kind(folder, sbp=True)


def load_kind(folder: Path, **switches: bool) -> dict[str, dict[int, Rule]]:
    """The rules of a kind that has a flag, by element, then by degree or order."""
    found: dict[str, dict[int, Rule]] = {}
    for element in ELEMENTS:
        for degree in range(1, element.max_degree + 1):
            request = request_for(element.name, degree, **switches)
            if (path := folder / request.file_name).is_file():
                found.setdefault(element.name, {})[request.level] = _rule(path)
    return found


def _fewest(own: list[Entry], full: list[Entry]) -> list[Entry]:
    top = max(
        own[-1].degree, min(published.any_collected(own[0].rule.element), full[-1].degree) if full else 0
    )
    entries = []
    for degree in range(1, top + 1):
        # The first wins a tie.
        best = min((e for e in [*full, *reversed(own)] if e.degree >= degree), key=lambda e: e.nodes)
        entries.append(Entry(degree, ANY, best.rule, best.file))
    return entries


def _rule(path: Path) -> Rule:
    try:
        rule = quadgen.load(path)
    except quadgen.InputError as error:
        raise SystemExit(str(error)) from None
    if rule.orbits is None:
        raise SystemExit(f"{path} has no orbits")
    return rule
