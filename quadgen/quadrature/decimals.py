"""Rules taken apart and put together again in decimal arithmetic, so that no stored digit is lost."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Element, Group
from quadgen.quadrature.rule import Precise, Rule, from_orbits

Decimals = NDArray[Any]

# The guard digits of a refined rule, and more for the leading zeros of a coordinate near the middle.
_EXTRA_DIGITS = 15


class Nodes(NamedTuple):
    """Coordinates, and weights that sum to 1. A row may stand for some of its images, with their weights."""

    coordinates: Decimals
    weights: Decimals


def decimal_arithmetic(digits: int) -> AbstractContextManager[Context]:
    """Enough for a rule of so many digits, whatever the caller's own context is."""
    return localcontext(Context(prec=digits + _EXTRA_DIGITS))


def decimals(values: Any) -> Decimals:
    return np.asarray(np.frompyfunc(Decimal, 1, 1)(np.array(values, dtype=object)))


def orbit_rows(rule: Rule) -> Nodes:
    """Of a rule with orbits, from the most accurate form that it holds."""
    source = rule.precise or rule.orbits
    assert source is not None
    return Nodes(decimals(source.coordinates), decimals(source.weights))


def all_nodes(rule: Rule) -> Nodes:
    assert rule.orbits is not None
    return Nodes(*rule.orbits.expand(*orbit_rows(rule)))


def multiplied(element: Element, factors: Iterable[Nodes]) -> Nodes:
    """The product of a rule on each of the element's factors."""
    (slacks, weights), *others = factors
    for factor in others:
        i, j = np.indices((len(weights), len(factor.weights))).reshape(2, -1)
        slacks, weights = np.hstack([slacks[i], factor.coordinates[j]]), weights[i] * factor.weights[j]
    return Nodes(frames.from_slacks(element, slacks), weights)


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
    return from_orbits(orbits, degree, stage, provenance, precise)


def _texts(values: Decimals) -> tuple[str, ...]:
    return tuple([f"{value:f}" for value in values])
