"""Request: which rule is asked for. Each kind of rule is a subclass, in a file of its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from quadgen.elements import bounds
from quadgen.elements.names import ANY, FULL
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.elements.nodes import Nodes
    from quadgen.elements.orbit_types import TypeSet
    from quadgen.support.arrays import Numbers

TOTAL, PRODUCT = SPACES = ("total", "product")


class Space(NamedTuple):
    """The polynomials on `shape` up to `degree`: in total, or else in each factor."""

    shape: Element
    degree: int
    in_each_factor: bool = False

    def at(self, degree: int) -> Space:
        return self._replace(degree=degree)


class Demand(NamedTuple):
    """One column of weights must integrate one space, over the element or over one of its facets.

    `coordinates` are those of the element that the space's shape has. Facet k is where coordinate k is zero.
    """

    space: Space
    coordinates: tuple[int, ...]
    column: str = "weights"
    facet: int | None = None

    def weights(self, nodes: Nodes) -> Numbers:
        return nodes.weights if self.facet is None else nodes.extra[self.column][:, self.facet]


class Kind(NamedTuple):
    """What a rule holds of its kind, if its columns do not tell that: the `switch`, and the `choices`."""

    name: str
    choices: Mapping[str, int]


class Heading(NamedTuple):
    """How a table shows a figure."""

    title: str
    form: str = ""


@dataclass(frozen=True, order=True)
class Request:
    """`symmetry` is a group's name, or "any". The degree counts in `space`: in "total", or in each factor.

    Names are checked here. The limits on the degree belong to the generator, and are checked when it asks.
    """

    element: str
    degree: int
    symmetry: str = FULL
    space: str = TOTAL
    choices: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)
    """What one rule of this kind has settled that its nodes do not say. Its file holds them."""

    switch: ClassVar[str] = ""
    """The keyword and the flag that ask for this kind, which its files' names end in."""
    purpose: ClassVar[str] = ""
    """What a rule of this kind is for, as messages say it."""
    extra_columns: ClassVar[tuple[str, ...]] = ()
    """The weights that it has beside those of the volume."""
    choice_names: ClassVar[tuple[str, ...]] = ()
    """Those of its `choices`."""
    reaches_boundary: ClassVar[bool] = False
    """Whether its nodes may lie there. That decides its orbit types, and the grid of its guess."""
    measure: ClassVar[str] = "degree"
    """The word and the flag for the `level` by which users ask for such a rule."""
    headings: ClassVar[Mapping[str, Heading]] = {}
    """The figures that a table of such rules shows."""
    headline: ClassVar[tuple[str, ...]] = ()
    """A format for each figure that a line about one rule shows."""
    effort: ClassVar[float] = 1.0
    """A search takes about as long as one of the volume alone with so many times the equations."""

    def __post_init__(self) -> None:
        shape = element_named(self.element)
        if isinstance(self.degree, bool) or not isinstance(self.degree, Integral):
            raise InputError(f"the degree must be a whole number, not {self.degree!r}")
        object.__setattr__(self, "element", shape.name)
        object.__setattr__(self, "degree", int(self.degree))
        symmetry = shape.symmetry_named(self.symmetry)
        # Neighbouring cells must share the nodes on a facet, which leaves no group to choose.
        object.__setattr__(self, "symmetry", FULL if symmetry == ANY and self.reaches_boundary else symmetry)
        object.__setattr__(self, "space", space_named(self.space))

    # What a kind states.

    @property
    def demands(self) -> tuple[Demand, ...]:
        """All that the weights must integrate. The volume's comes first."""
        return (Demand(self.volume, tuple(range(self.shape.width))),)

    @property
    def level(self) -> int:
        return self.degree

    @classmethod
    def degree_for(cls, level: int) -> int:
        """The inverse of `level`: the lowest degree that has it."""
        return level

    def check_kind(self) -> None:
        """Refuse a request that quadgen could answer at no degree."""

    @property
    def is_built(self) -> bool:
        """Whether the rule is not searched for, but is `base`'s times a `line` on each other factor."""
        return False

    @property
    def base(self) -> Request | None:
        """What a built rule has on its first factor, unless that is a line."""
        if (base := self.shape.factor_shapes[0]).dimension == 1:
            return None
        if self.symmetry == ANY:
            return self.on(base, ANY)
        group, _ = base.group_among({g[: base.width] for g in self.shape.group(self.symmetry).permutations})
        return self.on(base, group.name)

    def line(self, factor: int, digits: int, count: int | None = None) -> Nodes:
        """The rule on a factor that is a line, in Decimals. By default it has as few nodes as will do."""
        from quadgen.elements.gauss import gauss_jacobi

        is_height = self.shape.cone and factor == len(self.shape.factors) - 1
        return gauss_jacobi(count or self.degree // 2 + 1, is_height * self.shape.axes[-1].shrinks, digits)

    @property
    def lobatto_points(self) -> int:
        """On each edge of the guess, if the kind `reaches_boundary`."""
        return (self.degree + 1) // 2 + 2

    @property
    def searched(self) -> Request:
        """The request that the solver's equations answer, which are those of a total degree."""
        return replace(self, space=TOTAL)

    @property
    def highest_degree(self) -> float:
        """Of a rule that can serve."""
        return inf

    @property
    def bound(self) -> int | None:
        """An estimate of the fewest nodes, if there is one."""
        return None

    def counting(self) -> tuple[dict[str, Any], str]:
        """What `bounds` shows: the equations and the bound, and a sentence on what that rests on."""
        return self.searched.counting()

    def check_aim(self) -> None:
        """Refuse a search for given orbit counts, unless `counting` says what those are."""
        raise InputError(f"orbit counts are for interior rules, not for {self.purpose}")

    def cost(self, nodes: Nodes) -> float:
        """What a solver pays. It is at least the count of nodes, and NaN if it cannot be measured."""
        return len(nodes)

    def seconds_to_measure(self, nodes: int) -> float:
        """Roughly, for the `cost` and the `flaw` of a rule of that size."""
        return 0.0

    @property
    def surcharge(self) -> float:
        """A factor on the cost for what its `choices` take, which settles near ties."""
        return 1.0

    def chosen_for(self, nodes: Nodes) -> Self:
        """With the `choices` that suit this exact rule best."""
        return self

    def flaw(self, nodes: Nodes) -> str | None:
        """Why a solver should avoid this rule, valid though it is. Any rule without a flaw is better."""
        return None

    def figures(self, nodes: Nodes) -> dict[str, Any]:
        """Those of an exact rule that are particular to the kind."""
        return {}

    # What follows from that.

    def __str__(self) -> str:
        """`tet 8`, `prism 8 any product` or, by its order, `tet p5 lumped`."""
        level = "p" * (self.measure != "degree") + str(self.level)
        return " ".join([self.element, level, *self._unusual.values(), *self.switch.split()])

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
        choices = {"elem": self.element, self.measure: self.level, **self._unusual}
        return " ".join(
            f"--{flag}" for flag in [*map("{0[0]} {0[1]}".format, choices.items()), *self.switch.split()]
        )

    @property
    def degree_in_words(self) -> str:
        return f"{'' if self.space == TOTAL else f'{self.space} '}{self.measure} {self.level}"

    @property
    def noun(self) -> str:
        """`tet rule` or `summation-by-parts tet rule`."""
        return f"{self.purpose.replace(' ', '-')} {self.element} rule".strip()

    @property
    def title(self) -> str:
        """`tet degree 8, symmetry c3` or `tet degree 8, summation by parts`."""
        symmetry = "" if self.symmetry == FULL else f"symmetry {self.symmetry}"
        return ", ".join(filter(None, [f"{self.element} {self.degree_in_words}", symmetry, self.purpose]))

    @property
    def stored_kind(self) -> Kind | None:
        return Kind(self.switch, dict(self.choices)) if self.switch and not self.extra_columns else None

    @property
    def shape(self) -> Element:
        return element_named(self.element)

    @property
    def volume(self) -> Space:
        """What the weights of the volume integrate."""
        shape = self.shape
        return Space(shape, self.degree, self.space == PRODUCT and not shape.is_simplex)

    def orbit_types(self, group: Group) -> TypeSet:
        return group.closed_types if self.reaches_boundary else group.inner_types

    def distinct_demands(self, group: Group) -> list[Demand]:
        """Those that a rule with this symmetry must meet, for all to hold."""
        return [
            demand
            for demand in self.demands
            if demand.facet is None or demand.facet == min(g[demand.facet] for g in group.permutations)
        ]

    def falls_short_of(self, asked: Request) -> str | None:
        """Why a rule of this kind and space is of no use where that is asked for, at any degree."""
        if self.switch != asked.switch:
            return f"is for {self.purpose}" if self.switch else f"is not for {asked.purpose}"
        return (
            "is not for the product space"
            if asked.volume.in_each_factor > self.volume.in_each_factor
            else None
        )

    @property
    def groups(self) -> tuple[Group, ...]:
        """Those that the generator may use, from the largest down."""
        return self.within_limits()._groups

    def within_limits(self) -> Self:
        """Itself, if the generator takes it. Otherwise the error says what would work."""
        self.check_kind()
        if self.searched.is_built:
            raise InputError(
                f"a {self.noun} is a product of rules on lines and triangles, and needs no search: "
                f"take it with `quadgen export {self.flags}`"
            )
        bounds.check_degree(self._groups[0], self.degree)
        return self

    def at(self, degree: int) -> Self:
        return replace(self, degree=degree)

    def under(self, symmetry: str) -> Self:
        return replace(self, symmetry=symmetry)

    def on(self, factor: Element, symmetry: str) -> Request:
        """What one factor of such a product must be."""
        return replace(self.searched, element=factor.name, symmetry=symmetry)

    def as_stored(self) -> Self:
        """The request whose file serves this one: a degree up, if the symmetry gives that for nothing."""
        return self if self.symmetry == ANY else self.at(bounds.free_degree(self.groups[0], self.degree))

    @property
    def _groups(self) -> tuple[Group, ...]:
        if self.symmetry != ANY:
            return (self.shape.group(self.symmetry),)
        return tuple(g for g in self.shape.groups if g.is_full or self.degree <= bounds.max_degree(g))

    @property
    def _unusual(self) -> dict[str, str]:
        """The symmetry and the space, where they are not the default."""
        choices = {"symmetry": self.symmetry, "space": self.space}
        return {flag: value for flag, value in choices.items() if value not in (FULL, TOTAL)}


def space_named(name: str | None) -> str:
    if (space := TOTAL if name is None else str(name).strip().lower()) not in SPACES:
        raise InputError(f"unknown space {name!r}: choose from {', '.join(SPACES)}")
    return space


def nearest(request: Request, others: Iterable[Request], count: int) -> list[Request]:
    """Those that differ only in degree, by how little, and the higher first on a tie."""
    alike = (other for other in others if other != request and other.at(request.degree) == request)
    return sorted(alike, key=lambda other: (abs(other.degree - request.degree), -other.degree))[:count]
