"""Balls that hold an exact rule, from the equations of its orbits."""

from collections.abc import Callable, Set
from dataclasses import replace
from functools import partial

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from quadgen.check.proof.choices import Given, NodeImages, independent_polynomials, orbits_of, symmetries_held
from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.facets import FacetEquations, JointEvaluation, facet_degrees
from quadgen.check.proof.family import NotProvedError, OrbitFamily
from quadgen.check.proof.kantorovich import SingularError, System, reach_of_zero
from quadgen.check.proof.newton import refined
from quadgen.check.proof.polynomials import Domain, invariant_count
from quadgen.elements.nodes import Nodes
from quadgen.elements.permutations import Permutation
from quadgen.kinds.request import Request
from quadgen.support.arithmetic import working_precision
from quadgen.support.arrays import Floats, Numbers

# Of the Jacobian, which is held some six times over.
MOST_ENTRIES = 40_000_000
# One that doubles find singular is tried again in balls, which is some hundred times slower.
MOST_ENTRIES_IN_BALLS, _EXTRA_BITS = 500_000, 192


def enclosed_by_orbits(
    domain: Domain, given: Given, request: Request, group: Set[Permutation], may_touch: bool
) -> Nodes:
    """A rule with at least this group, node for node as given. If nodes `may_touch` a face, they stay on it.

    The largest group that the nodes have comes first: it has the fewest equations, and if they are singular
    then so are those of its subgroups. The nodes have the extra weights that the request's kind has.
    """
    held = symmetries_held(domain, given)
    if not group <= held.keys():
        raise NotProvedError("the rule lacks the symmetry that it states")
    groups = [held] + [{g: held[g] for g in sorted(group)}] * (len(held) > len(group))
    on_face = given.on_facets
    pins = [on_face] * bool(may_touch and on_face.any()) + [np.zeros_like(on_face)]
    if request.reaches_boundary:
        pins = [on_face]
    reasons = []
    for images in groups:
        for pinned in pins:
            try:
                return _enclosed(domain, given, request, images, pinned)
            except NotProvedError as error:
                reasons.append(str(error))
    raise NotProvedError(reasons[0])


def _enclosed(
    domain: Domain, given: Given, request: Request, images: NodeImages, pinned: NDArray[np.bool_]
) -> Nodes:
    patterns, members = orbits_of(images, pinned)
    family, order = OrbitFamily(domain.element, tuple(images), patterns), np.concatenate(members)
    if family.sizes.sum() != len(pinned) or sorted(order) != list(range(len(pinned))):
        raise NotProvedError("the nodes do not fall into whole orbits")
    # A line's facet is a point, whose rule is that point, and has no equations.
    degree, on_facet = request.degree, facet_degrees(request) if domain.element.dimension > 1 else {}
    entries = _jacobian_entries(domain, family, degree, on_facet)
    polynomials = independent_polynomials(domain, family.group, degree)

    def solved(family: OrbitFamily, in_balls: bool) -> Nodes:
        found = _solved(Equations(domain, family, degree, polynomials), on_facet, given, members, in_balls)
        if domain.element.dimension == 1:
            ends = (found.coordinates == 0).astype(object) * arb(1)
            found = replace(found, extra=dict.fromkeys(request.extra_columns, ends))
        return found.taken(np.argsort(order))

    try:
        return solved(family, in_balls=False)
    except SingularError:
        if entries > MOST_ENTRIES_IN_BALLS:
            raise
    with working_precision(ctx.prec + _EXTRA_BITS):
        return solved(OrbitFamily(domain.element, family.group, patterns), in_balls=True)


def _solved(
    equations: Equations, on_facet: dict[str, int], given: Given, members: list[list[int]], in_balls: bool
) -> Nodes:
    def zero(at: Callable[[Numbers], System], start: Numbers, scales: Floats) -> Numbers:
        here, inverse = refined(at, start, scales, given.farthest_move, in_balls)
        return np.asarray(here.x + arb(0, reach_of_zero(here, inverse)))

    family, nodes = equations.family, given.nodes
    weights = np.array([nodes.weights[own].sum() for own in members])
    start = family.unknowns(nodes.coordinates[list(map(min, members))], weights)
    if not on_facet:
        return family.nodes(zero(partial(Evaluation, equations), start, family.scales()))
    facet = FacetEquations(equations, on_facet)
    totals = [nodes.extra[name][members[o], 0].sum().mid() for name in on_facet for o in facet.touching]
    scales = np.r_[family.scales(), np.tile(facet.family.sizes, len(on_facet))]
    return facet.nodes(zero(partial(JointEvaluation, facet), np.r_[start, totals], scales))


def _jacobian_entries(domain: Domain, family: OrbitFamily, degree: int, on_facet: dict[str, int]) -> int:
    """Refuses a system that is too large, or that cannot have full rank."""
    unknowns, count = int(family.used.sum()), invariant_count(domain.element, family.group, degree)
    for needed in on_facet.values():
        shape = domain.element.facet_shape
        unknowns += sum(bool(pattern.zeros) for pattern in family.patterns)
        count += invariant_count(shape, shape.full.permutations, needed)
    if unknowns < count:
        raise NotProvedError(f"it has fewer unknowns than equations, {unknowns} for {count}")
    if unknowns * count > MOST_ENTRIES:
        raise NotProvedError(
            f"{unknowns:,} unknowns × {count:,} equations is above the limit of {MOST_ENTRIES:,}"
        )
    return unknowns * count
