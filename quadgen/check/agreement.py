"""Whether the points and weights that users read are the ones that the orbits and the digits describe."""

import numpy as np

from quadgen.check.exactness import digits_spared_by
from quadgen.check.facets import facet_rounding
from quadgen.check.findings import Finding, Origin, and_others
from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.grouping import partners
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.quadrature.rule import Precise, Rule, exact_values, extra_weights, fractions
from quadgen.support.arrays import Floats, Ints, Numbers

# Calls read the stored digits in place of the doubles, so they must be as good, however few they claim.
_FEWEST_STORED = 18


def check_agreement(
    rule: Rule, points: Floats, shares: Floats, rounding: Rounding, origin: Origin
) -> list[Finding]:
    order, slack = np.arange(rule.nodes), rounding.coordinate_slack(rule.dimension)
    if rule.frame == "barycentric" and (excess := sum_misses(origin.element, points)).max() > slack:
        node, others = int(excess.argmax()), and_others(int((excess > slack).sum()))
        detail = f"{origin.place(node)}: the coordinates miss a sum of 1 by {excess[node]:.1e}{others}"
        return [Finding("coordinates", detail, digits_spared_by(excess[node]))]
    if rule.orbits is not None:
        if rule.orbits.nodes != rule.nodes or rule.orbits.element.name != rule.element:
            held = f"{rule.orbits.nodes} {rule.orbits.element.name} nodes"
            return [Finding("orbits", f"the stored orbits hold {held}, but there are {rule.nodes} points")]
        if rule.orbits.group.name != rule.symmetry:
            held = f"the stored orbits have the symmetry {rule.orbits.group.name}"
            return [Finding("orbits", f"{held}, but the rule states {rule.symmetry}")]
        stored = rule.orbits.expand()
        places, weights = stored.coordinates, stored.weights
        order = partners(points, places, slack)
        moved = np.abs(points - places[order]).max(axis=1)
        reweighted = np.abs(shares - weights[order])
        wrong = ~((moved <= slack) & (reweighted <= rounding.weight_slack(shares)))
        if wrong.any():
            node = int(np.where(wrong, np.maximum(moved, reweighted), -1).argmax())
            gaps = {"in position": moved[node], "of the volume in weight": reweighted[node]}
            amounts = " and ".join(f"{gap:.1e} {what}" for what, gap in gaps.items() if gap)
            detail = f"{origin.place(node)} differs from the stored orbits by {amounts}"
            return [Finding("orbits", detail + and_others(int(wrong.sum())))]
        if uneven := _uneven_orbit(rule.orbits, slack):
            return [uneven]
    findings = [] if rule.precise is None else _check_rounded(rule, order, origin) or _check_rows(rule)
    return findings + [
        each for name in extra_weights(rule) for each in _check_extra(rule, name, order, rounding, origin)
    ]


def sum_misses(element: Element, coordinates: Numbers) -> Numbers:
    """For each row, how far a factor's coordinates are from their proper sum."""
    sums = [
        coordinates[:, block].sum(axis=1) - (1 if scale is None else coordinates[:, scale])
        for block, scale in zip(element.blocks, element.scales, strict=True)
    ]
    return np.asarray(np.abs(sums).max(axis=0))


def _last_place(precise: Precise) -> float:
    return 10.0 ** (1 - min(max(precise.digits, _FEWEST_STORED), 300))


def _check_rows(rule: Rule) -> list[Finding]:
    """Each frame reads only some of the stored coordinates, so those that follow from others must do so."""
    assert rule.precise is not None
    element = element_named(rule.element)
    rows = fractions(rule.precise.coordinates).reshape(-1, element.width)
    faults = {"coordinates that miss their sum": sum_misses(element, rows)}
    if rule.orbits is not None:
        faults["repeated coordinates that differ"] = unevenness(rule.orbits, rows)
    return [
        Finding(
            "digits",
            f"row {gaps.argmax()} of the stored digits has {fault} by {float(gaps.max()):.1e}",
            digits_spared_by(float(gaps.max())),
        )
        for fault, gaps in faults.items()
        if gaps.max() > DOUBLE_SLACK
    ]


def _check_extra(rule: Rule, name: str, order: Ints, rounding: Rounding, origin: Origin) -> list[Finding]:
    weights = extra_weights(rule)[name]
    for kind, source in ("orbits", rule.orbits), ("digits", rule.precise):
        if source is None:
            continue
        if name not in source.rows.extra:
            return [Finding(kind, f"the stored {kind} have no facet weights")]
        rows = _stored_extra(rule, source.rows.extra[name]).astype(float)
        slack = facet_rounding(rounding).weight_slack(weights)
        if isinstance(source, Precise):
            slack = np.full_like(slack, _last_place(source))
        if rule.orbits is not None:
            if (uneven := unevenness(rule.orbits, rows)).max() > np.max(slack):
                detail = f"stored orbit {uneven.argmax()} has facet weights that should be equal"
                return [Finding(kind, f"{detail}, and differ by {uneven.max():.1e}")]
            rows = rule.orbits.images(rows)
        gaps = np.abs(weights - rows[order])
        if (wrong := gaps > slack).any():
            node, facet = divmod(int((gaps * wrong).argmax()), weights.shape[1])
            detail = f"the weight of {origin.place(node)} on facet {facet} differs from the stored {kind}"
            others = and_others(int(wrong.any(axis=1).sum()))
            return [Finding(kind, f"{detail} by {gaps[node, facet]:.1e}{others}")]
    return []


def _stored_extra(rule: Rule, values: Numbers) -> Numbers:
    """As Fractions, with a row for each orbit, or without orbits for each node."""
    rows = rule.nodes if rule.orbits is None else len(rule.orbits)
    try:
        return fractions(values).reshape(rows, element_named(rule.element).width)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the rule's stored facet weights are damaged: {error}") from None


def unevenness(orbits: Orbits, rows: Numbers) -> Numbers:
    """Expanding reads only the first of each repeated coordinate, so the others need a look of their own."""
    firsts = np.array([kind.firsts for kind in orbits.group.orbit_types])
    return np.asarray(np.abs(np.take_along_axis(rows, firsts[orbits.types], axis=1) - rows).max(axis=1))


def _uneven_orbit(orbits: Orbits, slack: float) -> Finding | None:
    gaps = unevenness(orbits, orbits.coordinates)
    if gaps.max() <= slack:
        return None
    orbit = int(gaps.argmax())
    return Finding("orbits", f"stored orbit {orbit} has repeated coordinates that differ by {gaps.max():.1e}")


def _check_rounded(rule: Rule, order: Ints, origin: Origin) -> list[Finding]:
    """Each double must be the one nearest to the stored digits."""
    assert rule.precise is not None
    stored = np.column_stack([rule.points, rule.weights])
    nearest, remainder = (part[order] for part in _digits_as_doubles(rule))
    gaps = np.abs((stored - nearest) - remainder)
    # A cell's numbers may have any size.
    sizes = np.abs(stored).max(axis=0) if is_affine(rule.frame) else 1
    wrong = gaps > np.spacing(np.abs(stored)) * (0.5 + 1e-9) + _last_place(rule.precise) * sizes
    if not wrong.any():
        return []
    node = int(np.where(wrong, gaps, 0).max(axis=1).argmax())
    detail = f"{origin.place(node)} is not the stored digits correctly rounded: off by {gaps[node].max():.1e}"
    return [Finding("digits", detail + and_others(int(wrong.any(axis=1).sum())))]


def _digits_as_doubles(rule: Rule) -> tuple[Floats, Floats]:
    """Each node's point and weight in the rule's frame, as the nearest doubles and what those leave over."""
    assert rule.precise is not None
    if is_affine(rule.frame):
        exact = np.column_stack(exact_values(rule, rule.frame))
        return exact.astype(float), (exact - fractions(exact.astype(float))).astype(float)
    sizes = [1] * rule.nodes if rule.orbits is None else rule.orbits.sizes.tolist()
    element = element_named(rule.element)
    try:
        coordinates = fractions(rule.precise.coordinates).reshape(len(sizes), element.width)
        weights = fractions(rule.precise.weights).reshape(len(sizes)) * frames.volume(element, rule.frame)
        exact = np.column_stack([frames.in_frame(element, coordinates, rule.frame), weights / sizes])
        nearest = exact.astype(float)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the rule's stored digits are damaged: {error}") from None
    remainder = (exact - fractions(nearest)).astype(float)

    def per_node(values: Floats) -> Floats:
        points, weights = values[:, :-1], np.repeat(values[:, -1], sizes)
        if rule.orbits is not None:
            points = rule.orbits.images(points)
        return np.column_stack([points[:, frames.columns(element, rule.frame)], weights])

    return per_node(nearest), per_node(remainder)
