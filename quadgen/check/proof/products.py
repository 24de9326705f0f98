"""Balls that hold an exact rule, as the product of an exact rule on each factor of the element."""

from collections.abc import Set
from functools import reduce
from math import prod

import numpy as np
from flint import arb

from quadgen.check.proof.choices import Given
from quadgen.check.proof.family import Nodes, NotProvedError
from quadgen.check.proof.orbits import by_orbits
from quadgen.check.proof.polynomials import Domain
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.permutations import Permutation
from quadgen.elements.shapes import Axis, Element
from quadgen.support.arrays import Ints

_NO_PRODUCT = (
    "only a product of a rule on each factor can be proved for the product space, or with facet weights"
)


def by_factors(
    element: Element, given: Given, degree: int, group: Set[Permutation], may_touch: bool
) -> Nodes:
    """As `by_orbits`, and exact to this degree in each factor.

    Factors that the group exchanges are images of one rule, which has the symmetries that keep its factor.
    So the product has the whole group. A facet's rule is one factor's facet rule times the other factors.
    """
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

    facets = given.nodes.facet_weights
    rules = {}
    for factor, (block, own) in enumerate(zip(element.blocks, grid, strict=True)):
        if sources[factor] == block.start:
            members = [np.flatnonzero(own == number) for number in range(counts[factor])]
            heaviest = [nodes[np.abs(shares[nodes]).argmax()] for nodes in members]
            start = Nodes(slacks[heaviest][:, block], np.array([weights[nodes].sum() for nodes in members]))
            if facets is not None:
                start = start._replace(
                    facet_weights=np.array([facets[n][:, block].sum(axis=0) for n in members])
                )
            kept = {tuple(g[k] - block.start for k in block) for g in group if g[block.start] in block}
            part = Given(start, slack, np.bincount(own, given.weight_slack).astype(float))
            rules[block.start] = by_orbits(_domain(element, factor), part, degree, kept, may_touch)
    factors = [rules[source].taken(own) for source, own in zip(sources, grid, strict=True)]
    return _product(element, factors, columns)


def _product(element: Element, factors: list[Nodes], columns: list[list[int]]) -> Nodes:
    """Each factor has a row for each node of the product, and fills these columns."""
    slacks, facets = np.full((2, len(factors[0].weights), element.width), arb(0))
    for factor, own in zip(factors, columns, strict=True):
        slacks[:, own] = factor.coordinates
        if factor.facet_weights is not None:
            others = [other.weights[:, None] for other in factors if other is not factor]
            facets[:, own] = reduce(np.multiply, others, factor.facet_weights)
    weights = reduce(np.multiply, (factor.weights for factor in factors))
    coordinates = frames.from_slacks(element, slacks)
    return Nodes(coordinates, weights, None if factors[0].facet_weights is None else facets)


def _domain(element: Element, factor: int) -> Domain:
    """A cone's height carries the size of the cross-section in its measure, which has no symmetry."""
    shape = element.factor_shapes[factor]
    if element.cone and factor == len(element.factors) - 1:
        return Domain(shape, (Axis(1, (0,), element.axes[-1].shrinks),), ((0, 1),))
    return Domain.of(shape)
