"""The summation-by-parts operator of a rule on a simplex, and the test that it sees every mode."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, count
from math import comb, pi

import numpy as np

from quadgen.elements.grouping import partners
from quadgen.elements.nodes import Nodes
from quadgen.schemes.simplex_basis import basis_at, basis_degrees, basis_slope, basis_slopes
from quadgen.support.arrays import Floats, Ints

# Of a dense operator. A hexahedron of order 15 has so many, and its D takes 400 MB.
MAX_NODES = 4096
# What a table's rounding may cost, relative to the largest value. Anything more is a fault of the rule.
ROUNDING = 1e-7
# A rule whose images differ by no more than this is symmetric to the last digits of a double.
_MIRRORED = 1e-14

# The interpolant has so many polynomials for each node. With 2 the spectral radius is erratic.
_OVERSAMPLING = 4
# Its part of degree k costs (1 + k) to this power. With 2 the blind modes come back.
_SMOOTHNESS = 6
# Keeps the interpolant bounded where nodes crowd more than its degree can resolve.
_RIDGE = 1e-7
_NODES_AT_ONCE = 128

# The lowest nonzero Neumann eigenvalue of the simplex with edges of 1, by dimension.
_LOWEST_EIGENVALUE = {1: pi**2, 2: 16 * pi**2 / 9, 3: 26.75}
# An operator must reach this share of it. One of order 1 is too coarse to come so near.
_EIGENVALUE_SHARE, _FIRST_ORDER_SHARE = 0.9, 0.1
_LEAST_SINGULAR_VALUE, _TILT = 0.1, 0.2


def facet_rules(rule: Nodes) -> Floats:
    """Facets × nodes. Each row sums to 1."""
    return np.asarray(rule.extra["facet_weights"].T)


def axis_mirrors(rule: Nodes) -> list[Ints] | None:
    """For each axis, the nodes' images when it trades places with the first. None unless the rule is kept.

    The derivative along that axis is then the first one's, with rows and columns in this order.
    """
    width, mirrors = rule.coordinates.shape[1], []
    for axis in range(1, width):
        turn = np.arange(width)
        turn[[1, axis]] = axis, 1
        image = rule.turned(turn)
        mirrors.append(partners(image.coordinates, rule.coordinates, ROUNDING))
        for name, own in rule.taken(mirrors[-1]).columns.items():
            if np.abs(own - image.columns[name]).max() > _MIRRORED * np.abs(own).max():
                return None
    return mirrors


def exact_derivatives(rule: Nodes, order: int) -> Floats | None:
    """d × nodes × nodes, in the unit frame: exact on P_order, with Q + Qᵀ = E. None if there are none."""
    if len(rule) < comb(order + rule.coordinates.shape[1] - 1, order):
        return None
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        matrices = _derivatives(rule, order)
        if _inexactness(rule, matrices, order) < ROUNDING:
            return matrices
    return None


def _derivatives(rule: Nodes, order: int) -> Floats:
    """Exactness fixes the skew part of H^½ D H^-½, except for its block on the complement of P_order.

    Left at zero, that would hide modes from a solver. So it comes from a smooth interpolant's derivative.
    """
    points, weights, on_facets = rule.coordinates, rule.weights, facet_rules(rule)
    dimension, roots = points.shape[1] - 1, np.sqrt(weights)[:, None]
    top = next(m for m in count(order) if comb(m + dimension, m) >= _OVERSAMPLING * len(points))
    values = roots * basis_at(points, top)
    low = comb(order + dimension, order)
    frame, triangle = np.linalg.qr(values[:, :low], mode="complete")
    exact, free, inverse = frame[:, :low], frame[:, low:], np.linalg.inv(triangle[:low])
    cheapness = ((1 + basis_degrees(dimension, top)[low:]) / (order + 2)) ** (-_SMOOTHNESS / 2)
    interpolants = cheapness[:, None] * _least_solutions(free.T @ values[:, low:] * cheapness)

    def free_block(axis: int) -> Floats:
        # A few nodes at a time, since all the slopes at once would be the largest array by far.
        parts = np.array_split(points, 1 + len(points) // _NODES_AT_ONCE)
        slopes = np.vstack([basis_slope(part, top, axis)[:, low:] @ interpolants for part in parts])
        return np.asarray(free @ ((roots * free).T @ slopes / 2) @ free.T)

    blocks: Iterator[Floats] = map(free_block, range(1, dimension + 1))
    if mirrors := axis_mirrors(rule):
        first = next(blocks)
        blocks = (first[np.ix_(mirror, mirror)] for mirror in mirrors)
    matrices = np.empty((dimension, len(points), len(points)))
    for axis, (own, block) in enumerate(zip(basis_slopes(points, order), blocks, strict=True), 1):
        # H⁻¹E/2. A facet's measure over the volume is d times the length of its coordinate's gradient.
        boundary = dimension * (on_facets[0] - on_facets[axis]) / weights / 2
        wanted = (roots * own - boundary[:, None] * values[:, :low]) @ inverse
        half = (wanted - exact @ (exact.T @ wanted) / 2) @ exact.T + block
        matrices[axis - 1] = (half - half.T) * roots.T / roots + np.diag(boundary)
    return matrices


def _inexactness(rule: Nodes, matrices: Floats, order: int) -> float:
    """The largest error in the derivative of a basis function, as a share of its largest derivative."""
    slopes = np.array([*basis_slopes(rule.coordinates, order)])[:, :, 1:]
    errors = matrices @ basis_at(rule.coordinates, order)[:, 1:] - slopes
    return float((np.abs(errors).max(axis=(0, 1)) / np.abs(slopes).max(axis=(0, 1))).max())


def is_blind(rule: Nodes, matrices: Floats, order: int) -> bool:
    """Whether diffusion, or steady upwind advection, on one cell has a mode that it barely sees."""
    dimension, roots = len(matrices), np.sqrt(rule.weights)
    scaled = matrices * roots[:, None] / roots
    # Gradients along the axes of the regular simplex, whose edges meet at 60°.
    regular = np.tensordot(np.linalg.inv(np.linalg.cholesky((np.eye(dimension) + 1) / 2)), scaled, 1)
    least = _LOWEST_EIGENVALUE[dimension] * (_EIGENVALUE_SHARE if order > 1 else _FIRST_ORDER_SHARE)
    # The last row sees the constants, which no derivative should.
    diffuses = _stretches_all(np.vstack([*regular, 2 * least**0.5 * roots]), least**0.5)
    return not (diffuses and _advects(rule, matrices, _TILT))


def is_blind_along_an_edge(rule: Nodes, matrices: Floats) -> bool:
    """For steady advection exactly along one. That asks more of the nodes than `is_blind` does."""
    # Its mirrors leave two kinds of edge: those along an axis, and those between two.
    edges = [(0, len(matrices)), (0, 1)] if axis_mirrors(rule) else None
    return not _advects(rule, matrices, 0.0, edges)


def crowds_a_mirror(rule: Nodes) -> bool:
    """Whether a symmetric rule is blind along an edge, whatever its operator.

    The mirror that halves the edge reverses the flow, so D takes even modes to odd ones. Of those that vanish
    on the inflow and outflow facets, one is lost if the mirror holds more nodes than the inflow facet does.
    """
    first, second, *others = rule.coordinates.T
    on_mirror = (np.abs(first - second) < ROUNDING) & (first > ROUNDING)
    on_inflow = (first < ROUNDING) & (second > ROUNDING)
    # The mirror through the edge splits the modes in two, and each part must have room.
    gaps = others[-1] - others[0]
    return any(
        (on_mirror & part).sum() > (on_inflow & part).sum() for part in (gaps > -ROUNDING, gaps > ROUNDING)
    )


def _advects(rule: Nodes, matrices: Floats, tilt: float, edges: list[tuple[int, int]] | None = None) -> bool:
    """Along these edges of the unit simplex, or all, once its vertices are moved by up to `tilt`.

    The least singular value is lowest near the edges' directions. The opposite flows give the adjoints.
    """
    dimension, roots = len(matrices), np.sqrt(rule.weights)
    corners = np.eye(dimension + 1, dimension)
    corners += tilt * np.sin(np.arange(corners.size) ** 2.0).reshape(corners.shape)
    lifts = dimension * facet_rules(rule) / rule.weights
    for start, end in corners[edges or list(combinations(range(dimension + 1), 2)), :]:
        velocity = (end - start) / np.linalg.norm(end - start)
        inflow = np.maximum([-velocity.sum(), *velocity], 0) @ lifts
        advection = np.tensordot(velocity, matrices, 1) * roots[:, None] / roots + np.diag(inflow)
        if not _stretches_all(advection, _LEAST_SINGULAR_VALUE):
            return False
    return True


def _least_solutions(matrix: Floats) -> Floats:
    """The pseudo-inverse of a wide matrix, by QR, which takes a fraction of the time of an SVD."""
    rows, columns = matrix.shape
    orthonormal, triangle = np.linalg.qr(np.vstack([matrix.T, _RIDGE * np.eye(rows)]))
    return np.asarray(orthonormal[:columns] @ np.linalg.inv(triangle).T)


def _stretches_all(matrix: Floats, least: float) -> bool:
    """Whether every singular value is above `least`."""
    try:
        return bool(
            np.isfinite(np.linalg.cholesky(matrix.T @ matrix - least**2 * np.eye(matrix.shape[1]))).all()
        )
    except np.linalg.LinAlgError:
        return False
