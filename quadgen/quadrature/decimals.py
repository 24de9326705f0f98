"""Rules taken apart and put together again in decimal arithmetic, so that no stored digit is lost."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Group
from quadgen.kinds.request import Request
from quadgen.quadrature.rule import Precise, Rule, from_orbits, stored_rows, table_of
from quadgen.support.arrays import Ints
from quadgen.support.decimals import decimal_arithmetic, decimal_texts, decimals


def all_nodes(rule: Rule) -> Nodes:
    """Of a rule with orbits, from the most accurate form that it holds."""
    assert rule.orbits is not None
    return rule.orbits.expand(stored_rows(rule).converted(decimals))


def node_by_node(rule: Rule, order: Ints) -> Rule:
    """With its nodes in this order in every frame. It keeps its digits, but not its orbits, which reorder."""
    precise = rule.precise
    if precise is not None and rule.orbits is not None:
        with decimal_arithmetic(precise.digits):
            nodes = all_nodes(rule)
            places = nodes.coordinates.astype(float)
            rows = [np.abs(places - own).sum(axis=1).argmin() for own in table_of(rule).coordinates]
            precise = Precise(precise.digits, nodes.taken(rows).converted(decimal_texts))
    precise = precise and Precise(precise.digits, precise.rows.taken(order))
    return replace(rule, points=rule.points[order], weights=rule.weights[order], orbits=None, precise=precise)


def rule_through(
    group: Group,
    nodes: Nodes,
    request: Request,
    digits: int | None,
    stage: str,
    provenance: Mapping[str, Any],
) -> Rule:
    """The rule whose orbits pass through these nodes. Without `digits` it stores only doubles.

    A row may stand for several of its images, if it has the weights of them all.
    """
    rough = nodes.coordinates.astype(float)
    types, stored = classify_all(group, rough, 0.0)
    _, first, orbit = np.unique(np.c_[types, stored], axis=0, return_index=True, return_inverse=True)
    # Zeros of different factors have unequal weights, so equal values are not enough to arrange a row.
    turns = np.array(group.permutations)
    turns = turns[(rough[:, turns] == stored[:, None]).all(axis=2).argmax(axis=1)]
    totals = nodes.turned(turns).pooled(orbit.ravel())
    sizes = decimals([group.orbit_types[number].size for number in types[first]])
    extra = {name: values / sizes[:, None] for name, values in totals.extra.items()}
    rows = Nodes(totals.coordinates, totals.weights, extra)
    precise = Precise(digits, rows.converted(decimal_texts)) if digits else None
    return from_orbits(Orbits(group, types[first], rows), request, stage, provenance, precise)
