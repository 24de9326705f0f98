"""Balls that hold an exact rule, as the product of an exact rule on each factor of the element."""

from collections.abc import Set
from functools import reduce
from math import prod

import numpy as np
from flint import arb

from quadgen.check.proof.choices import Given
from quadgen.check.proof.facets import facet_degrees
from quadgen.check.proof.family import NotProvedError
from quadgen.check.proof.orbits import enclosed_by_orbits
from quadgen.check.proof.polynomials import Domain
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.names import FULL
from quadgen.elements.nodes import Nodes
from quadgen.elements.permutations import Permutation
from quadgen.elements.shapes import Axis, Element
from quadgen.kinds.request import Request
from quadgen.support.arrays import Ints, Numbers

_NO_PRODUCT = (
    "only a product of a rule on each factor can be proved for the product space, or with facet weights"
)


def enclosed_by_factors(
    element: Element, given: Given, request: Request, group: Set[Permutation], may_touch: bool
) -> Nodes:
    """As `enclosed_by_orbits`, and exact to the request's degree in each factor.

    Factors that the group exchanges are images of one rule, which has the symmetries that keep its factor.
    So the product has the whole group. A facet's rule is one factor's facet rule times the other factors.
    """
    parts = [request.on(shape, FULL) for shape in element.factor_shapes]
    _require_demands(request, parts)
    slacks, weights = given.nodes.coordinates.copy(), given.nodes.weights
    for block, scale in zip(element.blocks, element.scales, strict=True):
        if scale is not None:
            slacks[:, block] /= slacks[:, scale, None]
    rough = slacks.astype(float)
    if not np.isfinite(rough).all():
        raise NotProvedError(_NO_PRODUCT)
    scales = [np.abs(rough[:, scale]).min() for scale in element.scales if scale is not None]
    slack = 2 * given.slack / min([1, *scales])

    # A factor's columns, in the order in which they hold the rule of the first factor that it is an image of.
    turns = [min(group, key=lambda g: g[block[0] : block[-1] + 1]) for block in element.blocks]
    sources = [min(g[k] for k in block) for block, g in zip(element.blocks, turns, strict=True)]
    columns = [sorted(block, key=g.__getitem__) for block, g in zip(element.blocks, turns, strict=True)]
    numbers: dict[int, Ints] = {}
    for source in set(sources):
        alike = [factor for factor, own in enumerate(sources) if own == source]
        found = clusters(np.concatenate([rough[:, columns[factor]] for factor in alike]), slack)
        numbers |= dict(zip(alike, np.split(found, len(alike)), strict=True))
    grid = np.array([numbers[factor] for factor in range(len(sources))])
    counts = [int(grid[np.equal(sources, source)].max()) + 1 for source in sources]
    if not len(np.unique(grid, axis=1).T) == prod(counts) == len(weights):
        raise NotProvedError(_NO_PRODUCT)
    shares = weights.astype(float)
    expected = prod(np.bincount(own, shares)[own] for own in grid)
    if not np.abs(shares - expected).max() <= 10 * given.weight_slack.sum():
        raise NotProvedError(_NO_PRODUCT)

    rules = {}
    for factor, (block, own) in enumerate(zip(element.blocks, grid, strict=True)):
        if sources[factor] == block.start:
            members = [np.flatnonzero(own == number) for number in range(counts[factor])]
            heaviest = [nodes[np.abs(shares[nodes]).argmax()] for nodes in members]
            extra = {name: _totals(values[:, block], members) for name, values in given.nodes.extra.items()}
            start = Nodes(slacks[heaviest][:, block], _totals(weights, members), extra)
            kept = {tuple(g[k] - block.start for k in block) for g in group if g[block.start] in block}
            near = Given(start, slack, np.bincount(own, given.weight_slack).astype(float))
            rules[block.start] = enclosed_by_orbits(
                _domain(element, factor), near, parts[factor], kept, may_touch
            )
    factors = [rules[source].taken(own) for source, own in zip(sources, grid, strict=True)]
    return _product(element, factors, columns)


def _require_demands(request: Request, parts: list[Request]) -> None:
    """Along a factor, a product is as exact as that factor's rule, or on the factor's facet as that one's."""
    for block, part in zip(request.shape.blocks, parts, strict=True):
        for demand in request.demands:
            on_own_facet = demand.facet is not None and demand.facet in block
            held = facet_degrees(part)[demand.column] if on_own_facet else part.degree
            if demand.space.degree > held and set(demand.coordinates) & set(block):
                raise NotProvedError("a product of its factors' rules need not meet all that it claims")


def _totals(values: Numbers, members: list[Ints]) -> Numbers:
    return np.array([values[nodes].sum(axis=0) for nodes in members])


def _product(element: Element, factors: list[Nodes], columns: list[list[int]]) -> Nodes:
    """Each factor has a row for each node of the product, and fills these columns."""
    slacks = np.full((len(factors[0]), element.width), arb(0))
    extra = {name: slacks.copy() for name in factors[0].extra}
    for factor, own in enumerate(columns):
        slacks[:, own] = factors[factor].coordinates
        others = [other.weights[:, None] for other in factors[:factor] + factors[factor + 1 :]]
        for name, values in extra.items():
            values[:, own] = reduce(np.multiply, others, factors[factor].extra[name])
    weights = reduce(np.multiply, (factor.weights for factor in factors))
    return Nodes(frames.from_slacks(element, slacks), weights, extra)


def _domain(element: Element, factor: int) -> Domain:
    """A cone's height carries the size of the cross-section in its measure, which has no symmetry."""
    shape = element.factor_shapes[factor]
    if element.cone and factor == len(element.factors) - 1:
        return Domain(shape, (Axis(1, (0,), element.axes[-1].shrinks),), ((0, 1),))
    return Domain.of(shape)
