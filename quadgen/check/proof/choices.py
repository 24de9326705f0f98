"""What a proof may choose: the group, the orbits and the equations. A wrong choice only makes it fail."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from quadgen.check.moments import axis_products
from quadgen.check.proof.family import Pattern, pattern_images
from quadgen.check.proof.polynomials import Domain, invariant_count
from quadgen.elements import frames
from quadgen.elements.grouping import partners
from quadgen.elements.nodes import Nodes
from quadgen.elements.permutations import Permutation, image
from quadgen.support.arrays import Floats, Ints

# For each symmetry g, the number of the node at p[g], for each node p.
NodeImages = dict[Permutation, Ints]


class Given(NamedTuple):
    """Where a proof starts. Two printings of a coordinate, or of a weight, differ by at most its slack."""

    nodes: Nodes
    slack: float
    weight_slack: Floats

    @property
    def on_facets(self) -> NDArray[np.bool_]:
        """Which coordinates are zero, as far as their digits tell."""
        return np.asarray(np.abs(self.nodes.coordinates.astype(float)) <= self.slack)

    @property
    def farthest_move(self) -> float:
        """An exact rule further away than this would be another rule."""
        return 1e-4 + 30 * max(self.slack, float(self.weight_slack.max()))


def symmetries_held(domain: Domain, given: Given) -> NodeImages:
    points, shares = given.nodes.coordinates.astype(float), given.nodes.weights.astype(float)
    held = {}
    for g in domain.symmetries:
        found = partners(points[:, g], points, given.slack)
        moved, reweighted = np.abs(points[:, g] - points[found]), np.abs(shares - shares[found])
        if moved.max() <= given.slack and (reweighted <= given.weight_slack).all():
            held[g] = found
    return held


def orbits_of(images: NodeImages, pinned: NDArray[np.bool_]) -> tuple[list[Pattern], list[list[int]]]:
    """Each orbit's pattern, that of its first node, and its nodes in the order of `pattern_images`."""
    group, table = tuple(images), np.array(list(images.values()))
    permutations = np.array(group)
    patterns, members = [], []
    for node in np.unique(table.min(axis=0)):
        firsts = permutations[table[:, node] == node].min(axis=0)
        patterns.append(Pattern(tuple(firsts.tolist()), tuple(np.flatnonzero(pinned[node]).tolist())))
        members.append([int(images[g][node]) for g in pattern_images(group, patterns[-1]).values()])
    return patterns, members


@lru_cache(maxsize=8)
def independent_polynomials(domain: Domain, group: tuple[Permutation, ...], degree: int) -> Ints:
    """The degrees, by axis, of orthonormal polynomials whose means over the group are far from dependent."""
    rows = [row for row in product(range(degree + 1), repeat=len(domain.axes)) if sum(row) <= degree]
    # In the order of `axis_products`.
    degrees = np.array(rows)[np.lexsort(np.cumsum(rows, axis=1).T)]
    mirrors, even = domain.mirrors(group), domain.is_even(group, degrees)
    if len(mirrors) == len(group):
        return np.asarray(degrees[even])

    counts = np.diff([0, *(invariant_count(domain.element, group, n) for n in range(degree + 1))])
    points = _scattered(domain, 2 * counts.max() + 10)
    means = np.zeros((even.sum(), len(points)))
    for g in {min(image(g, h) for h in mirrors) for g in group}:
        means += np.concatenate(axis_products(domain.axes, points[:, g], np.ones(len(points)), degree))[even]
    degrees, chosen = degrees[even], []
    for n in np.flatnonzero(counts):
        (own,) = np.nonzero(degrees.sum(axis=1) == n)
        # Points near a corner have values so large that they would drown the others.
        values = means[own, : 2 * counts[n] + 10]
        span = np.linalg.svd(values / np.linalg.norm(values, axis=0), full_matrices=False)[0][:, : counts[n]]
        chosen += list(own[qr(span.T, mode="r", pivoting=True)[1][: counts[n]]])
    return np.asarray(degrees[np.sort(chosen)])


def _scattered(domain: Domain, count: int) -> Floats:
    """Points that crowd towards the boundary, as the polynomials' zeros do."""
    random = np.random.default_rng(0)
    slacks = np.hstack([random.dirichlet([0.5] * size, count) for size in domain.element.factors])
    return frames.from_slacks(domain.element, slacks)
