"""Rules taken apart and put together again in decimal arithmetic, so that no stored digit is lost."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Element, Group
from quadgen.quadrature.rule import Precise, Rule, from_orbits, stored_facet_weights

Decimals = NDArray[Any]

# The guard digits of a refined rule, and more for the leading zeros of a coordinate near the middle.
_EXTRA_DIGITS = 15


class Nodes(NamedTuple):
    """Coordinates, and weights that sum to 1. A row may stand for some of its images, with their weights.

    `facet_weights` has a column for each facet. A row that stands for n points has n times its own.
    """

    coordinates: Decimals
    weights: Decimals
    facet_weights: Decimals | None = None

    def turned(self, turn: Any) -> "Nodes":
        """With each point p at p[turn]."""
        on_facets = None if self.facet_weights is None else self.facet_weights[:, turn]
        return Nodes(self.coordinates[:, turn], self.weights, on_facets)

    def taken(self, rows: Any, counts: Any = 1) -> "Nodes":
        """These rows, each standing for `counts` times as many points."""
        on_facets = None if self.facet_weights is None else (self.facet_weights[rows].T * counts).T
        return Nodes(self.coordinates[rows], self.weights[rows] * counts, on_facets)


def decimal_arithmetic(digits: int) -> AbstractContextManager[Context]:
    """Enough for a rule of so many digits, whatever the caller's own context is."""
    return localcontext(Context(prec=digits + _EXTRA_DIGITS))


def decimals(values: Any) -> Decimals:
    return np.asarray(np.frompyfunc(Decimal, 1, 1)(np.array(values, dtype=object)))


def all_nodes(rule: Rule) -> Nodes:
    """Of a rule with orbits, from the most accurate form that it holds."""
    orbits = rule.orbits
    assert orbits is not None
    source = rule.precise or orbits
    on_facets = orbits.expand(decimals(stored_facet_weights(rule)), orbits.weights)[0] if rule.sbp else None
    return Nodes(*orbits.expand(decimals(source.coordinates), decimals(source.weights)), on_facets)


def multiplied(element: Element, factors: Sequence[Nodes]) -> Nodes:
    """The product of a rule on each of the element's factors."""
    rows = np.indices([len(factor.weights) for factor in factors]).reshape(len(factors), -1)
    return joined(element, list(map(Nodes.taken, factors, rows)))


def joined(element: Element, factors: Sequence[Nodes]) -> Nodes:
    """The nodes of a product, from each one's part in each factor."""
    coordinates = frames.from_slacks(element, np.hstack([factor.coordinates for factor in factors]))
    weights = [factor.weights for factor in factors]
    # A facet is one factor's facet, times the whole of the others.
    on_facets = [
        reduce(mul, weights[:k] + weights[k + 1 :], factor.facet_weights.T).T
        for k, factor in enumerate(factors)
        if factor.facet_weights is not None
    ]
    return Nodes(coordinates, reduce(mul, weights), np.hstack(on_facets) if on_facets else None)


def rule_through(
    group: Group, nodes: Nodes, degree: int, digits: int | None, stage: str, provenance: Mapping[str, Any]
) -> Rule:
    """The rule whose orbits pass through these nodes. Without `digits` it stores only doubles."""
    rough = nodes.coordinates.astype(float)
    types, stored = classify_all(group, rough, 0.0)
    _, first, orbit = np.unique(np.c_[types, stored], axis=0, return_index=True, return_inverse=True)
    arranged = (stored[first, :, None] == rough[first, None]).argmax(axis=2)
    coordinates = np.take_along_axis(nodes.coordinates[first], arranged, axis=1)
    weights = np.zeros(len(first), object)
    np.add.at(weights, orbit.ravel(), nodes.weights)
    orbits = Orbits(group, types[first], stored[first], weights.astype(float))
    precise = Precise(digits, tuple(map(_texts, coordinates)), _texts(weights)) if digits else None
    if nodes.facet_weights is not None:
        # Zeros of different factors have unequal weights, so equal values are not enough to arrange these.
        turns = np.array(group.permutations)
        turns = turns[(rough[:, turns] == stored[:, None]).all(axis=2).argmax(axis=1)]
        totals = np.zeros(coordinates.shape, object)
        np.add.at(totals, orbit.ravel(), np.take_along_axis(nodes.facet_weights, turns, axis=1))
        on_facets = totals / decimals(orbits.sizes)[:, None]
        orbits = replace(orbits, facet_weights=on_facets.astype(float))
        precise = precise and replace(precise, facet_weights=tuple(map(_texts, on_facets)))
    return from_orbits(orbits, degree, stage, provenance, precise)


def _texts(values: Decimals) -> tuple[str, ...]:
    return tuple([f"{value:f}" if value else "0" for value in values])
