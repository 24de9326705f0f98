"""Whether the points and weights that users read are the ones that the orbits and the digits describe."""

from fractions import Fraction

import numpy as np

from quadgen.arrays import Floats, Ints
from quadgen.check.nodes import Finding, Origin, and_others
from quadgen.check.tolerance import Rounding
from quadgen.elements import frames
from quadgen.elements.grouping import clusters
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.quadrature import Rule


def check_agreement(
    rule: Rule, points: Floats, shares: Floats, rounding: Rounding, origin: Origin
) -> list[Finding]:
    partners = np.arange(rule.nodes)
    if rule.orbits is not None:
        if rule.orbits.nodes != rule.nodes or rule.orbits.element.name != rule.element:
            held = f"{rule.orbits.nodes} {rule.orbits.element.name} nodes"
            return [Finding("orbits", f"the stored orbits hold {held}, but there are {rule.nodes} points")]
        places, weights = rule.orbits.expand(rule.orbits.coordinates, rule.orbits.weights)
        slack = rounding.coordinate_slack(rule.dimension)
        partners = _partners(points, places, slack)
        moved = np.abs(points - places[partners]).max(axis=1)
        reweighted = np.abs(shares - weights[partners])
        wrong = ~((moved <= slack) & (reweighted <= rounding.weight_slack(shares)))
        if wrong.any():
            node = int(np.where(wrong, np.maximum(moved, reweighted), -1).argmax())
            detail = f"{origin.place(node)} differs from the stored orbits by {moved[node]:.1e} in position "
            detail += f"and {reweighted[node]:.1e} of the volume in weight"
            return [Finding("orbits", detail + and_others(int(wrong.sum())))]
        if uneven := _uneven_orbit(rule.orbits, slack):
            return [uneven]
    return [] if rule.precise is None else _check_rounded(rule, partners, origin)


def _uneven_orbit(orbits: Orbits, slack: float) -> Finding | None:
    """Expanding reads only the first of each repeated coordinate, so the others need a look of their own."""
    firsts = np.array([[kind.labels.index(n) for n in kind.labels] for kind in orbits.group.orbit_types])
    gaps = np.abs(np.take_along_axis(orbits.coordinates, firsts[orbits.types], axis=1) - orbits.coordinates)
    if gaps.max() <= slack:
        return None
    orbit = int(gaps.max(axis=1).argmax())
    return Finding("orbits", f"stored orbit {orbit} has repeated coordinates that differ by {gaps.max():.1e}")


def _partners(points: Floats, places: Floats, slack: float) -> Ints:
    """For each point, a different one of the places: the same point, wherever there is one."""
    count = len(points)
    if np.abs(points - places).max() <= slack:
        return np.arange(count)
    numbers = clusters(np.concatenate([points, places]), slack)
    ours, theirs = numbers[:count], numbers[count:]
    paired = np.bincount(ours, minlength=2 * count) == np.bincount(theirs, minlength=2 * count)
    partners = np.empty(count, dtype=np.int64)
    partners[np.lexsort((ours, ~paired[ours]))] = np.lexsort((theirs, ~paired[theirs]))
    return partners


def _check_rounded(rule: Rule, partners: Ints, origin: Origin) -> list[Finding]:
    """Each double must be the one nearest to the stored digits."""
    assert rule.precise is not None
    stored = np.column_stack([rule.points, rule.weights])
    nearest, remainder = (part[partners] for part in _digits_as_doubles(rule))
    gaps = np.abs((stored - nearest) - remainder)
    wrong = gaps > np.spacing(np.abs(stored)) * (0.5 + 1e-9) + 10.0 ** (1 - min(rule.precise.digits, 300))
    if not wrong.any():
        return []
    node = int(np.where(wrong, gaps, 0).max(axis=1).argmax())
    detail = f"{origin.place(node)} is not the stored digits correctly rounded: off by {gaps[node].max():.1e}"
    return [Finding("digits", detail + and_others(int(wrong.any(axis=1).sum())))]


def _digits_as_doubles(rule: Rule) -> tuple[Floats, Floats]:
    """Each node's point and weight in the rule's frame, as the nearest doubles and what those leave over."""
    assert rule.precise is not None
    sizes = [1] * rule.nodes if rule.orbits is None else rule.orbits.sizes.tolist()
    scale, shift = (2, 1) if rule.frame == "biunit" else (1, 0)
    volume = frames.volume(element_named(rule.element), rule.frame)
    try:
        exact = np.array(
            [
                [*(scale * Fraction(text) - shift for text in row), Fraction(weight) * volume / size]
                for row, weight, size in zip(
                    rule.precise.coordinates, rule.precise.weights, sizes, strict=True
                )
            ]
        ).reshape(len(sizes), rule.dimension + 2)
        nearest = exact.astype(float)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"the rule's stored digits are damaged: {error}") from None
    remainder = (exact - np.frompyfunc(Fraction, 1, 1)(nearest)).astype(float)

    def per_node(values: Floats) -> Floats:
        points, weights = values[:, :-1], np.repeat(values[:, -1], sizes)
        if rule.orbits is not None:
            points = rule.orbits.expand(points, values[:, -1])[0]
        return np.column_stack([points if rule.frame == "barycentric" else points[:, 1:], weights])

    return per_node(nearest), per_node(remainder)
