"""One degree's points and weights on a whole mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quadgen.catalogue.lookup import rule
from quadgen.elements.names import FULL
from quadgen.kinds.request import TOTAL
from quadgen.meshes.blocks import cells_of
from quadgen.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class MappedRule:
    """A row for each point, in the order of the cells. `reference` is in each cell's unit frame."""

    points: Floats
    weights: Floats
    cells: Ints
    reference: Floats


def on_mesh(
    mesh: Any,
    degree: int,
    *,
    group: str | int | None = None,
    dimension: int | None = None,
    symmetry: str | None = FULL,
    space: str = TOTAL,
) -> MappedRule:
    """The catalogue's rule of this degree on each cell, so that `weights @ f(points)` is the integral.

    `mesh`, `group` and `dimension` are as for `integrate`, and the rest as for `rule`.
    """
    blocks, count = cells_of(mesh, group, dimension)
    rules = [rule(block.element.name, degree, symmetry, space=space).to_frame("unit") for block in blocks]
    sizes = np.zeros(count, np.int64)
    for block, own in zip(blocks, rules, strict=True):
        sizes[block.numbers] = own.nodes
    starts, total = sizes.cumsum() - sizes, sizes.sum()
    points, reference = np.empty((total, blocks[0].nodes.shape[2])), np.empty((total, rules[0].dimension))
    weights = np.empty(total)
    for block, own in zip(blocks, rules, strict=True):
        for rows in block.chunks(len(block.nodes), own.nodes):
            places = starts[block.numbers[rows], None] + np.arange(own.nodes)
            points[places], jacobians = block.place(rows, own.points)
            weights[places], reference[places] = jacobians * own.weights, own.points
    return MappedRule(points, weights, np.repeat(np.arange(count), sizes), reference)
