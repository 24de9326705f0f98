"""A proof that an exact rule lies near the one given. docs/proofs.md has the theorem and what is trusted."""

from collections.abc import Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from quadgen.check.proof.choices import Given
from quadgen.check.proof.claim import distance, distance_of_rows, require_placement, rounded_up
from quadgen.check.proof.facets import facet_degree
from quadgen.check.proof.family import Nodes, NotProvedError, largest
from quadgen.check.proof.orbits import by_orbits
from quadgen.check.proof.polynomials import Domain
from quadgen.check.proof.products import by_factors
from quadgen.check.proof.source import SAME_POINT, longer_nodes, printed_nodes, reading_error, snap
from quadgen.elements.grouping import clusters
from quadgen.elements.names import FULL, NONE
from quadgen.elements.shapes import element_named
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
    element = element_named(rule.element)
    if rule.sbp and "outside" not in allowed:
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
        bound = rounded_up(radius + reading_error(rule) + snap(rule))
    left_out = ", ".join(words for fault, words in _LEFT_OUT.items() if fault in allowed)
    return Proof(
        bound,
        f"{_claim(rule, allowed)} lies within {bound:.1e} of this one in the biunit frame{digits}"
        + (f"; allowed faults leave out of the claim: {left_out}" if left_out else ""),
    )


def enclosure(rule: Rule, start: Nodes, allowed: Set[str]) -> Nodes:
    """Balls near `start`, node for node, that hold an exact rule with all that this one claims."""
    element, rounding = element_named(rule.element), rounding_of(rule)
    group = element.group(NONE) if "asymmetric" in allowed else group_of(rule)
    given = Given(start, place_slack(group, rounding), weight_slack(start.weights.astype(float), rounding))
    if rule.sbp and element.cone:
        raise NotProvedError("the facets' rules of a pyramid are not covered")
    _refuse_faults(given, allowed)
    claim = given, rule.degree, set(group.permutations), "boundary" in allowed

    def placed(nodes: Nodes) -> Nodes:
        require_placement(nodes, allowed)
        # Newton's method sees only their sums over orbits or factors.
        if (
            nodes.facet_weights is not None
            and not largest(nodes.facet_weights - start.facet_weights) < given.farthest_move
        ):
            raise NotProvedError("its facet weights are far from those of the exact rule that was found")
        return nodes

    if request_of(rule).is_built and not element.is_simplex:
        return placed(by_factors(element, *claim))
    if not element.is_simplex:
        with suppress(NotProvedError):
            return placed(by_factors(element, *claim))
    return placed(by_orbits(Domain.of(element), *claim))


def _refuse_faults(given: Given, allowed: Set[str]) -> None:
    """Newton's method might mend them, and the proof would then vouch for a faulty file."""
    points, weights = given.nodes.rough()
    if "negative" not in allowed and weights.min() <= 0:
        raise NotProvedError("a weight is not positive")
    if "outside" not in allowed and points.min() < -given.slack:
        raise NotProvedError("a node is outside")
    if (facets := given.nodes.facet_weights) is not None:
        on_facet, facets = given.on_facets, facets.astype(float)
        if facets[~on_facet].any():
            raise NotProvedError("a node has a weight on a facet that it is not on")
        if not on_facet.any(axis=0).all():
            raise NotProvedError("a facet has no nodes")
        if "negative" not in allowed and facets[on_facet].min() <= 0:
            raise NotProvedError("a facet weight is not positive")
    elif "boundary" not in allowed and points.min() <= 0:
        raise NotProvedError("a node is on the boundary")
    if clusters(points, SAME_POINT).max() + 1 < len(points):
        raise NotProvedError("two nodes coincide")


def _claim(rule: Rule, allowed: Set[str]) -> str:
    degree = f"{'product ' * request_of(rule).volume.in_each_factor}degree {rule.degree}"
    symmetry = "full symmetry" if rule.symmetry == FULL else f"symmetry {rule.symmetry}"
    nodes = "nodes" if "outside" in allowed else "nodes in the closed element"
    properties = [
        *[symmetry] * ("asymmetric" not in allowed and rule.symmetry != NONE),
        *["positive weights"] * ("negative" not in allowed),
    ]
    last = f"distinct {nodes if 'boundary' in allowed else 'interior nodes'}"
    if rule.sbp:
        properties.append("distinct nodes")
        last = f"{'positive ' * ('negative' not in allowed)}facet rules {_facet_claim(rule)}"
        last += ", whose nodes alone are on the boundary" * ("outside" not in allowed)
    return f"an exact rule of {degree}, with {', '.join(properties)}{' and ' * bool(properties)}{last},"


def _facet_claim(rule: Rule) -> str:
    element, even = element_named(rule.element), facet_degree(rule.degree)
    if element.is_simplex:
        return f"of degree {even}" if element.dimension > 1 else "of one node"
    edges = f" ({even} along the triangles' edges)" * (3 in element.factors and even > rule.degree)
    return f"of product degree {rule.degree}{edges}"
