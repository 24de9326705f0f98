"""Balls that hold an exact rule, from the equations of its orbits."""

from collections.abc import Set

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from quadgen.check.proof.choices import Given, Images, independent_polynomials, orbits_of, symmetries_held
from quadgen.check.proof.equations import Equations
from quadgen.check.proof.family import Family, Nodes, NotProvedError
from quadgen.check.proof.kantorovich import SingularError, reach_of_zero
from quadgen.check.proof.newton import refined
from quadgen.check.proof.polynomials import Domain, invariant_count
from quadgen.elements.permutations import Permutation
from quadgen.support.arithmetic import working_precision

# Of the Jacobian, which is held some six times over.
MOST_ENTRIES = 40_000_000
# One that doubles find singular is tried again in balls, which is some hundred times slower.
MOST_ENTRIES_IN_BALLS, _EXTRA_BITS = 500_000, 192


def by_orbits(domain: Domain, given: Given, degree: int, group: Set[Permutation], may_touch: bool) -> Nodes:
    """A rule with at least this group, node for node as given. If nodes `may_touch` a face, they stay on it.

    The largest group that the nodes have comes first: it has the fewest equations, and if they are singular
    then so are those of its subgroups.
    """
    held = symmetries_held(domain, given)
    if not group <= held.keys():
        raise NotProvedError("the rule lacks the symmetry that it states")
    groups = [held] + [{g: held[g] for g in sorted(group)}] * (len(held) > len(group))
    on_face = np.abs(given.nodes.coordinates.astype(float)) <= given.slack
    pins = [on_face] * bool(may_touch and on_face.any()) + [np.zeros_like(on_face)]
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
    unknowns, count = int(family.used.sum()), invariant_count(domain.element, family.group, degree)
    if unknowns < count:
        raise NotProvedError(f"it has fewer unknowns than equations, {unknowns} for {count}")
    if unknowns * count > MOST_ENTRIES:
        raise NotProvedError(
            f"{unknowns:,} unknowns × {count:,} equations is above the limit of {MOST_ENTRIES:,}"
        )

    polynomials = independent_polynomials(domain, family.group, degree)
    points, weights = given.nodes
    orbits = Nodes(points[list(map(min, members))], np.array([weights[own].sum() for own in members]))

    def solved(family: Family, in_balls: bool) -> Nodes:
        equations = Equations(domain, family, degree, polynomials)
        here, inverse = refined(equations, family.unknowns(orbits), given.leash, in_balls)
        found = family.nodes(here.x + arb(0, reach_of_zero(here, inverse)))
        return Nodes(*(values[np.argsort(order)] for values in found))

    try:
        return solved(family, in_balls=False)
    except SingularError:
        if unknowns * count > MOST_ENTRIES_IN_BALLS:
            raise
    with working_precision(ctx.prec + _EXTRA_BITS):
        return solved(Family(domain.element, family.group, kinds), in_balls=True)
