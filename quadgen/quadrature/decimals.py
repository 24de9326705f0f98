"""Rules taken apart and put together again in decimal arithmetic, so that no stored digit is lost."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits, classify_all
from quadgen.elements.shapes import Group
from quadgen.kinds.request import Request
from quadgen.quadrature.rule import Precise, Rule, from_orbits, stored_rows
from quadgen.support.decimals import decimal_texts, decimals


def all_nodes(rule: Rule) -> Nodes:
    """Of a rule with orbits, from the most accurate form that it holds."""
    assert rule.orbits is not None
    return rule.orbits.expand(stored_rows(rule).converted(decimals))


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
