"""Whether a group maps the rule to itself, and which node or orbit is to blame if not."""

from dataclasses import dataclass

import numpy as np

from quadgen.check.findings import Finding, Origin, and_others
from quadgen.check.moments import moment_errors
from quadgen.check.placement import first_occurrences
from quadgen.elements import orbits
from quadgen.elements.grouping import Orbit, clusters, group_nodes, invariants, middle
from quadgen.elements.shapes import Group
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import Rule, group_of, stored_nodes
from quadgen.quadrature.symmetry import is_symmetric, place_slack, weight_slack
from quadgen.support.arrays import Floats, Ints

_MOST_SHOWN = 5


@dataclass(frozen=True)
class Symmetry:
    """`slip` is the largest difference between a node and the rest of its orbit, if one is too large.

    `outvoted` are the nodes that the findings blame one by one.
    """

    findings: tuple[Finding, ...] = ()
    slip: float = 0.0
    outvoted: tuple[int, ...] = ()


def check_symmetry(
    group: Group, points: Floats, shares: Floats, rounding: Rounding, origin: Origin
) -> Symmetry:
    if is_symmetric(group, points, shares, rounding):
        return Symmetry()
    slack = place_slack(group, rounding)
    found, left = group_nodes(group, points, slack)
    if 2 * len(left) > len(points) and len(left) > 1:
        return Symmetry((_incomplete(group, points, left, slack, origin),))

    places, weights = points.copy(), shares.copy()
    for orbit in found:
        places[orbit.members] = orbit.values[orbit.labels]
        weights[orbit.members] = middle(shares[orbit.members])
    moved = np.abs(points - places).max(axis=1)
    moved[moved <= slack] = 0
    reweighted = np.abs(shares - weights)
    reweighted[reweighted <= weight_slack(weights, rounding)] = 0
    slips = np.maximum(moved, reweighted)
    slip = float(slips.max())

    details = []
    for orbit in found:
        if moved[orbit.members].any() and (detail := _mistyped_throughout(orbit, points, slack, origin)):
            details.append(detail)
            moved[orbit.members] = 0
        elif 2 * np.count_nonzero(slips[orbit.members]) >= len(orbit.members) > 1:
            # With no majority, a vote would blame right values too.
            gap = slips[orbit.members].max()
            details.append(f"the orbit of {origin.places(orbit.members)} has values that differ by {gap:.1e}")
            moved[orbit.members] = reweighted[orbit.members] = 0
    slips = np.maximum(moved, reweighted)
    suspects = np.argsort(-slips, kind="stable")[: np.count_nonzero(slips)]
    count = len(details) + len(suspects)
    mended, mended_shares = points.copy(), shares.copy()
    mended[suspects], mended_shares[suspects] = places[suspects], weights[suspects]
    helps = len(suspects) and is_repair(origin, (points, shares), (mended, mended_shares), slack)
    for node in suspects[:_MOST_SHOWN]:
        has, needs = origin.point(points[node]), origin.point(places[node])
        if not helps:
            difference = f"it differs from the rest of its orbit by {slips[node]:.1e}"
        elif moved[node] > reweighted[node] and (np.abs(has - needs) > 0.01).sum() > 1 + (
            origin.frame == "barycentric"
        ):
            difference = f"symmetry asks for the node ({', '.join(f'{value:.10g}' for value in needs)})"
        elif moved[node] > reweighted[node]:
            axis = int(np.abs(has - needs).argmax())
            difference = _difference(f"coordinate {axis + 1}", has[axis], needs[axis], rounding)
        else:
            scale = origin.weight_sum
            difference = _difference("the weight", scale * shares[node], scale * weights[node], rounding)
        details.append(f"{origin.place(node)}: {difference}")
    del details[_MOST_SHOWN:]
    if count > _MOST_SHOWN:
        details[-1] += and_others(count - _MOST_SHOWN + 1)
    findings = [Finding("asymmetric", detail) for detail in details]
    if len(left):
        findings.append(_incomplete(group, points, left, slack, origin))
    return Symmetry(tuple(findings), slip, tuple(suspects.tolist()))


def is_repair(
    origin: Origin, before: tuple[Floats, Floats], after: tuple[Floats, Floats], slack: float
) -> bool:
    """Whether other points and shares leave the low moments no worse, and make no row repeat another."""
    count = len(before[1])
    rows = np.array(origin.numbers or range(count))[:count]
    old, new = (moment_errors(origin.element, *rule, 2).max() for rule in (before, after))
    had, has = ((rows[first_occurrences(points)] != rows).sum() for points, _ in (before, after))
    return bool(new <= old + slack and has <= had)


def lone_difference(rule: Rule, origin: Origin) -> list[str]:
    """A warning if one node alone differs from its orbit, by too little to be a fault.

    A solver's noise is as large, but it is in every node.
    """
    (points, shares), rounding, group = stored_nodes(rule), rounding_of(rule), group_of(rule)
    if rule.orbits is not None or not is_symmetric(group, points, shares, rounding):
        return []
    gaps = np.zeros(len(points))
    for orbit in group_nodes(group, points, place_slack(group, rounding))[0]:
        moved = np.abs(points[orbit.members] - orbit.values[orbit.labels]).max(axis=1)
        gaps[orbit.members] = np.maximum(moved, np.abs(shares[orbit.members] - middle(shares[orbit.members])))
    nodes = np.flatnonzero(gaps > gaps.max() / 10)
    if not 0 < len(nodes) <= 2 or gaps.max() > 2 * place_slack(group, rounding):
        return []
    return [f"{origin.places(nodes)}: a late digit is off its orbit's, by {gaps.max():.1e} of the element"]


def _difference(what: str, has: float, needs: float, rounding: Rounding) -> str:
    shown = min(rounding.digits, 15)
    return (
        f"{what} is {has:.{shown}g}, but symmetry asks for {needs:.{shown}g} (off by {abs(has - needs):.1e})"
    )


def _mistyped_throughout(orbit: Orbit, points: Floats, slack: float, origin: Origin) -> str | None:
    """Rows can agree on values that make no point, as a and 1 − 2a do if one is mistyped in every row."""
    place = orbit.values[orbit.labels]
    apart = np.abs(points[orbit.members] - place)
    printed = apart[:, [axis.top for axis in origin.element.axes]]
    if not ((apart.max(axis=1) > slack) & (printed.max(axis=1) <= slack)).any():
        return None
    values = ", ".join(f"{value:.15g}" for value in np.unique([origin.point(row) for row in place]))
    return (
        f"the orbit of {origin.places(orbit.members)} is made of values that do not fit each other, "
        f"by {apart.max():.1e}: one of {values} is wrong throughout"
    )


def _incomplete(group: Group, points: Floats, left: Ints, slack: float, origin: Origin) -> Finding:
    """Describe the fullest of the incomplete orbits: a lost row leaves one that lacks a single node."""
    numbers = clusters(invariants(group, points[left]), slack)
    members = left[numbers == np.bincount(numbers).argmax()]
    index, stored = orbits.classify(group, points[members[0]], slack)
    kind = group.orbit_types[index]
    images = stored[orbits.arrangements(kind)]
    gaps = np.array([np.abs(points - image).max(axis=1).min() for image in images])
    which = "" if group.is_full else f" of the symmetry {group.name}"
    detail = (
        f"{len(left)} of {len(points)} nodes are in no complete orbit{which}: {origin.place(members[0])} "
    )
    if gaps.max() <= slack:
        return Finding("asymmetric", detail + f"is one of {len(members)} in an orbit of {kind.size}")
    missing = ", ".join(f"{value:.10g}" for value in origin.point(images[gaps.argmax()]))
    return Finding(
        "asymmetric", detail + f"has no image at ({missing}); the nearest node is {gaps.max():.1e} away"
    )
