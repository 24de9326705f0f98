"""The rules that some kinds have on the facets. Facet i is where coordinate i is zero."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from quadgen.check.exactness import Exactness, check_exactness
from quadgen.check.findings import Finding, Origin, and_others
from quadgen.check.placement import on_facets, surely_on_facets
from quadgen.elements.grouping import partners
from quadgen.elements.nodes import Nodes
from quadgen.kinds.request import Demand
from quadgen.quadrature.rounding import Rounding
from quadgen.quadrature.symmetry import place_slack, weight_slack
from quadgen.support.arrays import Floats


def facet_rounding(rounding: Rounding) -> Rounding:
    """A facet's weights are larger shares than the volume's, so as many digits have a coarser last place."""
    return replace(rounding, weight=min(100 * rounding.weight, 10.0 ** (1 - rounding.digits)))


def facet_exactness(
    demand: Demand, points: Floats, weights: Floats, rounding: Rounding, tolerance: float | None = None
) -> Exactness:
    origin, own = Origin(demand.space.shape, "unit", 1.0), points[:, list(demand.coordinates)]
    return check_exactness(demand.space, own, weights, facet_rounding(rounding), origin, tolerance)


def check_facets(
    demands: Iterable[Demand],
    nodes: Nodes,
    rounding: Rounding,
    origin: Origin,
    tolerance: float | None = None,
) -> tuple[list[Finding], int]:
    """The faults of the weights on the facets, and how many of their digits hold."""
    points = nodes.coordinates
    findings = [each for own in nodes.extra.values() for each in _misplaced(points, own, rounding, origin)]
    digits, inexact = rounding.digits, dict[int, str]()
    for demand in demands:
        facet, column = demand.facet, demand.weights(nodes)
        assert facet is not None
        if not (used := column != 0).any():
            inexact[facet], digits = "has no weights", 0
            continue
        exactness = facet_exactness(demand, points[used], column[used], rounding, tolerance)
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
