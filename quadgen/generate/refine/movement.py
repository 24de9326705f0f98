"""How far refinement moved a rule."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from quadgen.check.nodes import Origin
from quadgen.elements import frames
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Rule, exact_values
from quadgen.support.arrays import Floats, Ints


class Movement(NamedTuple):
    """The largest change of any coordinate and of any weight."""

    points: float
    weights: float


def movement(before: Rule, after: Rule, origin: Origin | None = None) -> Movement:
    """On the biunit element, or in the frame and scale of the table that `origin` describes."""
    # A table's orbits are what most of its nodes agree on, so only its own doubles show a mistyped digit.
    as_given = replace(before, orbits=None, precise=None)
    if before.precise is None:
        changes = _changes(as_given, after)
    else:
        changes = np.maximum(
            _changes(before, after), _changes(as_given, replace(after, orbits=None, precise=None))
        )
    points, weights = float(changes[:-1].max()), float(changes[-1])
    if origin is None:
        return Movement(points, weights)
    volume = float(frames.volume(element_named(before.element), "biunit"))
    return Movement(points if origin.frame == "biunit" else points / 2, weights * origin.weight_sum / volume)


def _changes(before: Rule, after: Rule) -> Floats:
    """The largest change in each coordinate, and in the weight."""
    old, new = (np.column_stack(exact_values(rule, "biunit")) for rule in (before, after))
    # Recovering a table's orbits puts its nodes in another order.
    new = new[partners(old.astype(float), new.astype(float))]
    return np.asarray(np.abs(new - old).astype(float).max(axis=0))


def partners(old: Floats, new: Floats) -> Ints:
    """A different new row for each old one. The nearest pairs go first, so a stray row gets what is left."""
    partners = np.full(len(old), -1)
    while len(waiting := np.flatnonzero(partners < 0)):
        free = np.setdiff1d(np.arange(len(new)), partners)
        distances, nearest = KDTree(new[free]).query(old[waiting])
        order = np.argsort(distances)
        taken, first = np.unique(nearest[order], return_index=True)
        partners[waiting[order[first]]] = free[taken]
    return partners
