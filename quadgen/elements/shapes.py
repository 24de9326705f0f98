"""The elements, each with its symmetry groups. Free of NumPy, so that `--help` and `bounds` start fast.

An element is a product of simplices. A point's coordinates are its barycentric coordinates in each factor,
side by side, so it is inside if they are all positive, and a symmetry is a permutation of them.
"""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate
from numbers import Integral
from typing import Any, NamedTuple

from quadgen.elements.names import ANY, FULL, NAMES, Meaning
from quadgen.elements.orbit_types import OrbitType, TypeSet
from quadgen.elements.permutations import Permutation, conjugate, generated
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

    A `cone` shrinks its other factors to a point along the last. Their coordinates shrink with them, so that
    every coordinate stays an affine function of the point: they sum to the last factor's first, not to 1.
    """

    name: str
    long_name: str
    factors: tuple[int, ...]
    max_degree: int
    vertices: str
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

    @property
    def factor_shapes(self) -> tuple[Element, ...]:
        return tuple(next(each for each in ELEMENTS if each.factors == (size,)) for size in self.factors)

    @property
    def facet_shape(self) -> Element:
        """Of a simplex above the line."""
        return next(each for each in ELEMENTS if each.factors == (self.width - 1,))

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
    def names(self) -> Mapping[str, Meaning]:
        """Of its groups."""
        return NAMES[self.name]

    @property
    def full(self) -> Group:
        return self.group(FULL)

    @property
    def groups(self) -> tuple[Group, ...]:
        """From the whole group down to none."""
        return tuple(map(self.group, self.names))

    def group(self, symmetry: str | None) -> Group:
        return _group(self, self._one_of([*self.names], symmetry))

    def group_among(self, symmetries: Container[Permutation]) -> tuple[Group, Permutation]:
        """The largest group that points p with these symmetries have, once turned to p[g], and that g."""
        return next(
            (group, g)
            for group in self.groups
            for g in self.full.permutations
            if all(conjugate(h, g) in symmetries for h in group.generators)
        )

    def symmetry_named(self, symmetry: str | None) -> str:
        """What a user may ask for: a group's name, or "any"."""
        return self._one_of([ANY, *self.names], symmetry)

    def _one_of(self, names: list[str], symmetry: str | None) -> str:
        """None asks for the default, and not for the group "none"."""
        name = FULL if symmetry is None else str(symmetry).strip().lower()
        if name not in names:
            raise InputError(
                f"the {self.long_name} has no symmetry {symmetry!r}: choose from {', '.join(names)}"
            )
        return name

    def check_degree(self, degree: int) -> int:
        """The degree as a plain int, if it is one that quadgen generates on this element."""
        if isinstance(degree, bool) or not isinstance(degree, Integral):
            raise InputError(f"the degree must be a whole number, not {degree!r}")
        if not 1 <= degree <= self.max_degree:
            raise InputError(f"degree {degree} is outside the range 1-{self.max_degree} for {self.name}")
        return int(degree)


@dataclass(frozen=True, eq=False, repr=False)
class Group:
    """There is one object for each group of each element: get it from `Element.group`."""

    element: Element
    name: str
    generators: tuple[Permutation, ...]

    def __repr__(self) -> str:
        return f"<Group {self.element.name} {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self.element.group, (self.name,)

    @property
    def is_full(self) -> bool:
        return self.name == FULL

    @property
    def order(self) -> int:
        return len(self.permutations)

    @cached_property
    def permutations(self) -> tuple[Permutation, ...]:
        """The identity comes first. The image of a point p under g is p[g]."""
        return tuple(sorted(generated(self.element.width, self.generators)))

    @property
    def orbit_types(self) -> tuple[OrbitType, ...]:
        """Those that files number. They count a zero as a value like any other."""
        return self.inner_types.types

    @cached_property
    def inner_types(self) -> TypeSet:
        return self._type_set(is_closed=False)

    @cached_property
    def closed_types(self) -> TypeSet:
        """With a type of its own for each way to lie on the boundary."""
        return self._type_set(is_closed=True)

    def includes(self, other: Group) -> bool:
        """Whether a rule of this group has the other's symmetries, as it stands."""
        return self.element is other.element and set(other.generators) <= set(self.permutations)

    def turn_to(self, other: Group) -> Permutation | None:
        """A g, if there is one, such that a rule of this group has the other's symmetries once p is p[g]."""
        return _turn(self, other)

    def _type_set(self, is_closed: bool) -> TypeSet:
        by_partition = self.is_full and self.element.is_simplex
        return TypeSet(self.element.blocks, self.permutations, is_closed, by_partition)


ELEMENTS = (
    Element("tri", "triangle", (3,), 200, "00 10 01"),
    Element("tet", "tetrahedron", (4,), 60, "000 100 010 001", ("tetra",)),
    Element("pent", "pentatope", (5,), 30, "0000 1000 0100 0010 0001"),
    Element("line", "interval", (2,), 200, "0 1"),
    Element("quad", "quadrilateral", (2, 2), 120, "00 10 11 01", ("square",)),
    Element("hex", "hexahedron", (2, 2, 2), 60, "000 100 110 010 001 101 111 011", ("cube",)),
    Element("prism", "prism", (3, 2), 50, "000 100 010 001 101 011", ("wedge", "pri")),
    Element("pyramid", "pyramid", (2, 2, 2), 50, "000 100 110 010 001", ("pyr",), cone=True),
)


# meshio's names for curved cells, such as "tetra10" and "VTK_LAGRANGE_TRIANGLE".
_CURVED = re.compile(r"(line|triangle|quad|tetra|hexahedron|wedge|pyramid)\d+|vtk_lagrange_(\w+)")


def element_named(name: str) -> Element:
    word = str(name).strip().lower()
    if curved := _CURVED.fullmatch(word):
        word = curved[1] or curved[2].replace("curve", "line")
    for element in ELEMENTS:
        if word in (element.name, element.long_name, *element.aliases):
            return element
    raise InputError(f"unknown element {name!r}: choose from {', '.join(e.name for e in ELEMENTS)}")


@cache
def _group(element: Element, name: str) -> Group:
    words = element.names[name].generators.split()
    return Group(element, name, tuple(tuple(map(int, word)) for word in words))


@cache
def _turn(group: Group, other: Group) -> Permutation | None:
    if group.element is not other.element or group.order % other.order:
        return None
    own, turns = set(group.permutations), group.element.full.permutations
    return next((g for g in turns if all(conjugate(h, g) in own for h in other.generators)), None)
