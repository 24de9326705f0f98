"""A symmetry group, and the orbit types that follow from its generators. Free of NumPy.

An orbit type is a subspace that some subgroup fixes, up to conjugacy. Such a subspace is a set of equalities
between coordinates, written as labels: (0, 0, 1, 2) is the points (a, a, b, c).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from quadgen.elements.shapes import Element

FULL = "full"
ANY = "any"

Permutation = tuple[int, ...]
Labels = tuple[int, ...]


@dataclass(frozen=True)
class OrbitType:
    """`unknowns` are the free coordinates, and one for the weight.

    `arrangements` has a row for each node: node i of the orbit of a point p is p[arrangements[i]].
    """

    name: str
    labels: Labels
    unknowns: int
    arrangements: tuple[Permutation, ...]

    @property
    def size(self) -> int:
        """Nodes in one orbit."""
        return len(self.arrangements)

    @property
    def firsts(self) -> Permutation:
        """For each coordinate, the first that equals it."""
        return tuple(map(self.labels.index, self.labels))

    @property
    def partition(self) -> tuple[int, ...]:
        """How often each label occurs."""
        return tuple(Counter(self.labels).values())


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

    def includes(self, other: Group) -> bool:
        return self.element is other.element and set(other.generators) <= set(self.permutations)

    @cached_property
    def orbit_types(self) -> tuple[OrbitType, ...]:
        """Smallest first: S1 S21 S111 on the triangle, and O1 O4a O4b O8 on the quadrilateral."""
        found = [self.permutations[0]]
        seen = set(found)
        for labels in found:
            for inner in self._inside(labels):
                if inner not in seen:
                    seen |= (images := {_renumbered(_image(inner, g)) for g in self.permutations})
                    found.append(min(images))
        kinds = sorted(map(self._type, found), key=lambda kind: (kind.size, kind.unknowns, kind.labels))
        return tuple(replace(kind, name=self._name(kind, kinds)) for kind in kinds)

    @cached_property
    def collapses(self) -> tuple[tuple[tuple[int, Permutation], ...], ...]:
        """For each type, the largest subspaces inside it: their type, and a g that gives p[g] its form."""
        index = {kind.labels: number for number, kind in enumerate(self.orbit_types)}
        table = []
        for kind in self.orbit_types:
            inside = self._inside(kind.labels)
            largest = [one for one in inside if not any(_is_within(one, other) for other in inside)]
            table.append(tuple((index[labels], g) for labels, g in map(self._standard, largest)))
        return tuple(table)

    def _inside(self, labels: Labels) -> list[Labels]:
        """The parts of a subspace that one more symmetry fixes."""
        joined = {_classes([tuple(map(labels.index, labels)), g]) for g in self.permutations}
        return sorted({_classes(self._stabiliser(each)) for each in joined} - {labels})

    def _stabiliser(self, labels: Labels) -> list[Permutation]:
        """The factors' sums can force more equalities than the labels state, so look at a typical point."""
        values = [exp((label + 2) ** 0.5) for label in labels]
        point = tuple(
            round(values[k] / sum(values[i] for i in b), 12) for b in self.element.blocks for k in b
        )
        return [g for g in self.permutations if tuple(point[k] for k in g) == point]

    def _standard(self, labels: Labels) -> tuple[Labels, Permutation]:
        return min((_renumbered(_image(labels, g)), g) for g in self.permutations)

    def _type(self, labels: Labels) -> OrbitType:
        sums = {frozenset(labels[k] for k in block) for block in self.element.blocks}
        firsts = tuple(map(labels.index, labels))
        arrangements = sorted({_image(firsts, g) for g in self.permutations})
        return OrbitType("", labels, len(set(labels)) - len(sums) + 1, tuple(arrangements))

    def _name(self, kind: OrbitType, kinds: list[OrbitType]) -> str:
        if self.is_full and self.element.is_simplex:
            return "S1" if kind.size == 1 else "S" + "".join(map(str, kind.partition))
        alike = [other for other in kinds if other.size == kind.size]
        return f"O{kind.size}" + (chr(ord("a") + alike.index(kind)) if len(alike) > 1 else "")


def generated(width: int, generators: Sequence[Permutation]) -> set[Permutation]:
    found = newest = {tuple(range(width))}
    while newest := {_image(g, step) for g in newest for step in generators} - found:
        found = found | newest
    return found


def _image(values: tuple[int, ...], g: Permutation) -> tuple[int, ...]:
    return tuple([values[k] for k in g])


def _classes(maps: list[Permutation]) -> Labels:
    """Labels that join each coordinate to its images."""
    labels = list(range(len(maps[0])))
    for g in maps:
        for k, image in enumerate(g):
            if (old := labels[k]) != (new := labels[image]):
                labels = [new if label == old else label for label in labels]
    return _renumbered(labels)


def _renumbered(labels: Iterable[int]) -> Labels:
    numbers: dict[int, int] = {}
    return tuple([numbers.setdefault(label, len(numbers)) for label in labels])


def _is_within(inner: Labels, outer: Labels) -> bool:
    return inner != outer and all(inner[k] == inner[outer.index(label)] for k, label in enumerate(outer))
