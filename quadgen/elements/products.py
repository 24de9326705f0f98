"""Rules that are the product of a rule on each factor of the element: put together, and taken apart."""

from collections.abc import Sequence
from functools import reduce
from math import prod
from operator import mul
from typing import NamedTuple

import numpy as np

from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Ints


class Factor(NamedTuple):
    """The rule on one factor. Node i of the product lies over its node `over[i]`."""

    nodes: Nodes
    over: Ints


def multiplied(element: Element, factors: Sequence[Nodes]) -> Nodes:
    """The last factor's nodes vary fastest."""
    grid = np.indices(list(map(len, factors))).reshape(len(factors), -1)
    return joined(element, list(map(Factor, factors, grid)))


def joined(element: Element, factors: Sequence[Factor]) -> Nodes:
    """The inverse of `factorised`."""
    parts = [nodes.taken(over) for nodes, over in factors]
    weights = [part.weights for part in parts]
    # A facet is one factor's facet, times the whole of the others.
    extra = {
        name: np.hstack(
            [
                reduce(mul, weights[:k] + weights[k + 1 :], part.extra[name].T).T
                for k, part in enumerate(parts)
            ]
        )
        for name in parts[0].extra
    }
    coordinates = frames.from_slacks(element, np.hstack([part.coordinates for part in parts]))
    return Nodes(coordinates, reduce(mul, weights), extra)


def factorised(element: Element, nodes: Nodes, tolerance: float) -> list[Factor] | None:
    """None unless the points, as far as the tolerance tells, are a grid.

    A factor's weights are sums over the other factors. Whether they multiply back is the caller's to judge.
    """
    rough = nodes.coordinates.astype(float)
    # Towards an apex, a share of the cross-section magnifies the rounding of its coordinate.
    narrowest = min(1.0 if scale is None else np.abs(rough[:, scale]).min() for scale in element.scales)
    slacks = frames.to_slacks(element, rough)
    grid = [clusters(slacks[:, block], tolerance / max(narrowest, 1e-9)) for block in element.blocks]
    if not prod(over.max() + 1 for over in grid) == np.unique(grid, axis=1).shape[1] == len(nodes):
        return None
    factors = []
    for block, over in zip(element.blocks, grid, strict=True):
        extra = {name: values[:, block] for name, values in nodes.extra.items()}
        own = Nodes(nodes.coordinates[:, block], nodes.weights, extra).pooled(over)
        shares = own.coordinates / own.coordinates.sum(axis=1, keepdims=True)
        factors.append(Factor(Nodes(shares, own.weights, own.extra), over))
    return factors
