"""A rule's own numbers as balls, and how far reading a table may have moved them."""

import numpy as np
from flint import arb

from quadgen.check.agreement import unevenness
from quadgen.elements import frames
from quadgen.elements.affine import affine_frame, affine_map, is_affine
from quadgen.elements.grouping import partners
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import element_named
from quadgen.quadrature.rule import Rule, extra_weights, fractions
from quadgen.support.arithmetic import balls
from quadgen.support.arrays import Numbers

SAME_POINT = 1e-10
# Reading a table rounds its numbers to doubles, and again when it changes their frame.
_READING = 2.0**-48


def printed_nodes(rule: Rule) -> Nodes:
    element = element_named(rule.element)
    coordinates = frames.to_coordinates(element, fractions(rule.points), rule.frame)
    shares = fractions(rule.weights) / frames.volume(element, rule.frame)
    extra = {name: fractions(values) for name, values in extra_weights(rule).items()}
    return Nodes(coordinates, shares, extra).converted(balls)


def longer_nodes(rule: Rule, printed: Nodes, slack: float) -> Nodes | None:
    """Its longer digits, if it has them, in the same order. Every stored number is in its ball."""
    if rule.precise is None:
        return None
    rows = rule.precise.rows
    coordinates, weights = _per_node(rule, rows.coordinates), balls(fractions(rows.weights))
    if rule.orbits is not None:
        weights = np.repeat(weights / rule.orbits.sizes.astype(object), rule.orbits.sizes)
    if len(weights) != rule.nodes:
        return None
    order = partners(printed.coordinates.astype(float), coordinates.astype(float), slack)
    extra = {
        name: _per_node(rule, rows.extra[name])[order] if name in rows.extra else own
        for name, own in printed.extra.items()
    }
    return Nodes(coordinates[order], weights[order], extra)


def _per_node(rule: Rule, texts: Numbers) -> Numbers:
    """Expanding an orbit reads only the first of its repeated numbers, so that ball takes in the others."""
    rows = fractions(texts)
    if rule.orbits is None:
        return balls(rows)
    radii = [arb(0, gap.abs_upper()) for gap in balls(unevenness(rule.orbits, rows))]
    return rule.orbits.images(balls(rows) + np.array(radii)[:, None])


def reprinting_error(rule: Rule) -> float:
    """In the biunit frame, how far from the rule's nodes its table printed some of them a second time."""
    recorded = rule.provenance.get("table_snap")
    return 2.0 * abs(recorded) if rule.stage == "imported" and isinstance(recorded, float) else 0.0


def reading_error(rule: Rule) -> float:
    """In the biunit frame. It is 0 unless the rule came from a table."""
    if rule.stage != "imported" or not (rule.precise or "rounding" in rule.provenance):
        return 0.0
    error = _READING * max(1.0, float(np.abs(rule.points).max()), float(np.abs(rule.weights).max()))
    if not is_affine(cell := str(rule.provenance.get("table_frame"))):
        return error
    # A cell that is small or thin for its distance from the origin magnifies the rounding.
    return error * 4 * rule.dimension * affine_map(affine_frame(cell)).condition
