"""The nodes of each facet in a standard order, and how they meet those of a neighbouring cell."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quadgen.elements import frames
from quadgen.elements.affine import unit_vertices
from quadgen.elements.grouping import clusters
from quadgen.elements.nodes import Nodes
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.schemes.sbp_operator import ROUNDING, facet_rules
from quadgen.support.arrays import Floats, Ints, Numbers, frozen

Turn = tuple[int, ...]
# The rotations and reflections of a facet with so many vertices.
_TURNS: dict[int, list[Turn]] = {
    count: [
        *dict.fromkeys(
            tuple((start + way * k) % count for k in range(count))
            for way, start in product((1, -1), range(count))
        )
    ]
    for count in range(1, 5)
}


class Facet(NamedTuple):
    """`shares` has a row for each node: how much of each vertex its position is."""

    vertices: Ints
    nodes: Ints
    shares: Floats
    weights: Floats


class Neighbours(NamedTuple):
    """`nodes` is cells × facets × facet nodes: where the node across stands in a flat cells × nodes array.

    On a facet that is `on_boundary`, cells × facets, it is the node itself.
    """

    nodes: Any
    on_boundary: Numbers


def ordered_facets(element: Element, rule: Nodes) -> list[Facet]:
    """A facet's vertices go round it from the lowest, towards the lower of the next two.

    Its nodes are sorted by their share of the first vertex, largest first, then of the second, and so on.
    """
    corners, facets = frames.to_coordinates(element, unit_vertices(element), "unit"), []
    for facet, weights in enumerate(facet_rules(rule)):
        vertices, nodes = np.flatnonzero(corners[:, facet] == 0), np.flatnonzero(weights)
        if len(vertices) == 4:
            far = int(np.abs(corners[vertices] - corners[vertices[0]]).sum(axis=1).argmax())
            vertices = np.insert(np.delete(vertices, far), 2, vertices[far])
        shares = np.where(corners[vertices] == 1, rule.coordinates[nodes, None], 1).prod(axis=2)
        order = np.argsort(clusters(-shares, ROUNDING))
        facets.append(Facet(vertices, nodes[order], shares[order], weights[nodes[order]]))
    return facets


def matching_permutations(facets: list[Facet]) -> dict[Turn, Ints]:
    """If vertex k of one facet is vertex turn[k] of another, node i is node permutations[turn][i].

    A prism's side has no quarter turn, unless its two directions have the same rule.
    """
    permutations: dict[Turn, Ints] = {}
    for count in dict.fromkeys(len(facet.vertices) for facet in facets):
        first, *others = (facet for facet in facets if len(facet.vertices) == count)
        turned = {turn: _matched(first, first, turn) for turn in _TURNS[count]}
        needed = (turn for turn in turned if count < 4 or turn[0] // 2 == turn[1] // 2)
        alike = (_matched(first, other, _TURNS[count][0]) is not None for other in others)
        if not all(alike) or any(turned[turn] is None for turn in needed):
            raise InputError(
                "this rule is not fully symmetric, so neighbouring cells do not share their nodes"
            )
        permutations |= {turn: frozen(own, np.int64) for turn, own in turned.items() if own is not None}
    return permutations


def neighbours_in(
    cells: ArrayLike, facets: list[Facet], permutations: dict[Turn, Ints], nodes: int
) -> Neighbours:
    mesh = _connectivity(cells, 1 + max(int(facet.vertices.max()) for facet in facets))
    firsts = nodes * np.arange(len(mesh))[:, None, None]
    across: dict[int, Ints] = {}
    on_boundary = np.ones((len(mesh), len(facets)), bool)
    for count in {len(facet.vertices) for facet in facets}:
        alike = [k for k, facet in enumerate(facets) if len(facet.vertices) == count]
        corners = mesh[:, [facets[k].vertices for k in alike]].reshape(-1, count)
        own = (firsts + np.array([facets[k].nodes for k in alike])).reshape(len(corners), -1)
        other = _partners(corners)
        turns = (corners[:, :, None] == corners[other, None]).argmax(axis=2)
        table = np.full((count,) * count + own.shape[1:], -1)
        for turn in (turn for turn in permutations if len(turn) == count):
            table[turn] = permutations[turn]
        if ((places := table[tuple(turns.T)]) < 0).any():
            one = int(places[:, 0].argmin())
            raise InputError(
                f"cells {one // len(alike)} and {other[one] // len(alike)} share a facet's vertices but not "
                "its nodes: one's vertices are not in Gmsh's order, or they are prisms whose axes cross"
            )
        found = np.take_along_axis(own[other], places, axis=1).reshape(len(mesh), len(alike), -1)
        across |= dict(zip(alike, found.swapaxes(0, 1), strict=True))
        on_boundary[:, alike] = (other == np.arange(len(other))).reshape(len(mesh), -1)
    return Neighbours(by_facet(facets, [across[k] for k in range(len(facets))], 1), on_boundary)


def by_facet(facets: list[Facet], arrays: list[Numbers], axis: int = 0) -> Any:
    """Stacked along a new axis. A prism's facets differ in shape, so its arrays stay a list."""
    return np.stack(arrays, axis) if len({len(facet.vertices) for facet in facets}) == 1 else arrays


def _matched(ours: Facet, theirs: Facet, turn: Turn) -> Ints | None:
    if ours.shares.shape != theirs.shares.shape:
        return None
    gaps = np.abs(ours.shares[:, None] - theirs.shares[:, turn]).max(axis=2)
    found = gaps.argmin(axis=1)
    misses = max(gaps.min(axis=1).max(), np.abs(ours.weights - theirs.weights[found]).max())
    return found if misses <= ROUNDING else None


def _connectivity(cells: ArrayLike, corners: int) -> Ints:
    wanted = (
        f"the cells must be whole numbers of shape (cells, {corners}), each cell's vertices in Gmsh's order"
    )
    try:
        mesh = np.asarray(cells)
    except ValueError:
        raise InputError(wanted) from None
    if mesh.dtype.kind not in "iu" or mesh.ndim != 2 or mesh.shape[1] != corners or not len(mesh):
        raise InputError(f"{wanted}, not {mesh.dtype} of shape {mesh.shape}")
    if (repeats := (np.diff(np.sort(mesh), axis=1) == 0).any(axis=1)).any():
        raise InputError(f"cell {repeats.argmax()} has a vertex twice")
    return mesh


def _partners(corners: Ints) -> Ints:
    """For each row, the other one with the same vertices, or else itself."""
    keys = np.sort(corners)
    order = np.lexsort(keys.T)
    same = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    if (thrice := same[1:] & same[:-1]).any():
        raise InputError(
            f"more than two cells share the facet with vertices {keys[order[thrice.argmax()]].tolist()}"
        )
    other = np.arange(len(corners))
    other[order[:-1][same]], other[order[1:][same]] = order[1:][same], order[:-1][same]
    return other
