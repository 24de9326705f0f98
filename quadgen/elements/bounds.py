"""Estimates of the fewest nodes that a symmetric rule needs. Free of NumPy, so that `bounds` starts fast.

Invariant polynomials that vanish on some orbit types can only be integrated by the other types, so those need
at least that many unknowns. The fewest nodes that meet all such conditions are the estimate of Lyness and
Jespersen on the triangle, and of Wang and Papanicolopulos on the tetrahedron.
"""

import json
import os
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from math import ceil, inf
from operator import mul
from typing import Any, NamedTuple

from quadgen.elements.shapes import Group
from quadgen.errors import InputError

# Each group's orbit types, and the Hilbert series of the invariants that vanish on each set of them.
# `make series` derives them.
# pathlib would add a twentieth to the time of `bounds`.
SERIES_FILE = os.path.join(os.path.dirname(__file__), "series.json")  # noqa: PTH118, PTH120
# The search is cubic in the equations. Past this many, a smaller group gains nothing in hours.
_MOST_EQUATIONS = 4000

_SOURCES = {
    ("tri", "full"): "Lyness and Jespersen (1975)",
    ("tet", "full"): "Wang and Papanicolopulos (2023)",
}


@dataclass(frozen=True)
class Bound:
    nodes: int
    orbits: tuple[int, ...]


class TypeCount(NamedTuple):
    """All that the bound needs of an orbit type. Deriving the types would take longer than the bound does."""

    name: str
    size: int
    unknowns: int

    @property
    def price(self) -> float:
        """The nodes that an unknown costs."""
        return self.size / self.unknowns


class Condition(NamedTuple):
    """The orbits of these `types` must have `needed` unknowns between them."""

    types: tuple[int, ...]
    needed: int


def equations(group: Group, degree: int) -> int:
    """The dimension of the invariant polynomials up to this degree."""
    return _vanishing(group, "", degree)


@cache
def type_counts(group: Group) -> tuple[TypeCount, ...]:
    """In the order of `group.orbit_types`."""
    return tuple(map(TypeCount._make, _series()[group.element.name][group.name]["types"]))


@cache
def conditions(group: Group, degree: int) -> tuple[Condition, ...]:
    """The first is that all types together have as many unknowns as there are equations."""
    return tuple(
        Condition(
            tuple(index for index, kind in enumerate(type_counts(group)) if kind.name not in names.split()),
            _vanishing(group, names, degree),
        )
        for names in _series()[group.element.name][group.name]["vanishing"]
    )


def least_bound(groups: Sequence[Group], degree: int) -> Group:
    """The first of the groups with the least bound."""
    best = (inf, 0)
    for floor, index in sorted((_floor(group, degree), index) for index, group in enumerate(groups)):
        if (floor, index) < best:
            best = min(best, (lower_bound(groups[index], degree).nodes, index))
    return groups[best[1]]


@cache
def lower_bound(group: Group, degree: int) -> Bound:
    """The estimate, with its orbit counts in the order of `group.orbit_types`. It is no theorem."""
    kinds, demands = type_counts(group), conditions(group, degree)
    has_tie = [any(a.size == b.size or a.price >= b.price for a in kinds[:k]) for k, b in enumerate(kinds)]
    has_tie[-1] = any(has_tie)

    def completions(larger: tuple[int, ...], extras: int) -> Iterator[tuple[int, ...]]:
        """From the largest type down. Where types tie in size or price, a few orbits more can pay."""
        index = len(kinds) - len(larger) - 1
        if index < 0:
            yield larger
            return
        short = [
            needed - sum(larger[k - index - 1] * kinds[k].unknowns for k in types[1:])
            for types, needed in demands
            if types[0] == index
        ]
        least = -(-max([0, *short]) // kinds[index].unknowns)
        for extra in range(extras * has_tie[index] + 1):
            yield from completions((least + extra, *larger), extras - extra)

    bounds = (
        Bound(sum(count * kind.size for count, kind in zip(counts, kinds, strict=True)), counts)
        for counts in completions((), max(group.element.dimension - 1, 2))
    )
    return min(bounds, key=lambda bound: bound.nodes)


def rests_on(group: Group) -> str:
    """What the estimate for this group is based on."""
    own = "quadgen's own extension of the triangle's and tetrahedron's count"
    source = _SOURCES.get((group.element.name, group.name), own)
    return f"counting unknowns against equations by orbit type; {source}; an estimate, not a theorem"


def free_degree(group: Group, degree: int) -> int:
    """The highest degree that the symmetry makes a rule of this one exact to: the next odd one on a quad."""
    while degree < group.element.max_degree and equations(group, degree + 1) == equations(group, degree):
        degree += 1
    return degree


@cache
def max_degree(group: Group) -> int:
    """The highest degree that quadgen generates with this symmetry."""
    degrees = range(1, group.element.max_degree + 1)
    return len(degrees) if group.is_full else bisect(degrees, _MOST_EQUATIONS, key=partial(equations, group))


def check_degree(group: Group, degree: int) -> int:
    """The degree as a plain int, if it is one that quadgen generates with this symmetry."""
    degree = group.element.check_degree(degree)
    if degree > max_degree(group):
        larger = [other.name for other in group.element.groups if degree <= max_degree(other)]
        raise InputError(
            f"{group.element.name} with symmetry {group.name} goes up to degree {max_degree(group)} "
            f"({_MOST_EQUATIONS:,} equations), not {degree}: there, choose from any, {', '.join(larger)}"
        )
    return degree


def _floor(group: Group, degree: int) -> int:
    """What the bound would be if orbits came in fractions: far quicker, and never more."""
    return ceil(sum(rise * _vanishing(group, names, degree) for rise, names in _prices(group)) - 1e-9)


@cache
def _prices(group: Group) -> list[tuple[float, str]]:
    """Each rise in price, and a condition that only the dearer types can meet."""
    kinds = type_counts(group)
    prices = {kind.name: min(kind.price, kinds[-1].price) for kind in kinds}
    sets = _series()[group.element.name][group.name]["vanishing"]
    return [
        (high - low, next(s for s in sets if all(prices[name] > low or name in s.split() for name in prices)))
        for low, high in pairwise(sorted({0, *prices.values()}))
    ]


def _vanishing(group: Group, names: str, degree: int) -> int:
    """How many invariants up to this degree vanish on the types named."""
    series = _series()[group.element.name]
    numerator = series[group.name]["vanishing"][names]
    return int(sum(map(mul, numerator, _products(tuple(series["degrees"]), degree))))


@cache
def _products(degrees: tuple[int, ...], top: int) -> list[int]:
    """Entry k counts the products of basic invariants of these degrees, up to degree top − k."""
    counts = [1] * (top + 1)
    for step in degrees:
        for total in range(step, top + 1):
            counts[total] += counts[total - step]
    return counts[::-1]


@cache
def _series() -> Any:
    with open(SERIES_FILE, encoding="utf-8") as file:  # noqa: PTH123
        return json.load(file)
