"""What holds for every rule in a set of balls: signs, distinct nodes, and the distance from given numbers."""

from collections.abc import Set
from decimal import ROUND_CEILING, Context
from itertools import pairwise

import numpy as np
from flint import arb

from quadgen.check.proof.doubles import TINY
from quadgen.check.proof.family import NotProvedError, largest
from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import Element
from quadgen.support.arithmetic import balls


def require_placement(nodes: Nodes, allowed: Set[str], reaches_boundary: bool = False) -> None:
    """A comparison of balls holds only if it does for all of their numbers.

    If the rule `reaches_boundary`, a coordinate may be exactly zero.
    """
    points, weights = nodes.coordinates, nodes.weights
    on_facet = (points == 0) & reaches_boundary
    if "negative" not in allowed and not all(weight > 0 for weight in weights):
        raise NotProvedError("a weight is not certainly positive")
    if "boundary" not in allowed and not all(value > 0 for value in points[~on_facet]):
        raise NotProvedError("a node is not certainly interior")
    if "outside" not in allowed and not all(value >= 0 for value in points.flat):
        raise NotProvedError("a node is not certainly in the element")
    for weights_there in nodes.extra.values():
        if not (on_facet.any(axis=0).all() and (weights_there[~on_facet] == 0).all()):
            raise NotProvedError("a facet's rule does not certainly lie on that facet")
        if "negative" not in allowed and not all(weight > 0 for weight in weights_there[on_facet]):
            raise NotProvedError("a facet weight is not certainly positive")
    # Points differ if any one function of them does.
    heights = sorted(points @ np.array([arb(k + 1).exp() for k in range(points.shape[1])]), key=arb.mid)
    if not all(low < high for low, high in pairwise(heights)):
        raise NotProvedError("two nodes are not certainly distinct")


def distance(element: Element, one: Nodes, other: Nodes) -> arb:
    """The most that a coordinate or a weight differs by in the biunit frame, or a facet weight."""
    points, others = (frames.from_coordinates(element, nodes.coordinates, "biunit") for nodes in (one, other))
    volume = balls(np.array([frames.volume(element, "biunit")]))
    gaps = [points - others, (one.weights - other.weights) * volume]
    gaps += [one.extra[name] - other.extra[name] for name in {*one.extra, *other.extra}]
    return largest(np.column_stack(gaps))


def distance_of_rows(element: Element, one: Nodes, other: Nodes) -> arb:
    """As `distance`, for numbers that give each factor's first coordinate too. Any of them may be read.

    A column of a named frame is twice a coordinate, or the difference of two, or less.
    """
    return distance(element, one, other).max(2 * largest(one.coordinates - other.coordinates))


def rounded_up(bound: arb) -> float:
    """To two digits."""
    above = float(bound.abs_upper()) * (1 + 2**-40) + (0 if bound == 0 else TINY)
    return float(Context(2, ROUND_CEILING).create_decimal_from_float(above))
