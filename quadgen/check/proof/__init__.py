"""A proof that an exact rule lies near the one given. docs/proofs.md has the theorem and what is trusted."""

from collections.abc import Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from quadgen.check.proof.choices import Given
from quadgen.check.proof.claim import distance, require_placement, rounded_up
from quadgen.check.proof.family import Nodes, NotProvedError
from quadgen.check.proof.orbits import by_orbits
from quadgen.check.proof.polynomials import Domain
from quadgen.check.proof.products import by_factors
from quadgen.elements import frames
from quadgen.elements.grouping import clusters, partners
from quadgen.elements.names import FULL, NONE
from quadgen.elements.shapes import Element, element_named
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, exact_values, fractions, group_of, request_of
from quadgen.quadrature.symmetry import place_slack, weight_slack
from quadgen.support.arithmetic import Numbers, balls, working_precision

# Reading a table rounds its numbers to doubles, and again when it changes their frame.
_READING = 2.0**-48
_SAME_POINT = 1e-10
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
    # Powers of t/s cancel up to 3 bits a degree, and polynomials grow outside the element.
    bits = 176 + (9 if "outside" in allowed else 3) * rule.degree
    with working_precision(bits), np.errstate(all="ignore"):
        printed, longer = _numbers(rule)
        if longer and not distance(element, longer, printed) < _SAME_POINT:
            return Proof(None, "its longer digits are not those of its points and weights")
        try:
            exact = enclosure(rule, longer or printed, allowed)
        except NotProvedError as error:
            return Proof(None, str(error))
        radius, digits = distance(element, exact, printed), ""
        if longer:
            finer = distance(element, exact, longer)
            radius = radius.max(finer)
            # A table's longer digits are kept for only one node of each orbit.
            if rule.stage != "imported":
                digits = f", and within {rounded_up(finer):.1e} of its longer digits"
        if rule.stage == "imported" and (rule.precise or "rounding" in rule.provenance):
            radius += _READING * max(1.0, float(np.abs(rule.points).max()), float(np.abs(rule.weights).max()))
        bound = rounded_up(radius)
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
    _refuse_faults(given, allowed)
    claim = given, rule.degree, set(group.permutations), "boundary" in allowed

    def placed(nodes: Nodes) -> Nodes:
        require_placement(nodes, allowed)
        return nodes

    if request_of(rule).is_product:
        return placed(by_factors(element, *claim))
    if not element.is_simplex:
        with suppress(NotProvedError):
            return placed(by_factors(element, *claim))
    return placed(by_orbits(Domain.of(element), *claim))


def _refuse_faults(given: Given, allowed: Set[str]) -> None:
    """Newton's method might mend them, and the proof would then vouch for a faulty file."""
    points, weights = (values.astype(float) for values in given.nodes)
    if "negative" not in allowed and weights.min() <= 0:
        raise NotProvedError("a weight is not positive")
    if "outside" not in allowed and points.min() < -given.slack:
        raise NotProvedError("a node is outside")
    if "boundary" not in allowed and points.min() <= 0:
        raise NotProvedError("a node is on the boundary")
    if clusters(points, _SAME_POINT).max() + 1 < len(points):
        raise NotProvedError("two nodes coincide")


def _numbers(rule: Rule) -> tuple[Nodes, Nodes | None]:
    """Its `points` and `weights`, and its longer digits if it has them, in the same order."""
    element = element_named(rule.element)
    printed = _nodes(element, balls(fractions(rule.points)), balls(fractions(rule.weights)), rule.frame)
    if rule.precise is None:
        return printed, None
    longer = _nodes(element, *exact_values(rule, "unit", balls), "unit")
    if len(longer.weights) != rule.nodes:
        return printed, None
    order = partners(printed.coordinates.astype(float), longer.coordinates.astype(float), _SAME_POINT)
    return printed, Nodes(*(values[order] for values in longer))


def _nodes(element: Element, points: Numbers, weights: Numbers, frame: str) -> Nodes:
    volume = balls(np.array([frames.volume(element, frame)]))
    return Nodes(frames.to_coordinates(element, points, frame), weights / volume)


def _claim(rule: Rule, allowed: Set[str]) -> str:
    degree = f"{'product ' * request_of(rule).is_product}degree {rule.degree}"
    symmetry = "full symmetry" if rule.symmetry == FULL else f"symmetry {rule.symmetry}"
    nodes = "nodes" if "outside" in allowed else "nodes in the closed element"
    properties = [
        *[symmetry] * ("asymmetric" not in allowed and rule.symmetry != NONE),
        *["positive weights"] * ("negative" not in allowed),
    ]
    last = f"distinct {nodes if 'boundary' in allowed else 'interior nodes'}"
    return f"an exact rule of {degree}, with {', '.join(properties)}{' and ' * bool(properties)}{last},"
