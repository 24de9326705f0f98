"""A proof that an exact rule lies near the one given. docs/proofs.md has the theorem and what is trusted."""

from collections.abc import Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from quadgen.check.proof.choices import Given
from quadgen.check.proof.claim import distance, distance_of_rows, require_placement, rounded_up
from quadgen.check.proof.family import NotProvedError, largest
from quadgen.check.proof.orbits import enclosed_by_orbits
from quadgen.check.proof.polynomials import Domain
from quadgen.check.proof.products import enclosed_by_factors
from quadgen.check.proof.source import (
    SAME_POINT,
    longer_nodes,
    printed_nodes,
    reading_error,
    reprinting_error,
)
from quadgen.elements.grouping import clusters
from quadgen.elements.names import FULL, NONE
from quadgen.elements.nodes import Nodes
from quadgen.kinds.request import Request
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, group_of, request_of
from quadgen.quadrature.symmetry import place_slack, weight_slack
from quadgen.support.arithmetic import working_precision

_LEFT_OUT = {
    "negative": "the weights' signs",
    "boundary": "that no node is on the boundary",
    "outside": "that no node is outside",
    "asymmetric": "symmetry",
}


class Proof(NamedTuple):
    """`radius` is None if nothing was proved. `statement` is the claim, or the reason why there is none."""

    radius: float | None
    statement: str


def prove(rule: Rule, allowed: Set[str]) -> Proof:
    request = request_of(rule)
    element = request.shape
    if request.reaches_boundary and "outside" not in allowed:
        # Nodes on the facets are no fault here, and the proof says which they are.
        allowed = allowed - {"boundary"}
    # Powers of t/s cancel up to 3 bits a degree, and polynomials grow outside the element.
    bits = 176 + (9 if "outside" in allowed else 3) * rule.degree
    with working_precision(bits), np.errstate(all="ignore"):
        printed = printed_nodes(rule)
        blur = 2 * rule.dimension * rounding_of(rule).coordinate
        longer = longer_nodes(rule, printed, SAME_POINT + blur)
        if longer and not distance_of_rows(element, longer, printed) < SAME_POINT + blur:
            return Proof(None, "its longer digits are not those of its points and weights")
        try:
            exact = enclosure(rule, longer or printed, allowed)
        except NotProvedError as error:
            return Proof(None, str(error))
        measure = distance_of_rows if rule.frame == "barycentric" else distance
        radius, digits = measure(element, exact, printed), ""
        if longer:
            finer = distance_of_rows(element, exact, longer)
            radius = radius.max(finer)
            # A table's longer digits are kept for only one node of each orbit.
            if rule.stage != "imported":
                digits = f", and within {rounded_up(finer):.1e} of its longer digits"
        bound = rounded_up(radius + reading_error(rule) + reprinting_error(rule))
    left_out = ", ".join(words for fault, words in _LEFT_OUT.items() if fault in allowed)
    claim = _claim(request, rule.symmetry, exact, allowed)
    return Proof(
        bound,
        f"{claim} lies within {bound:.1e} of this one in the biunit frame{digits}"
        + (f"; allowed faults leave out of the claim: {left_out}" if left_out else ""),
    )


def enclosure(rule: Rule, start: Nodes, allowed: Set[str]) -> Nodes:
    """Balls near `start`, node for node, that hold an exact rule with all that this one claims."""
    request, rounding = request_of(rule), rounding_of(rule)
    element = request.shape
    group = element.group(NONE) if "asymmetric" in allowed else group_of(rule)
    given = Given(start, place_slack(group, rounding), weight_slack(start.weights.astype(float), rounding))
    if request.extra_columns and element.cone:
        raise NotProvedError("the facets' rules of a pyramid are not covered")
    _refuse_faults(given, allowed, request.reaches_boundary)
    claim = given, request, set(group.permutations), "boundary" in allowed

    def placed(nodes: Nodes) -> Nodes:
        require_placement(nodes, allowed, request.reaches_boundary)
        if request.reaches_boundary and not (nodes.coordinates[given.on_facets] == 0).all():
            raise NotProvedError("a node is not certainly on its facet")
        # Newton's method sees only their sums over orbits or factors.
        for name in request.extra_columns:
            if not largest(nodes.extra[name] - start.extra[name]) < given.farthest_move:
                raise NotProvedError("its facet weights are far from those of the exact rule that was found")
        return nodes

    if request.is_built and not element.is_simplex:
        return placed(enclosed_by_factors(element, *claim))
    if not element.is_simplex:
        with suppress(NotProvedError):
            return placed(enclosed_by_factors(element, *claim))
    return placed(enclosed_by_orbits(Domain.of(element), *claim))


def _refuse_faults(given: Given, allowed: Set[str], reaches_boundary: bool) -> None:
    """Newton's method might mend them, and the proof would then vouch for a faulty file."""
    rough, on_facet = given.nodes.in_doubles(), given.on_facets
    points, weights = rough.coordinates, rough.weights
    if "negative" not in allowed and weights.min() <= 0:
        raise NotProvedError("a weight is not positive")
    if "outside" not in allowed and points.min() < -given.slack:
        raise NotProvedError("a node is outside")
    for facets in rough.extra.values():
        if facets[~on_facet].any():
            raise NotProvedError("a node has a weight on a facet that it is not on")
        if not on_facet.any(axis=0).all():
            raise NotProvedError("a facet has no nodes")
        if "negative" not in allowed and facets[on_facet].min() <= 0:
            raise NotProvedError("a facet weight is not positive")
    if not reaches_boundary and "boundary" not in allowed and points.min() <= 0:
        raise NotProvedError("a node is on the boundary")
    if clusters(points, SAME_POINT).max() + 1 < len(points):
        raise NotProvedError("two nodes coincide")


def _claim(request: Request, group: str, exact: Nodes, allowed: Set[str]) -> str:
    degree = f"{'product ' * request.volume.in_each_factor}degree {request.degree}"
    symmetry = "full symmetry" if group == FULL else f"symmetry {group}"
    nodes = "nodes" if "outside" in allowed else "nodes in the closed element"
    properties = [
        *[symmetry] * ("asymmetric" not in allowed and group != NONE),
        *["positive weights"] * ("negative" not in allowed),
    ]
    last = f"distinct {nodes if 'boundary' in allowed else 'interior nodes'}"
    if request.extra_columns:
        properties.append("distinct nodes")
        last = f"{'positive ' * ('negative' not in allowed)}facet rules {_facet_claim(request)}"
        last += ", whose nodes alone are on the boundary" * ("outside" not in allowed)
    elif request.reaches_boundary:
        last = f"distinct nodes, {(exact.coordinates == 0).any(axis=1).sum()} of them exactly on their facets"
        last += " and any others interior" * ("outside" not in allowed)
    return f"an exact rule of {degree}, with {', '.join(properties)}{' and ' * bool(properties)}{last},"


def _facet_claim(request: Request) -> str:
    element, degree = request.shape, request.degree
    most = max(demand.space.degree for demand in request.demands if demand.facet is not None)
    if element.is_simplex:
        return f"of degree {most}" if element.dimension > 1 else "of one node"
    return f"of product degree {degree}" + f" ({most} along the triangles' edges)" * (most > degree)
