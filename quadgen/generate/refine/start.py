"""A rule as the exact values that refinement starts from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quadgen.check.findings import Origin
from quadgen.check.moments import moment_errors
from quadgen.diagnosis.slips import find_slip
from quadgen.elements import frames
from quadgen.elements.bounds import equations
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Group, element_named
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.refine.limits import MAX_MOMENTS, MAX_UNKNOWNS
from quadgen.generate.refine.rationals import doubles, rationals
from quadgen.generate.refine.system import ExactSystem, packed
from quadgen.quadrature.recovery import recover_orbits
from quadgen.quadrature.rounding import DOUBLE_SLACK, rounding_of
from quadgen.quadrature.rule import (
    Rule,
    exact_rows,
    group_of,
    request_of,
    stored_nodes,
)
from quadgen.support.arrays import Numbers


def mended(rule: Rule) -> Rule:
    """A table with its one wrong number put right, so that the right ones need not move to make up for it."""
    if rule.stage != "imported" or rule.degree < 2:
        return rule
    element = element_named(rule.element)
    frame = "biunit"
    with suppress(InputError):
        frame = frames.frame_named(rule.provenance.get("table_frame", frame), element)
    slip = find_slip(*stored_nodes(rule), rounding_of(rule), Origin(element, frame, 1.0))
    if slip is None:
        return rule
    # Newton's method mends a single orbit too, and keeps the digits that doubles would lose.
    if rule.precise and rule.orbits and len(slip.nodes) <= rule.orbits.sizes.max() < rule.nodes / 2:
        return rule
    points = frames.from_coordinates(element, slip.points, rule.frame)
    weights = slip.shares * float(frames.volume(element, rule.frame))
    return replace(rule, points=points, weights=weights, orbits=None, precise=None)


def orbits_and_values(rule: Rule) -> tuple[Orbits, Numbers]:
    """The rule's orbits, and its most accurate values. Without its stated symmetry, each node is an orbit."""
    group = group_of(rule)
    # Finding the orbits takes time, and the fewest that there can be may be too many already.
    _check_size(group, rule.degree, -(-rule.nodes // group.order))
    if (orbits := rule.orbits or _recovered(rule)) is not None:
        _check_size(orbits.group, rule.degree, len(orbits))
        rule = rule if orbits is rule.orbits else replace(rule, orbits=orbits, precise=None)
        return orbits, rationals(packed(exact_rows(rule)))
    if (request := request_of(rule)).extra_columns:
        raise NoSolutionError(f"only a fully symmetric {request.noun} can be refined, and this is not")
    _check_size(none := group.element.group("none"), rule.degree, rule.nodes)
    rows = exact_rows(rule)
    return Orbits(none, np.zeros(rule.nodes, np.int64), rows), rationals(packed(rows))


def more_symmetric(rule: Rule, orbits: Orbits) -> Iterator[tuple[Orbits, Numbers]]:
    """The rule's orbits and values under each larger group that it turns out to have, the largest first."""
    for group in sorted(orbits.element.groups, key=lambda group: -group.order):
        larger = group is not orbits.group and group.includes(orbits.group)
        if larger and (found := _recovered(replace(rule, symmetry=group.name, orbits=None))) is not None:
            yield found, rationals(packed(found.rows))


def starts(rule: Rule, system: ExactSystem, values: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Values to try, each with the coordinates to hold at zero.

    A node that is on the boundary as far as the rule's digits tell stays on it, if any exact rule allows.
    """
    if rule.precise is not None:
        unit = max(10.0 ** (1 - rule.precise.digits), 1e-300)
    else:
        unit = DOUBLE_SLACK + rounding_of(rule).coordinate * rule.dimension / 2
    on_boundary = np.abs(doubles(values[:, : system.width])) <= unit
    if on_boundary.any():
        yield system.settled(values, on_boundary), on_boundary
    nothing = np.zeros_like(on_boundary)
    yield system.settled(values, nothing), nothing


def _recovered(rule: Rule) -> Orbits | None:
    """In a table with a mistyped row, each orbit is what most of its nodes agree on."""
    # With no symmetry there is nothing to recover, and the nodes keep their order and their digits.
    if group_of(rule).order == 1 or (orbits := recover_orbits(rule)) is None:
        return None
    # An exact rule that only looks symmetric must stay as it is.
    nodes = orbits.expand()
    as_orbits = moment_errors(orbits.element, nodes.coordinates, nodes.weights, rule.degree)
    if (error := as_orbits.max() - 1e-13) <= 0:
        return orbits
    return (
        orbits
        if error <= 30 * moment_errors(orbits.element, *stored_nodes(rule), rule.degree).max()
        else None
    )


def _check_size(group: Group, degree: int, orbits: int) -> None:
    element = group.element
    if (moments := equations(group, degree)) > MAX_MOMENTS:
        symmetry = "without symmetry" if group.order == 1 else f"with symmetry {group.name}"
        raise InputError(
            f"a rule {symmetry} can be refined up to {MAX_MOMENTS:,} moments, "
            f"and a {element.name} rule of degree {degree} has {moments:,}"
        )
    if (unknowns := (element.dimension + 1) * orbits) > MAX_UNKNOWNS:
        raise InputError(
            f"a rule can be refined up to {MAX_UNKNOWNS:,} unknowns, and this has at least {unknowns:,}"
        )
