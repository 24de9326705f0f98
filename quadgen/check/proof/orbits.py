"""Balls that hold an exact rule, from the equations of its orbits."""

from collections.abc import Callable, Set
from functools import partial

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from quadgen.check.proof.choices import Given, Images, independent_polynomials, orbits_of, symmetries_held
from quadgen.check.proof.equations import Equations, Evaluation
from quadgen.check.proof.facets import Facet, Joint, facet_degree
from quadgen.check.proof.family import Family, Nodes, NotProvedError
from quadgen.check.proof.kantorovich import SingularError, System, reach_of_zero
from quadgen.check.proof.newton import refined
from quadgen.check.proof.polynomials import Domain, invariant_count
from quadgen.elements.permutations import Permutation
from quadgen.support.arithmetic import working_precision
from quadgen.support.arrays import Floats, Numbers

# Of the Jacobian, which is held some six times over.
MOST_ENTRIES = 40_000_000
# One that doubles find singular is tried again in balls, which is some hundred times slower.
MOST_ENTRIES_IN_BALLS, _EXTRA_BITS = 500_000, 192


def by_orbits(domain: Domain, given: Given, degree: int, group: Set[Permutation], may_touch: bool) -> Nodes:
    """A rule with at least this group, node for node as given. If nodes `may_touch` a face, they stay on it.

    The largest group that the nodes have comes first: it has the fewest equations, and if they are singular
    then so are those of its subgroups. If the given nodes have facet weights, so do those returned.
    """
    held = symmetries_held(domain, given)
    if not group <= held.keys():
        raise NotProvedError("the rule lacks the symmetry that it states")
    groups = [held] + [{g: held[g] for g in sorted(group)}] * (len(held) > len(group))
    on_face = given.on_facets
    pins = [on_face] * bool(may_touch and on_face.any()) + [np.zeros_like(on_face)]
    if given.nodes.facet_weights is not None:
        pins = [on_face]
    reasons = []
    for images in groups:
        for pinned in pins:
            try:
                return _enclosed(domain, given, degree, images, pinned)
            except NotProvedError as error:
                reasons.append(str(error))
    raise NotProvedError(reasons[0])


def _enclosed(domain: Domain, given: Given, degree: int, images: Images, pinned: NDArray[np.bool_]) -> Nodes:
    kinds, members = orbits_of(images, pinned)
    family, order = Family(domain.element, tuple(images), kinds), np.concatenate(members)
    if family.sizes.sum() != len(pinned) or sorted(order) != list(range(len(pinned))):
        raise NotProvedError("the nodes do not fall into whole orbits")
    entries = _jacobian_entries(domain, family, degree, given.nodes.facet_weights is not None)
    polynomials = independent_polynomials(domain, family.group, degree)

    def solved(family: Family, in_balls: bool) -> Nodes:
        found = _solved(Equations(domain, family, degree, polynomials), given, members, in_balls)
        return found.taken(np.argsort(order))

    try:
        return solved(family, in_balls=False)
    except SingularError:
        if entries > MOST_ENTRIES_IN_BALLS:
            raise
    with working_precision(ctx.prec + _EXTRA_BITS):
        return solved(Family(domain.element, family.group, kinds), in_balls=True)


def _solved(equations: Equations, given: Given, members: list[list[int]], in_balls: bool) -> Nodes:
    def zero(at: Callable[[Numbers], System], start: Numbers, scales: Floats) -> Numbers:
        here, inverse = refined(at, start, scales, given.farthest_move, in_balls)
        return np.asarray(here.x + arb(0, reach_of_zero(here, inverse)))

    family, (points, weights, facet_weights) = equations.family, given.nodes
    start = family.unknowns(
        points[list(map(min, members))], np.array([weights[own].sum() for own in members])
    )
    if facet_weights is not None and equations.domain.element.dimension > 1:
        facet = Facet(equations)
        totals = [facet_weights[members[o], 0].sum().mid() for o in facet.touching]
        scales = np.r_[family.scales(), facet.equations.family.sizes]
        return facet.nodes(zero(partial(Joint, facet), np.r_[start, totals], scales))
    nodes = family.nodes(zero(partial(Evaluation, equations), start, family.scales()))
    if facet_weights is None:
        return nodes
    # A line's facet is a point, whose rule is that point.
    return nodes._replace(facet_weights=(nodes.coordinates == 0).astype(object) * arb(1))


def _jacobian_entries(domain: Domain, family: Family, degree: int, with_facets: bool) -> int:
    """Refuses a system that is too large, or that cannot have full rank."""
    unknowns, count = int(family.used.sum()), invariant_count(domain.element, family.group, degree)
    if with_facets and domain.element.dimension > 1:
        shape = domain.element.facet_shape
        unknowns += sum(bool(kind.zeros) for kind in family.kinds)
        count += invariant_count(shape, shape.full.permutations, facet_degree(degree))
    if unknowns < count:
        raise NotProvedError(f"it has fewer unknowns than equations, {unknowns} for {count}")
    if unknowns * count > MOST_ENTRIES:
        raise NotProvedError(
            f"{unknowns:,} unknowns × {count:,} equations is above the limit of {MOST_ENTRIES:,}"
        )
    return unknowns * count
