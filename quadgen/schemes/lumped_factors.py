"""A mass-lumped rule taken apart: the simplices whose elements it is the product of."""

from typing import NamedTuple

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import Element
from quadgen.schemes.lumped_basis import NoBasisError
from quadgen.support.arrays import Floats, Ints


class FactorNodes(NamedTuple):
    """The distinct `points` on one simplex with their `weights`, and which of them each node `lies_at`."""

    points: Floats
    weights: Floats
    lies_at: Ints


def factors_of(shape: Element, nodes: Nodes) -> list[FactorNodes]:
    """For `snapped` nodes. It raises NoBasisError unless neighbours could share them."""
    if nodes.weights.min() <= 0:
        raise NoBasisError("a weight is not positive, so the mass matrix would not be")
    if nodes.coordinates.min() < 0:
        raise NoBasisError("a node lies outside")
    distinct = np.unique(nodes.coordinates, axis=0)
    if len(distinct) < len(nodes):
        raise NoBasisError("two nodes coincide")
    if not all(np.array_equal(np.unique(distinct[:, g], axis=0), distinct) for g in shape.full.generators):
        raise NoBasisError("its nodes are not fully symmetric, so neighbouring cells could not share them")
    factors = []
    for block in shape.blocks:
        points, lies_at = np.unique(nodes.coordinates[:, block], axis=0, return_inverse=True)
        factors.append(
            FactorNodes(points, np.bincount(lies_at.ravel(), nodes.weights).astype(float), lies_at.ravel())
        )
    if np.prod([len(factor.points) for factor in factors]) != len(nodes):
        raise NoBasisError(f"its nodes are no product of rules on the factors of the {shape.long_name}")
    return factors


def order_of_edges(factors: list[FactorNodes]) -> int:
    """The only order that the nodes could have: an edge's nodes determine a polynomial of that degree."""
    orders = set()
    for points, *_ in factors:
        on_edge = points[(points[:, 2:] == 0).all(axis=1)]
        if not (on_edge[:, 1] == 0).any():
            raise NoBasisError("no node lies on a vertex")
        orders.add(len(on_edge) - 1)
    if len(orders) > 1:
        raise NoBasisError(f"some edges have {min(orders) + 1} nodes, and others {max(orders) + 1}")
    return orders.pop()
