"""The orbit types that follow from a group's permutations. Free of NumPy.

An orbit type is a subspace that some subgroup fixes, up to conjugacy. Such a subspace is a set of equalities
between coordinates, written as labels: (0, 0, 1, 2) is the points (a, a, b, c). On the boundary some
coordinates are zero: (ZERO, 0, 0, 1) is the points (0, a, a, b).
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import exp

from quadgen.elements.permutations import Permutation, image

Labels = tuple[int, ...]
ZERO = -1
# For each type, the largest subspaces inside it: their type, and a g that gives p[g] its form.
Collapses = tuple[tuple[tuple[int, Permutation], ...], ...]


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

    @property
    def zeros(self) -> int:
        """The facets that its points lie on."""
        return self.labels.count(ZERO)


@dataclass(frozen=True, eq=False)
class TypeSet:
    """The orbit types of a group's `permutations`, the identity first.

    Coordinates have a fixed sum in each of the `blocks`. If it `is_closed`, points may lie on the boundary.
    Types are named S1 S21 S111 S110 `by_partition`, or else O1 O4a O4b O8 by size.
    """

    blocks: tuple[range, ...]
    permutations: tuple[Permutation, ...]
    is_closed: bool
    by_partition: bool

    @cached_property
    def types(self) -> tuple[OrbitType, ...]:
        """The smallest comes first, and the general point last."""
        found = [self.permutations[0]]
        seen = set(found)
        for labels in found:
            for inner in self._inside(labels):
                if inner not in seen:
                    seen |= (images := {renumbered(image(inner, g)) for g in self.permutations})
                    found.append(min(images))
        kinds = sorted(map(self._type, found), key=lambda kind: (kind.size, kind.unknowns, kind.labels))
        return tuple(replace(kind, name=_name(kind, kinds, self.by_partition)) for kind in kinds)

    @cached_property
    def collapses(self) -> Collapses:
        index = {kind.labels: number for number, kind in enumerate(self.types)}
        table = []
        for kind in self.types:
            inside = self._inside(kind.labels)
            largest = [one for one in inside if not any(_is_within(one, other) for other in inside)]
            table.append(tuple((index[labels], g) for labels, g in map(self._standard, largest)))
        return tuple(table)

    def _inside(self, labels: Labels) -> list[Labels]:
        """The parts of a subspace that one more symmetry fixes, or that lie on one more facet."""
        firsts = tuple(map(labels.index, labels))
        parts = {_with_zeros(part, labels) for part in {_classes([firsts, g]) for g in self.permutations}}
        for lost in set(labels) if self.is_closed else ():
            parts.add(tuple(ZERO if label == lost else label for label in labels))
        real = (part for part in parts if all(max(part[k] for k in block) > ZERO for block in self.blocks))
        return sorted(set(map(self._closure, real)) - {labels})

    @cached_property
    def _closure(self) -> Callable[[Labels], Labels]:
        """With every equality that the given ones force. One part lies inside many subspaces."""
        return cache(lambda part: _with_zeros(_classes(self._stabiliser(part)), part))

    def _stabiliser(self, labels: Labels) -> list[Permutation]:
        """The factors' sums can force more equalities than the labels state, so look at a typical point."""
        values = [exp((label + 2) ** 0.5) * (label != ZERO) for label in labels]
        point = tuple(round(values[k] / sum(values[i] for i in b), 12) for b in self.blocks for k in b)
        return [g for g in self.permutations if image(point, g) == point]

    def _standard(self, labels: Labels) -> tuple[Labels, Permutation]:
        return min((renumbered(image(labels, g)), g) for g in self.permutations)

    def _type(self, labels: Labels) -> OrbitType:
        sums = {frozenset(labels[k] for k in block) - {ZERO} for block in self.blocks}
        firsts = tuple(map(labels.index, labels))
        arrangements = sorted({image(firsts, g) for g in self.permutations})
        return OrbitType("", labels, len(set(labels) - {ZERO}) - len(sums) + 1, tuple(arrangements))


def _name(kind: OrbitType, kinds: list[OrbitType], by_partition: bool) -> str:
    if by_partition:
        return (
            "S1"
            if kind.size == 1
            else "S" + "".join(map(str, kind.partition[kind.zeros > 0 :])) + "0" * kind.zeros
        )
    alike = [other for other in kinds if other.size == kind.size]
    return f"O{kind.size}" + (chr(ord("a") + alike.index(kind)) if len(alike) > 1 else "")


def _classes(maps: list[Permutation]) -> Labels:
    """Labels that join each coordinate to its images."""
    labels = list(range(len(maps[0])))
    for g in maps:
        for k, target in enumerate(g):
            if (old := labels[k]) != (new := labels[target]):
                labels = [new if label == old else label for label in labels]
    return renumbered(labels)


def _with_zeros(classes: Labels, labels: Labels) -> Labels:
    """A class is zero if it holds a coordinate that `labels` has at zero."""
    zero = {own for own, label in zip(classes, labels, strict=True) if label == ZERO}
    return renumbered(ZERO if own in zero else own for own in classes)


def renumbered(labels: Iterable[float]) -> Labels:
    """From 0, in the order in which they occur."""
    numbers: dict[float, int] = {ZERO: ZERO}
    return tuple([numbers.setdefault(label, len(numbers) - 1) for label in labels])


def _is_within(inner: Labels, outer: Labels) -> bool:
    return inner != outer and all(
        inner[k] == (ZERO if label == ZERO else inner[outer.index(label)]) for k, label in enumerate(outer)
    )
