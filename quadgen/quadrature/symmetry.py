"""Whether a rule's nodes have a symmetry, as far as their digits tell."""

import numpy as np

from quadgen.elements.grouping import partners
from quadgen.elements.shapes import Group
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import Rule, group_of, stored_nodes
from quadgen.support.arrays import Floats

# A rule that was solved node by node, in doubles, is symmetric only to this.
_SOLVER_NOISE = 1e-13


def is_symmetric(group: Group, points: Floats, shares: Floats, rounding: Rounding) -> bool:
    """Whether each generator takes every node to one of the same weight. Quick, and it names no culprit."""
    slack, allowed = place_slack(group, rounding), weight_slack(shares, rounding)
    for g in group.generators:
        found = partners(points[:, g], points, slack)
        moved, reweighted = np.abs(points[:, g] - points[found]), np.abs(shares - shares[found])
        if moved.max() > slack or (reweighted > allowed).any():
            return False
    return True


def group_held(rule: Rule) -> Group:
    """The stated group if the rule has it, else none: a table that states nothing is taken to claim all."""
    if rule.orbits is not None:
        return rule.orbits.group
    group = group_of(rule)
    return (
        group if is_symmetric(group, *stored_nodes(rule), rounding_of(rule)) else group.element.group("none")
    )


def place_slack(group: Group, rounding: Rounding) -> float:
    return rounding.coordinate_slack(group.element.dimension) + _SOLVER_NOISE


def weight_slack(shares: Floats, rounding: Rounding) -> Floats:
    return rounding.weight_slack(shares) + _SOLVER_NOISE / 2
