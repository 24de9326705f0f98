"""The facets' rules of a summation-by-parts rule. Facet i is where coordinate i is zero."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.check.exactness import Exactness, check_exactness, digits_of
from quadgen.check.nodes import Finding, Origin, and_others
from quadgen.check.placement import on_facets, surely_on_facets
from quadgen.elements.grouping import partners
from quadgen.elements.request import PRODUCT, Request
from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.quadrature.symmetry import place_slack, weight_slack
from quadgen.support.arrays import Floats


class Demand(NamedTuple):
    """What a facet's rule must integrate, and the element's coordinates that are the facet's own."""

    claim: Request
    columns: list[int]


def demands(element: Element, degree: int, facet: int) -> list[Demand]:
    """For order p, a simplex's facet needs degree 2p.

    A product's needs 2p − 1 in each factor, since what Lobatto's rule misses of degree 2p cancels between
    the facets. That leaves degree 2p along the edge of a prism's triangle.
    """
    twice_order = degree + degree % 2
    blocks = [[k for k in block if k != facet] for block in element.blocks]

    def demand(factors: list[list[int]], degree: int) -> Demand:
        shape = next(each for each in ELEMENTS if each.factors == tuple(map(len, factors)))
        return Demand(Request(shape.name, degree, space=PRODUCT), [k for block in factors for k in block])

    if element.dimension == 1:
        # A point's rule need only sum to 1.
        return [Demand(Request(element.name, 0), [0, 1])]
    own = next(left for left, block in zip(blocks, element.blocks, strict=True) if facet in block)
    found = [] if element.is_simplex else [demand([b for b in blocks if len(b) > 1], twice_order - 1)]
    return found + ([demand([own], twice_order)] if len(own) > 1 else [])


def facet_rounding(rounding: Rounding) -> Rounding:
    """A facet's weights are larger shares than the volume's, so as many digits have a coarser last place."""
    return replace(rounding, weight=min(100 * rounding.weight, 10.0 ** (1 - rounding.digits)))


def facet_exactness(demand: Demand, points: Floats, weights: Floats, rounding: Rounding) -> Exactness:
    origin = Origin(demand.claim.shape, "unit", 1.0)
    return check_exactness(demand.claim, points[:, demand.columns], weights, facet_rounding(rounding), origin)


def check_facets(
    degree: int, points: Floats, weights: Floats, rounding: Rounding, origin: Origin
) -> tuple[list[Finding], int]:
    """The faults of `weights`, which are nodes × facets, and how many of their digits hold."""
    findings = list(_misplaced(points, weights, rounding, origin))
    digits, inexact = rounding.digits, {}
    for facet, column in enumerate(weights.T):
        if not (used := column != 0).any():
            inexact[facet], digits = "has no weights", 0
            continue
        for demand in demands(origin.element, degree, facet):
            exactness = facet_exactness(demand, points[used], column[used], rounding)
            digits = min(digits, exactness.digits)
            if exactness.exact_degree < 0:
                total = column.sum()
                inexact.setdefault(facet, f"sums to {total:.16g}, not 1 (off by {abs(total - 1):.1e})")
            elif exactness.findings:
                inexact.setdefault(facet, f"is {exactness.findings[0].detail}")
    if inexact:
        detail = f"the rule of facet {min(inexact)} {inexact[min(inexact)]}"
        findings.append(Finding("facet", detail + and_others(len(inexact), "facet")))
    return findings, digits


def check_facet_symmetry(
    points: Floats, weights: Floats, rounding: Rounding, origin: Origin
) -> list[Finding]:
    """For nodes that are symmetric. A symmetry permutes a node's facet weights as it does its coordinates."""
    group = origin.element.full
    for g in group.generators:
        images = partners(points[:, g], points, place_slack(group, rounding))
        gaps = np.abs(weights[:, g] - weights[images])
        gaps[gaps <= weight_slack(weights[images], facet_rounding(rounding))] = 0
        if gaps.any():
            node, facet = divmod(int(gaps.argmax()), len(g))
            detail = (
                f"the weight of {origin.place(node)} on facet {g[facet]} differs by {gaps.max():.1e} "
                f"from that of its image, {origin.place(images[node])} on facet {facet}"
            )
            return [Finding("asymmetric", detail)]
    return []


def spread_over_facets(
    places: NDArray[Any], weights: NDArray[Any], points: NDArray[Any], slack: Decimal, origin: Origin
) -> tuple[NDArray[Any], float, list[Finding]]:
    """Nodes × facets, from one rule for every facet of a simplex, all in Decimals.

    A weight goes to the nearest node. The number is the most that this moved a coordinate.
    """
    from scipy.spatial import KDTree

    spread, tree = np.full(points.shape, 0 * weights[0]), KDTree(points.astype(float))
    findings, snap = [], 0.0
    for facet in range(points.shape[1]):
        own = np.insert(places, facet, 0, axis=1)
        nodes = tree.query(own.astype(float), p=np.inf)[1]
        gaps = np.abs(own - points[nodes]).max(axis=1)
        snap = max(snap, float(gaps.max()))
        np.add.at(spread[:, facet], nodes, weights)
        if gaps.max() > slack:
            detail = f"row {gaps.argmax() + 1} of the facet's rule is no node of facet {facet}"
            nearest = f"the nearest, {origin.place(nodes[gaps.argmax()])}, is {float(gaps.max()):.1e} away"
            # A gap that doubles do not show leaves them standing.
            held = digits_of(float(gaps.max())) if gaps.max() < DOUBLE_SLACK else None
            findings.append(Finding("facet" if held is None else "digits", f"{detail}: {nearest}", held))
    return spread, snap, findings[:1]


def _misplaced(points: Floats, weights: Floats, rounding: Rounding, origin: Origin) -> Iterator[Finding]:
    lacking = (weights < 0) | ((weights == 0) & surely_on_facets(origin.element, points, rounding))
    astray = (weights != 0) & ~on_facets(origin.element, points, rounding)
    for kind, cases in ("negative", lacking), ("facet", astray):
        if cases.any():
            node, facet = np.argwhere(cases)[np.abs(weights[cases]).argmax()]
            detail = f"{origin.place(node)} has weight {weights[node, facet]:.3g} on facet {facet}"
            if kind == "facet":
                detail += f", but is {points[node, facet]:.1e} off it"
            yield Finding(kind, detail + and_others(int(cases.any(axis=1).sum())))
