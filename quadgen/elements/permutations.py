"""Groups of permutations of a point's coordinates. The image of a point p under g is p[g]."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
Permutation = tuple[int, ...]


def image(values: Sequence[T], g: Permutation) -> tuple[T, ...]:
    return tuple([values[k] for k in g])


def generated(width: int, generators: Iterable[Permutation]) -> frozenset[Permutation]:
    found = newest = frozenset([tuple(range(width))])
    while newest := frozenset(image(g, step) for g in newest for step in generators) - found:
        found |= newest
    return found


def conjugate(h: Permutation, g: Permutation) -> Permutation:
    """The symmetry that points p have, if the points p[g] have h."""
    return image(image(g, h), tuple(map(g.index, range(len(g)))))


def subgroup_classes(whole: Sequence[Permutation]) -> Iterator[set[frozenset[Permutation]]]:
    """Every subgroup, with its conjugates. Each is a smaller one with one more generator."""
    width, seen = len(whole[0]), set[frozenset[Permutation]]()
    queue: list[tuple[Permutation, ...]] = [()]
    for generators in queue:
        if (group := generated(width, generators)) not in seen:
            conjugates = {frozenset(conjugate(h, g) for h in group) for g in whole}
            seen |= conjugates
            queue += [(*generators, g) for g in whole if g not in group]
            yield conjugates
