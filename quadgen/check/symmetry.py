"""Whether every permutation of the vertices maps the rule to itself, and which node is to blame if not."""

from dataclasses import dataclass

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.check.nodes import Finding, Origin, and_others
from quadgen.check.tolerance import Rounding
from quadgen.elements.grouping import arrangements, clusters, group_nodes, middle
from quadgen.elements.orbits import classify
from quadgen.elements.shapes import Element

_MOST_SHOWN = 5
# A rule that was solved node by node, in doubles, is symmetric only to this.
_SOLVER_NOISE = 1e-13


@dataclass(frozen=True)
class Symmetry:
    """`slip` is the largest difference between a node and the rest of its orbit, if one is too large."""

    findings: tuple[Finding, ...]
    slip: float


def check_symmetry(
    element: Element, points: Floats, shares: Floats, rounding: Rounding, origin: Origin
) -> Symmetry:
    slack = rounding.coordinate_slack(element.dimension) + _SOLVER_NOISE
    groups, left = group_nodes(element, points, slack)
    if 2 * len(left) > len(points) and len(left) > 1:
        return Symmetry((_incomplete(element, points, left, slack, origin),), 0.0)

    places, weights = points.copy(), shares.copy()
    for group in groups:
        places[group.members] = group.values[group.labels]
        weights[group.members] = middle(shares[group.members])
    moved = np.abs(points - places).max(axis=1)
    moved[moved <= slack] = 0
    reweighted = np.abs(shares - weights)
    reweighted[reweighted <= rounding.weight_slack(weights) + _SOLVER_NOISE / 2] = 0
    slips = np.maximum(moved, reweighted)

    suspects = np.argsort(-slips, kind="stable")[: np.count_nonzero(slips)]
    details = []
    for node in suspects[:_MOST_SHOWN]:
        if moved[node] > reweighted[node]:
            found, wanted = origin.point(points[node]), origin.point(places[node])
            axis = int(np.abs(found - wanted).argmax())
            what, has, needs = f"coordinate {axis + 1}", found[axis], wanted[axis]
        else:
            what, has, needs = (
                "the weight",
                origin.weight_sum * shares[node],
                origin.weight_sum * weights[node],
            )
        shown = min(rounding.digits, 15)
        details.append(
            f"{origin.place(node)}: {what} is {has:.{shown}g}, but symmetry asks for {needs:.{shown}g} "
            f"(off by {abs(has - needs):.1e})"
        )
    if len(suspects) > _MOST_SHOWN:
        details[-1] += and_others(len(suspects) - _MOST_SHOWN + 1)
    findings = [Finding("asymmetric", detail) for detail in details]
    if len(left):
        findings.append(_incomplete(element, points, left, slack, origin))
    return Symmetry(tuple(findings), float(slips.max()))


def _incomplete(element: Element, points: Floats, left: Ints, slack: float, origin: Origin) -> Finding:
    """Describe the fullest of the incomplete orbits: a lost row leaves one that lacks a single node."""
    numbers = clusters(np.sort(points[left], axis=1), slack)
    members = left[numbers == np.bincount(numbers).argmax()]
    index, stored = classify(element.full, points[members[0]], slack)
    kind = element.full.orbit_types[index]
    images = stored[np.cumsum(kind.partition) - 1][arrangements(kind)]
    gaps = np.array([np.abs(points - image).max(axis=1).min() for image in images])
    detail = f"{len(left)} of {len(points)} nodes are in no complete orbit: {origin.place(members[0])} "
    if gaps.max() <= slack:
        return Finding("asymmetric", detail + f"is one of {len(members)} in an orbit of {kind.size}")
    missing = ", ".join(f"{value:.10g}" for value in origin.point(images[gaps.argmax()]))
    return Finding(
        "asymmetric", detail + f"has no image at ({missing}); the nearest node is {gaps.max():.1e} away"
    )
