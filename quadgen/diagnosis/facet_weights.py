"""Find the facet weights of a rule that has none. Given the nodes, they solve a linear system."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.exactness import check_exactness
from quadgen.check.facets import check_facets, facet_exactness
from quadgen.check.findings import Finding, Origin, origin_of
from quadgen.check.moments import axis_products
from quadgen.check.placement import on_facets
from quadgen.check.product_moments import factor_axes
from quadgen.elements.grouping import partners
from quadgen.elements.shapes import Group
from quadgen.errors import InputError
from quadgen.kinds import kind_asked, request_for, switches_for
from quadgen.kinds.request import Demand, Request
from quadgen.quadrature.recovery import onto_facets
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import (
    Rule,
    extra_weights,
    fractions,
    request_of,
    stored_nodes,
    table_of,
    with_extra_weights,
)
from quadgen.quadrature.symmetry import group_held, place_slack
from quadgen.support.arrays import Floats, Ints, Numbers
from quadgen.support.threads import blas_threads

_MOST_ENTRIES = 20_000_000
_RANK_CUT = 1e-11


class _Facet(NamedTuple):
    """Node `nodes[i]` is on it, and has the unknown weight `classes[i]`, which its images share."""

    request: Request
    number: int
    nodes: Ints
    classes: Ints

    def demands(self, degree: int) -> list[Demand]:
        return [each for each in self.request.at(degree).demands if each.facet == self.number]


def with_facet_weights(
    rule: Rule, origin: Origin, switches: Mapping[str, bool]
) -> tuple[Rule, list[Finding]]:
    """The rule with the facet weights of the kind that `switches` ask for, or as it was and why none exist.

    A rule that is inexact in the volume gets the nearest ones, since what mends it may mend them.
    """
    request = request_for(rule.element, rule.degree, request_of(rule).symmetry, rule.space, **switches)
    if extra_weights(rule).keys() >= set(request.extra_columns):
        return rule, []
    request.check_kind()
    (column,) = request.extra_columns
    element, rounding, (points, shares) = origin.element, rounding_of(rule), stored_nodes(rule)
    element.check_degree(rule.degree)
    on = on_facets(element, points, rounding)
    if not on.any(axis=0).all():
        bare = f"facet {on.any(axis=0).argmin()}" if on.any() else "any facet: this is an interior rule"
        return rule, [Finding("facet", f"no facet weights exist, since no node lies on {bare}")]

    classes = _classes(group_held(rule), points, rounding)
    # One facet stands for its images.
    firsts = np.unique(np.where(on, classes, on.size).min(axis=0), return_index=True)[1]
    facets = [_Facet(request, k, np.flatnonzero(on[:, k]), classes[on[:, k], k]) for k in sorted(firsts)]
    values = np.zeros(on.size)
    for facet in facets:
        values[facet.classes] = weights = _solved(facet, rule.degree, points, shares, rounding)
        fault = _fault(facet, rule.degree, points, weights, rounding, origin)
        if fault and not check_exactness(request_of(rule).volume, points, shares, rounding, origin).findings:
            return rule, [Finding("facet", fault + _lower_degree(facet, rule, origin))]
    return _stored(rule, column, facets, values, classes, origin), []


def facets_degree(rule: Rule, origin: Origin, switches: Mapping[str, bool]) -> int:
    """The highest degree up to the rule's own that its facets allow, or its own if they allow none."""
    if not (extra_weights(rule) or kind_asked(switches).extra_columns):
        return rule.degree
    rounding = rounding_of(rule)
    if check_exactness(request_of(rule).volume, *stored_nodes(rule), rounding, origin).findings:
        return rule.degree
    for degree in rule.degree, *range((rule.degree - 1) // 2 * 2, 0, -2):
        lower = replace(rule, degree=degree, orbits=None, precise=None)
        lower, faults = (lower, []) if extra_weights(rule) else with_facet_weights(lower, origin, switches)
        if not (faults or check_facets(request_of(lower).demands[1:], table_of(lower), rounding, origin)[0]):
            return degree
    return rule.degree


def has_implied_facet_weights(rule: Rule) -> bool:
    """Whether any facet weights that the rule has are those that would be found from its nodes."""
    own, bare = extra_weights(rule), with_extra_weights(replace(rule, orbits=None, precise=None), {})
    found = extra_weights(with_facet_weights(bare, origin_of(rule), switches_for(own))[0])
    slack = 1e-9 + 1000 * rounding_of(rule).coordinate
    return all(name in found and np.allclose(found[name], own[name], rtol=0, atol=slack) for name in own)


def _classes(group: Group, points: Floats, rounding: Rounding) -> Ints:
    """Nodes × facets: a number that a node and a facet share with their images."""
    classes = np.arange(points.size).reshape(points.shape)
    moves = [(g, partners(points[:, g], points, place_slack(group, rounding))) for g in group.generators]
    while True:
        before = classes.copy()
        for g, images in moves:
            classes[images] = np.minimum(classes[images], classes[:, g])
        if np.array_equal(before, classes):
            return classes


def _moments(facet: _Facet, degree: int, points: Numbers) -> tuple[Numbers, Floats]:
    """The facet's basis functions summed over each class of its nodes, and their means."""
    blocks, ones = [], np.ones(len(facet.nodes))
    for claim, coordinates, *_ in facet.demands(degree):
        own, factors = points[facet.nodes][:, list(coordinates)], list(factor_axes(claim.shape))
        if (claim.degree + 1) ** claim.shape.dimension * len(own) > _MOST_ENTRIES:
            raise InputError(
                f"facet {facet.number} has {len(own):,} nodes, too many to find their weights at this degree"
            )
        if points.dtype == object:
            from quadgen.check.precise_products import ball_basis

            bases = [ball_basis(axes, own, claim.degree) for axes in factors]
        else:
            bases = [np.vstack(axis_products(axes, own, ones, claim.degree)) for axes in factors]
        blocks.append(reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(ones)), bases))
    order = np.argsort(facet.classes, kind="stable")
    starts = np.unique(facet.classes[order], return_index=True)[1]
    means = np.concatenate([np.eye(1, len(block))[0] for block in blocks])
    return np.add.reduceat(np.vstack(blocks)[:, order], starts, axis=1), means


def _solved(facet: _Facet, degree: int, points: Floats, shares: Floats, rounding: Rounding) -> Floats:
    """Of many solutions, the nearest to the volume's weights, which a product rule's are in proportion to.

    If that one is not positive, the one that falls least below them.
    """
    _, firsts, classes = np.unique(facet.classes, return_index=True, return_inverse=True)
    sizes = np.abs(shares[facet.nodes]) + 1e-30
    guess = (sizes / sizes.sum())[firsts]
    moments, means = _moments(facet, degree, np.clip(points, -1, 2))
    with blas_threads(1):
        left, singular, right = np.linalg.svd(moments * guess**0.5, full_matrices=False)
        rank = int((singular > singular[0] * np.clip(10 * rounding.coordinate, _RANK_CUT, 1e-3)).sum())
        left, singular, right = left[:, :rank], singular[:rank], right[:rank]

        def corrected(weights: Floats) -> Floats:
            return np.asarray(weights + (means - moments @ weights) @ left / singular @ right * guess**0.5)

        weights = corrected(corrected(guess))
        if weights.min() <= 1e-6 * weights.max() and rank < len(guess):
            weights = corrected(guess * _raised(weights / guess, right * guess**0.5))
    return np.asarray(weights[classes])


def _raised(values: Floats, sums: Floats) -> Floats:
    """The values with the same `sums @ values` whose least is largest."""
    from scipy.optimize import linprog

    # The unknowns are each value's excess over the least, and then the least.
    count, matrix = len(values), np.c_[sums, sums.sum(axis=1)]
    bounds = [(0, None)] * count + [(None, None)]
    best = linprog(-np.eye(1, count + 1, count)[0], A_eq=matrix, b_eq=sums @ values, bounds=bounds)
    return np.asarray(best.x[:-1] + best.x[-1]) if best.success else values


def _fault(
    facet: _Facet, degree: int, points: Floats, weights: Floats, rounding: Rounding, origin: Origin
) -> str:
    nodes = f"{len(weights)} node{'s' * (len(weights) > 1)} on facet {facet.number}"
    for demand in facet.demands(degree):
        if (exactness := facet_exactness(demand, points[facet.nodes], weights, rounding)).findings:
            return (
                f"no facet weights exist: degree {degree} needs a rule of degree {demand.space.degree} "
                f"on each facet, and the best for the {nodes} has an error of {exactness.max_error:.1e}"
            )
    if weights.min() > 1e-14:
        return ""
    least = f"{origin.place(facet.nodes[weights.argmin()])} the weight {round(weights.min(), 13) + 0:.3g}"
    return f"no positive facet weights exist: the best exact rule for the {nodes} gives {least}"


def _lower_degree(facet: _Facet, rule: Rule, origin: Origin) -> str:
    """The volume's rule may have a higher degree than was meant."""
    (points, shares), rounding = stored_nodes(rule), rounding_of(rule)

    def fails(degree: int) -> bool:
        weights = _solved(facet, degree, points, shares, rounding)
        return bool(_fault(facet, degree, points, weights, rounding, origin))

    orders = bisect_left(range(2, rule.degree, 2), True, key=fails)
    return f"; that facet would do for --degree {2 * orders}" if orders else ""


def _stored(
    rule: Rule, column: str, facets: list[_Facet], values: Floats, classes: Ints, origin: Origin
) -> Rule:
    """The rule with the weights `values[classes]`, in its orbits and its digits too."""
    (points, shares), rounding = stored_nodes(rule), rounding_of(rule)
    orbits, precise, rows = rule.orbits, rule.precise, classes
    if any(found.kind == "orbits" for found in check_agreement(rule, points, shares, rounding, origin)):
        return with_extra_weights(rule, {column: values[classes]})
    order = np.arange(rule.nodes)
    if orbits is not None:
        places = orbits.images(orbits.coordinates)
        order = partners(points, places, rounding.coordinate_slack(rule.dimension))
        # An orbit's first node is its stored point.
        rows = classes[np.argsort(order)][orbits.firsts]
    if precise is not None:
        exact = fractions(precise.coordinates)
        exact = exact if orbits is None else orbits.images(exact)[order]
        texts = _polished(facets, rule.degree, exact, values, precise.digits)
        values = texts.astype(float)
        precise = replace(precise, rows=replace(precise.rows, extra={column: texts[rows]}))
    if orbits is not None:
        weighted = replace(orbits.rows, extra={column: values[rows]})
        orbits = replace(orbits, rows=onto_facets(orbits.element, weighted))
    return with_extra_weights(replace(rule, orbits=orbits, precise=precise), {column: values[classes]})


def _polished(facets: list[_Facet], degree: int, points: Numbers, values: Floats, digits: int) -> Numbers:
    """The values as text, after iterative refinement on points that are Fractions."""
    from flint import arb

    from quadgen.support.arithmetic import GUARD_DIGITS, balls, bits_for, working_precision

    texts, length = np.full(len(values), "0", dtype=object), digits + GUARD_DIGITS
    with working_precision(bits_for(length) + 3 * degree + 64), blas_threads(1):
        for facet in facets:
            unknowns = np.unique(facet.classes)
            moments, means = _moments(facet, degree, balls(points))
            inverse = np.linalg.pinv(moments.astype(float), rcond=_RANK_CUT)
            weights = balls(fractions(values[unknowns]))
            for _ in range(length // 8):
                errors = means.astype(object) - moments @ weights
                # Scaled, since they fall below the range of a double.
                scale = max(abs(error.mid()) for error in errors) + arb(10) ** -length
                steps = inverse @ (errors / scale.mid()).astype(float)
                weights = np.array([weight.mid() for weight in weights + steps.astype(object) * scale])
            texts[unknowns] = [weight.str(length, radius=False, more=True) for weight in weights]
    return texts
