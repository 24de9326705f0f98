"""What a library is written from: each rule once, and the degrees that it serves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.errors import InputError
from quadgen.formats.export.listing import Listing
from quadgen.version import __version__

DEFAULT_PREFIX = "quadgen"


@dataclass(frozen=True)
class LibraryRule:
    """A rule of a library, which its look-up gives for the degrees in `serves`."""

    listing: Listing
    serves: Sequence[int]

    @property
    def name(self) -> str:
        return f"{self.listing.rule.element}_{self.listing.rule.degree}"

    @property
    def integers(self) -> dict[str, int]:
        """`dimension` counts a point's columns, so that it is the stride in the barycentric frame too."""
        rule = self.listing.rule
        sizes = {"degree": rule.degree, "nodes": rule.nodes, "dimension": rule.points.shape[1]}
        return sizes | self.listing.counts

    @cached_property
    def reals(self) -> dict[str, NDArray[Any]]:
        """Every array, as text."""
        rows = np.array(self.listing.rows, dtype=object)
        return {"points": rows[:, :-1], "weights": rows[:, -1], **self.listing.arrays}

    @property
    def in_doubles(self) -> "LibraryRule":
        listing = self.listing
        return replace(self, listing=replace(listing, digits=None)) if listing.beyond_double else self


class Span(NamedTuple):
    """One line of the look-up."""

    element: str
    lowest: int
    highest: int
    member: LibraryRule


@dataclass(frozen=True)
class Library:
    """Its rules are of one kind, so all have the fields of the first."""

    members: Sequence[LibraryRule]
    prefix: str = DEFAULT_PREFIX

    def __post_init__(self) -> None:
        # A Fortran name has at most 63 characters.
        if not isinstance(self.prefix, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", self.prefix):
            raise InputError(
                f"a prefix is a letter, then up to 29 letters, digits or underscores: not {self.prefix!r}"
            )

    @property
    def first(self) -> LibraryRule:
        return self.members[0]

    @property
    def name(self) -> str:
        return f"{self.prefix}_rules"

    @property
    def spans(self) -> list[Span]:
        spans: list[Span] = []
        for member in self.members:
            for degree in member.serves:
                if spans and spans[-1].member is member and spans[-1].highest == degree - 1:
                    spans[-1] = spans[-1]._replace(highest=degree)
                else:
                    spans.append(Span(member.listing.rule.element, degree, degree, member))
        return spans

    @property
    def served(self) -> Mapping[str, Mapping[int, LibraryRule]]:
        """By element, then by degree."""
        served: dict[str, dict[int, LibraryRule]] = {}
        for member in self.members:
            served.setdefault(member.listing.rule.element, {}).update(dict.fromkeys(member.serves, member))
        return served

    @property
    def extent(self) -> str:
        """`tri 0-20, tet 0-20`."""
        parts = []
        for element, degrees in self.served.items():
            starts = [degree for degree in sorted(degrees) if degree - 1 not in degrees]
            ends = [degree for degree in sorted(degrees) if degree + 1 not in degrees]
            runs = (f"{a}-{b}" if a < b else str(a) for a, b in zip(starts, ends, strict=True))
            parts.append(f"{element} {' and '.join(runs)}")
        return ", ".join(parts)

    def heading(self, marker: str, *usage: str) -> str:
        lines = [
            f"Quadrature rules, from quadgen {__version__}",
            f"degrees: {self.extent}",
            f"frame: {self.first.listing.frame_name}",
            *usage,
        ]
        return "\n".join(f"{marker} {line}" for line in lines)
