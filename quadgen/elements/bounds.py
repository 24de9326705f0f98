"""Estimates of the fewest nodes that a symmetric rule needs. Free of NumPy, so that `bounds` starts fast.

Invariant polynomials that vanish on some orbit types can only be integrated by the other types, so those need
at least that many unknowns. The fewest nodes that meet all such conditions are the estimate of Lyness and
Jespersen on the triangle, and of Wang and Papanicolopulos on the tetrahedron.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from operator import mul
from typing import Any, NamedTuple

from quadgen.elements.groups import Group
from quadgen.errors import InputError

# The Hilbert series of the invariants that vanish on each set of types. `make series` derives them.
# pathlib would add a twentieth to the time of `bounds`.
SERIES_FILE = os.path.join(os.path.dirname(__file__), "series.json")  # noqa: PTH118, PTH120
# The search is cubic in the equations. Past this many, a smaller group gains nothing in hours.
_MOST_EQUATIONS = 2000

_SOURCES = {
    ("tri", "full"): "Lyness and Jespersen (1975)",
    ("tet", "full"): "Wang and Papanicolopulos (2023)",
}


@dataclass(frozen=True)
class Bound:
    nodes: int
    orbits: tuple[int, ...]


class Condition(NamedTuple):
    """The orbits of these `types` must have `needed` unknowns between them."""

    types: tuple[int, ...]
    needed: int


def equations(group: Group, degree: int) -> int:
    """The dimension of the invariant polynomials up to this degree."""
    return _vanishing(group, "", degree)


@cache
def conditions(group: Group, degree: int) -> tuple[Condition, ...]:
    """The first is that all types together have as many unknowns as there are equations."""
    return tuple(
        Condition(
            tuple(index for index, kind in enumerate(group.orbit_types) if kind.name not in names.split()),
            _vanishing(group, names, degree),
        )
        for names in _series()[group.element.name][group.name]
    )


@cache
def lower_bound(group: Group, degree: int) -> Bound:
    """The estimate, with its orbit counts in the order of `group.orbit_types`. It is no theorem."""
    kinds, demands = group.orbit_types, conditions(group, degree)
    has_ties = len({kind.size for kind in kinds}) < len(kinds)

    def completions(larger: tuple[int, ...], extras: int) -> Iterator[tuple[int, ...]]:
        """From the largest type down. Where types are of one size, an orbit or two more can be cheaper."""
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
        for extra in range(extras + 1):
            yield from completions((least + extra, *larger), extras - extra)

    bounds = (
        Bound(sum(count * kind.size for count, kind in zip(counts, kinds, strict=True)), counts)
        for counts in completions((), 2 * has_ties)
    )
    return min(bounds, key=lambda bound: bound.nodes)


def efficiency(group: Group, degree: int, nodes: int) -> float:
    """The lower bound as a share of a rule's nodes."""
    return lower_bound(group, degree).nodes / nodes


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
    degrees = range(group.element.max_degree, 0, -1)
    return next(q for q in degrees if group.is_full or equations(group, q) <= _MOST_EQUATIONS)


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


def _vanishing(group: Group, names: str, degree: int) -> int:
    """How many invariants up to this degree vanish on the types named."""
    series = _series()[group.element.name]
    return int(sum(map(mul, series[group.name][names], _products(tuple(series["degrees"]), degree))))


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
