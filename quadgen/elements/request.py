"""Request: which rule is asked for. Free of NumPy, so that `--help` and `bounds` start fast."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

from quadgen.elements import bounds
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError

TOTAL, PRODUCT = SPACES = ("total", "product")
_SEARCHED_SBP, _NO_SBP = ("tri", "tet"), ("pyramid", "pent")


@dataclass(frozen=True, order=True)
class Request:
    """`symmetry` is a group's name, or "any". The rule is exact on `space`: the polynomials up to `degree` in
    "total", or in each factor of the element for "product". With `sbp` it has nodes on the facets too, and
    carries a summation-by-parts operator.

    Names are checked here. The limits on the degree belong to the generator, and are checked when it asks.
    """

    element: str
    degree: int
    symmetry: str = FULL
    space: str = TOTAL
    sbp: bool = False

    def __post_init__(self) -> None:
        shape = element_named(self.element)
        if isinstance(self.degree, bool) or not isinstance(self.degree, Integral):
            raise InputError(f"the degree must be a whole number, not {self.degree!r}")
        object.__setattr__(self, "element", shape.name)
        object.__setattr__(self, "degree", int(self.degree))
        object.__setattr__(self, "symmetry", shape.symmetry_named(self.symmetry))
        object.__setattr__(self, "space", space_named(self.space))
        if self.sbp not in (True, False):
            raise InputError(f"sbp must be True or False, not {self.sbp!r}")
        object.__setattr__(self, "sbp", bool(self.sbp))
        if self.sbp and self.symmetry == ANY:
            object.__setattr__(self, "symmetry", FULL)

    def __str__(self) -> str:
        """`tet 8` or `prism 8 any product`."""
        return " ".join([self.element, str(self.degree), *self._choices.values(), *["sbp"] * self.sbp])

    @property
    def name(self) -> str:
        """`tet_8` or `prism_8_any_product`."""
        return str(self).replace(" ", "_")

    @property
    def file_name(self) -> str:
        return f"{self.name}.h5"

    @property
    def flags(self) -> str:
        """How a command line asks for it."""
        choices = {"elem": self.element, "degree": self.degree, **self._choices}
        return " ".join(f"--{flag} {value}" for flag, value in choices.items()) + " --sbp" * self.sbp

    @property
    def shape(self) -> Element:
        return element_named(self.element)

    @property
    def is_product(self) -> bool:
        """Whether the space holds more than a total degree, which on a simplex it never does."""
        return self.space == PRODUCT and not self.shape.is_simplex

    @property
    def groups(self) -> tuple[Group, ...]:
        """Those that the generator may use, from the largest down."""
        return self.within_limits()._groups

    @property
    def bounding_group(self) -> Group:
        """The one with the least bound, and the larger on a tie."""
        return bounds.least_bound(self._groups, self.degree)

    @property
    def bound(self) -> int | None:
        """An estimate of the fewest nodes. There is one only for interior rules of a total degree."""
        if self.sbp or self.is_product:
            return None
        return bounds.lower_bound(self.bounding_group, self.degree).nodes

    def within_limits(self) -> Request:
        """Itself, if the generator takes it. Otherwise the error says what would work."""
        self.check_kind()
        if self.sbp and self.element not in _SEARCHED_SBP:
            raise InputError(
                f"a summation-by-parts rule on the {self.shape.long_name} is a product of Lobatto rules and "
                f"needs no search: take it with `quadgen export {self.flags}`"
            )
        bounds.check_degree(self._groups[0], self.degree)
        return self

    def check_kind(self) -> None:
        """Refuse a kind of rule that quadgen has at no degree."""
        if self.sbp and self.element in _NO_SBP:
            raise InputError(f"quadgen has no summation-by-parts rules on the {self.shape.long_name}")
        if self.sbp and self.symmetry != FULL:
            raise InputError(
                f"a summation-by-parts rule must be fully symmetric, so that neighbouring cells share their "
                f"facets' nodes: it cannot have just the symmetry {self.symmetry}"
            )

    def at(self, degree: int) -> Request:
        return replace(self, degree=degree)

    def under(self, symmetry: str) -> Request:
        return replace(self, symmetry=symmetry)

    def as_stored(self) -> Request:
        """The request whose file serves this one: a degree up, if the symmetry gives that for nothing."""
        group = self.groups[0]
        return self if self.symmetry == ANY or self.sbp else self.at(bounds.free_degree(group, self.degree))

    @property
    def _groups(self) -> tuple[Group, ...]:
        if self.symmetry != ANY:
            return (self.shape.group(self.symmetry),)
        return tuple(g for g in self.shape.groups if g.is_full or self.degree <= bounds.max_degree(g))

    @property
    def _choices(self) -> dict[str, str]:
        """Those that are not the default."""
        choices = {"symmetry": self.symmetry, "space": self.space}
        return {flag: value for flag, value in choices.items() if value not in (FULL, TOTAL)}


def space_named(name: str | None) -> str:
    if (space := TOTAL if name is None else str(name).strip().lower()) not in SPACES:
        raise InputError(f"unknown space {name!r}: choose from {', '.join(SPACES)}")
    return space


def nearest(request: Request, others: Iterable[Request], count: int) -> list[Request]:
    """Those of its kind with the nearest degrees, the higher first on a tie."""
    same_degree = {"degree": request.degree}
    alike = (other for other in others if other != request and vars(other) | same_degree == vars(request))
    return sorted(alike, key=lambda other: (abs(other.degree - request.degree), -other.degree))[:count]
