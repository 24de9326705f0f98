"""A rule as the exact values that refinement starts from."""

from collections.abc import Iterator
from fractions import Fraction
from math import comb

import numpy as np

from quadgen.arithmetic import Numbers
from quadgen.arrays import Ints
from quadgen.check.moments import moment_errors
from quadgen.check.nodes import stored_nodes
from quadgen.check.tolerance import DOUBLE_SLACK, rounding_of
from quadgen.elements.grouping import group_nodes, middle
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.generate.refine.limits import MAX_UNKNOWNS, MAX_UNSYMMETRIC_MOMENTS
from quadgen.generate.refine.system import MomentSystem
from quadgen.quadrature import Rule, exact_values, fractions


def orbits_of(rule: Rule) -> Orbits | None:
    """The rule's orbits. In a table with a mistyped row, each orbit is what most of its nodes agree on."""
    if rule.orbits is not None:
        return rule.orbits
    element = element_named(rule.element)
    points, shares = stored_nodes(rule)
    groups, left = group_nodes(element, points, rounding_of(rule).coordinate_slack(rule.dimension))
    if len(left):
        return None
    orbits = Orbits(
        element.full,
        np.array([element.full.orbit_types.index(group.kind) for group in groups]),
        np.array([np.repeat(group.values, group.kind.partition) for group in groups]),
        np.array([middle(shares[group.members]) * group.kind.size for group in groups]),
    )
    # An exact rule that only looks symmetric must stay as it is.
    as_given = moment_errors(element, points, shares, rule.degree).max()
    as_orbits = moment_errors(element, *orbits.expand(orbits.coordinates, orbits.weights), rule.degree).max()
    return orbits if as_orbits <= 30 * as_given + 1e-13 else None


def system_and_values(rule: Rule, orbits: Orbits | None) -> tuple[MomentSystem, Numbers]:
    """The equations for these orbits, or for free nodes, and the rule's most accurate values."""
    moments = comb(rule.degree + rule.dimension, rule.dimension)
    if orbits is None and moments > MAX_UNSYMMETRIC_MOMENTS:
        raise InputError(
            f"a rule without symmetry can be refined up to {MAX_UNSYMMETRIC_MOMENTS:,} moments, "
            f"and a {rule.element} rule of degree {rule.degree} has {moments:,}"
        )
    unknowns = (rule.dimension + 1) * (rule.nodes if orbits is None else len(orbits))
    if unknowns > MAX_UNKNOWNS:
        raise InputError(f"a rule can be refined up to {MAX_UNKNOWNS:,} unknowns, and this has {unknowns:,}")
    if orbits is None:
        labels = np.tile(np.arange(rule.dimension + 1), (rule.nodes, 1))
        return MomentSystem(rule.degree, labels, False), np.column_stack(exact_values(rule, "barycentric"))
    labels = np.array([kind.labels for kind in orbits.group.orbit_types])[orbits.types]
    source = rule.precise if rule.precise is not None and orbits is rule.orbits else orbits
    values = np.column_stack([fractions(source.coordinates), fractions(source.weights)])
    return MomentSystem(rule.degree, labels, True), values


def starts(rule: Rule, labels: Ints, values: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Values to try, each with the coordinates to hold at zero.

    A node that is on the boundary as far as the rule's digits tell stays on it, if any exact rule allows.
    """
    if rule.precise is not None:
        unit = max(10.0 ** (1 - rule.precise.digits), 1e-300)
    else:
        unit = DOUBLE_SLACK + rounding_of(rule).coordinate * rule.dimension / 2
    on_boundary = np.abs(values[:, :-1].astype(float)) <= unit
    if on_boundary.any():
        yield _on_simplex(labels, values, on_boundary), on_boundary
    nothing = np.zeros_like(on_boundary)
    yield _on_simplex(labels, values, nothing), nothing


def _on_simplex(labels: Ints, values: Numbers, zeros: Numbers) -> Numbers:
    """Repeated coordinates made equal, and each row's largest set so that they sum to 1 exactly."""
    result = values.copy()
    for own, row, zero in zip(labels, result, zeros, strict=True):
        point = (row[:-1] * ~zero)[np.searchsorted(own, own)]
        largest = own == own[np.argmax(point)]
        point[largest] = Fraction(1 - point[~largest].sum(), int(largest.sum()))
        row[:-1] = point
    return result
