"""A rule's own numbers as balls, and how far reading a table may have moved them."""

import numpy as np

from quadgen.check.proof.family import Nodes
from quadgen.elements import frames
from quadgen.elements.affine import affine_frame, affine_map, is_affine
from quadgen.elements.grouping import partners
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Rule, exact_values, fractions
from quadgen.support.arithmetic import balls

SAME_POINT = 1e-10
# Reading a table rounds its numbers to doubles, and again when it changes their frame.
_READING = 2.0**-48


def printed_nodes(rule: Rule) -> Nodes:
    element = element_named(rule.element)
    coordinates = frames.to_coordinates(element, fractions(rule.points), rule.frame)
    shares = fractions(rule.weights) / frames.volume(element, rule.frame)
    facet_weights = None if rule.facet_weights is None else balls(fractions(rule.facet_weights.T))
    return Nodes(balls(coordinates), balls(shares), facet_weights)


def longer_nodes(rule: Rule, printed: Nodes) -> Nodes | None:
    """Its longer digits, if it has them, in the same order."""
    if rule.precise is None:
        return None
    element, (points, weights) = element_named(rule.element), exact_values(rule, "unit", balls)
    if len(weights) != rule.nodes:
        return None
    volume = balls(np.array([frames.volume(element, "unit")]))
    longer = Nodes(frames.to_coordinates(element, points, "unit"), weights / volume)
    order = partners(printed.rough()[0], longer.rough()[0], SAME_POINT)
    facet_weights = printed.facet_weights
    if rule.sbp and rule.precise.facet_weights is not None:
        rows = balls(fractions(rule.precise.facet_weights))
        facet_weights = (rows if rule.orbits is None else rule.orbits.expand(rows, rule.orbits.weights)[0])[
            order
        ]
    return longer.taken(order)._replace(facet_weights=facet_weights)


def reading_error(rule: Rule) -> float:
    """In the biunit frame. It is 0 unless the rule came from a table."""
    if rule.stage != "imported" or not (rule.precise or "rounding" in rule.provenance):
        return 0.0
    error = _READING * max(1.0, float(np.abs(rule.points).max()), float(np.abs(rule.weights).max()))
    if not is_affine(cell := str(rule.provenance.get("table_frame"))):
        return error
    # A cell that is small or thin for its distance from the origin magnifies the rounding.
    origin, edges, inverse, _ = affine_map(affine_frame(cell))
    condition = (np.abs(origin) + np.abs(edges).sum(axis=0)) @ np.abs(inverse)
    return error * 4 * float(condition.sum())
