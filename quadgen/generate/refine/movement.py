"""How far refinement moved a rule."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from quadgen.check.findings import Origin
from quadgen.elements import frames
from quadgen.elements.bounds import equations
from quadgen.elements.shapes import element_named
from quadgen.generate.refine.gauss import COMPUTED
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, exact_extra_weights, exact_values, request_of, stored_nodes
from quadgen.support.arrays import Floats, Ints

# Another exact rule can lie this close.
_FAR = 1e-3


class Movement(NamedTuple):
    """The largest change of any coordinate, of any weight, and of any extra weight.

    `only_nearby` if too much changed for the result to be known as the rule that was meant.
    """

    points: float
    weights: float
    only_nearby: bool
    extra_weights: float


def movement(before: Rule, after: Rule, origin: Origin | None = None) -> Movement:
    """On the biunit element, or in the frame and scale of the table that `origin` describes."""
    element = element_named(before.element)
    frame = "biunit" if origin is None else origin.frame
    # A table's orbits are what most of its nodes agree on, so only its own doubles show a mistyped digit.
    as_given = replace(before, orbits=None, precise=None)
    if before.precise is None:
        changes = _changes(as_given, after)
    else:
        doubles = replace(after, orbits=None, precise=None)
        changes = np.concatenate([_changes(before, after), _changes(as_given, doubles)])
    corners = frames.to_coordinates(element, np.eye(element.dimension + 1, element.dimension), "biunit")
    *ends, start = frames.from_coordinates(element, corners, "unit" if frame == "barycentric" else frame)
    volume = float(frames.volume(element, "biunit"))
    moves, on_facets = changes[:, : element.dimension], changes[:, element.dimension + 1 :]
    shares = np.abs(changes[:, element.dimension]) / volume
    return Movement(
        float(np.abs(moves @ (ends - start)).max()),
        float(shares.max()) * (volume if origin is None else origin.weight_sum),
        _is_only_nearby(before, after, np.abs(moves).max(axis=1) / 2, shares),
        float(np.abs(on_facets).max(initial=0)),
    )


def _is_only_nearby(before: Rule, after: Rule, moves: Floats, reweighted: Floats) -> bool:
    """Mending a slip leaves the points or the weights of most nodes as they were printed."""
    rounding = rounding_of(before)
    moved = moves > COMPUTED + rounding.coordinate_slack(before.dimension)
    changed = reweighted > COMPUTED + rounding.weight_slack(np.abs(stored_nodes(before)[1]).max())
    if not (moved.any() and changed.any() and (moved | changed).mean() > 0.5):
        return False
    if after.orbits is None or max(moves.max(), reweighted.max()) > _FAR:
        return True
    # With no unknown to spare, there is only one exact rule so near.
    group = after.orbits.group
    # An orbit on a facet has a coordinate less, and a weight more.
    _, *on_facets = request_of(after).searched.distinct_demands(group)
    needed = equations(group, after.degree)
    needed += sum(
        equations(each.space.shape.full, each.space.degree) for each in on_facets if group.element.is_simplex
    )
    return sum(group.orbit_types[kind].unknowns for kind in after.orbits.types) > needed


def _changes(before: Rule, after: Rule) -> Floats:
    """For each node, the change in each coordinate, in the weight, and in any extra weights."""
    old, new = (
        np.column_stack([*exact_values(rule, "biunit"), *exact_extra_weights(rule).values()])
        for rule in (before, after)
    )
    # Recovering a table's orbits puts its nodes in another order.
    new = new[nearest_partners(*(values[:, : before.dimension + 1].astype(float) for values in (old, new)))]
    return np.asarray((new - old).astype(float))


def nearest_partners(old: Floats, new: Floats) -> Ints:
    """A different new row for each old one. The nearest pairs go first, so a stray row gets what is left."""
    partners = np.full(len(old), -1)
    while len(waiting := np.flatnonzero(partners < 0)):
        free = np.setdiff1d(np.arange(len(new)), partners)
        distances, nearest = KDTree(new[free]).query(old[waiting])
        order = np.argsort(distances)
        taken, first = np.unique(nearest[order], return_index=True)
        partners[waiting[order[first]]] = free[taken]
    return partners
