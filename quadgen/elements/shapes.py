"""The elements that quadgen knows, as data. Free of NumPy, so that `--help` and `bounds` start fast.

An element is a product of simplices. A point's coordinates are its barycentric coordinates in each factor,
side by side, so it is inside if they are all positive, and a symmetry is a permutation of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate
from numbers import Integral
from typing import Any, NamedTuple

from quadgen.elements.groups import ANY, FULL, Group
from quadgen.errors import InputError


class Axis(NamedTuple):
    """One dimension of an element, along which coordinate `top` grows at the cost of those in `rest`.

    As it grows, the cross-section shrinks to a point in `shrinks` of the earlier dimensions.
    """

    top: int
    rest: tuple[int, ...]
    shrinks: int


@dataclass(frozen=True, eq=False, repr=False)
class Element:
    """`factors` counts each simplex's coordinates. `vertices` are in the unit frame, in Gmsh's order.

    `generators` gives each group's, with digit i of a permutation naming the coordinate that goes to place i.
    A `cone` shrinks its other factors to a point along the last. Their coordinates shrink with them, so that
    every coordinate stays an affine function of the point: they sum to the last factor's first, not to 1.
    """

    name: str
    long_name: str
    factors: tuple[int, ...]
    max_degree: int
    vertices: str
    generators: Mapping[str, str] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()
    cone: bool = False

    def __repr__(self) -> str:
        return f"<Element {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return element_named, (self.name,)

    @property
    def dimension(self) -> int:
        return self.width - len(self.factors)

    @property
    def width(self) -> int:
        """How many coordinates a point has."""
        return sum(self.factors)

    @property
    def is_simplex(self) -> bool:
        return len(self.factors) == 1

    @cached_property
    def blocks(self) -> tuple[range, ...]:
        """Each factor's coordinates."""
        ends = accumulate(self.factors)
        return tuple(range(end - size, end) for end, size in zip(ends, self.factors, strict=True))

    @cached_property
    def scales(self) -> tuple[int | None, ...]:
        """For each factor, the coordinate that its own sum to, or None if they sum to 1."""
        base = self.blocks[-1][0] if self.cone else None
        return (*[base] * (len(self.factors) - 1), None)

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        axes = [
            Axis(top, tuple(block[:k]), k - 1) for block in self.blocks for k, top in enumerate(block) if k
        ]
        return (*axes[:-1], axes[-1]._replace(shrinks=len(axes) - 1) if self.cone else axes[-1])

    @property
    def full(self) -> Group:
        return self.group(FULL)

    @property
    def groups(self) -> tuple[Group, ...]:
        """From the whole group down to none."""
        return tuple(map(self.group, self.generators))

    def group(self, symmetry: str) -> Group:
        name = str(symmetry).strip().lower()
        if name not in self.generators:
            names = ", ".join(self.generators)
            raise InputError(f"the {self.long_name} has no symmetry {symmetry!r}: choose from {names}")
        return _group(self, name)

    def symmetry_named(self, symmetry: str) -> str:
        """What a user may ask for: a group's name, or "any"."""
        name = str(symmetry).strip().lower()
        if name != ANY and name not in self.generators:
            names = ", ".join([ANY, *self.generators])
            raise InputError(f"the {self.long_name} has no symmetry {symmetry!r}: choose from {names}")
        return name

    def check_degree(self, degree: int) -> int:
        """The degree as a plain int, if it is one that quadgen generates on this element."""
        if isinstance(degree, bool) or not isinstance(degree, Integral):
            raise InputError(f"the degree must be a whole number, not {degree!r}")
        if not 1 <= degree <= self.max_degree:
            raise InputError(f"degree {degree} is outside the range 1-{self.max_degree} for {self.name}")
        return int(degree)


# fmt: off
ELEMENTS = (
    Element(
        "tri", "triangle", (3,), 200, "00 10 01",
        {FULL: "102 120", "rotation": "120", "mirror": "021", "none": ""},
    ),
    Element(
        "tet", "tetrahedron", (4,), 60, "000 100 010 001",
        {FULL: "1023 1230", "rotation": "1203 1032", "d2": "1032 2301", "s4": "2310", "c3": "1203",
         "c2": "1032", "none": ""},
    ),
    Element(
        "pent", "pentatope", (5,), 30, "0000 1000 0100 0010 0001",
        {FULL: "10234 12340", "rotation": "12034 12340", "c5": "12340", "none": ""},
    ),
    Element("line", "interval", (2,), 200, "0 1", {FULL: "10", "none": ""}),
    Element(
        "quad", "quadrilateral", (2, 2), 120, "00 10 11 01",
        {FULL: "1023 2301", "rotation": "2310", "central": "1032", "mirror": "1023", "diagonal": "2301",
         "none": ""},
        aliases=("square",),
    ),
    Element(
        "hex", "hexahedron", (2, 2, 2), 60, "000 100 110 010 001 101 111 011",
        {FULL: "102345 230145 234501", "rotation": "231045 234501", "s6": "325410", "s4": "231054",
         "c3": "234501", "central": "103254", "c2": "103245", "none": ""},
        aliases=("cube",),
    ),
    Element(
        "prism", "prism", (3, 2), 50, "000 100 010 001 101 011",
        {FULL: "10234 12034 01243", "rotation": "12034 10243", "c3h": "12043", "c3": "12034", "c2": "10243",
         "mirror": "01243", "none": ""},
        aliases=("wedge", "pri"),
    ),
    Element(
        "pyramid", "pyramid", (2, 2, 2), 50, "000 100 110 010 001",
        {FULL: "102345 230145", "rotation": "231045", "c2": "103245", "mirror": "102345",
         "diagonal": "230145", "none": ""},
        aliases=("pyr",), cone=True,
    ),
)
# fmt: on


def element_named(name: str) -> Element:
    for element in ELEMENTS:
        if str(name).strip().lower() in (element.name, element.long_name, *element.aliases):
            return element
    raise InputError(f"unknown element {name!r}: choose from {', '.join(e.name for e in ELEMENTS)}")


@cache
def _group(element: Element, name: str) -> Group:
    return Group(element, name, tuple(tuple(map(int, word)) for word in element.generators[name].split()))
