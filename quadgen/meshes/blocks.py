"""Any mesh that a user gives, as blocks of sound cells of one type each."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.meshes.files import group_masks, may_repeat_cells, read_mesh
from quadgen.quadrature.cells import CellType, affine_jacobians, jacobians, tangents_of
from quadgen.quadrature.integrate import cell_array, checked_type
from quadgen.quadrature.numbering import orders_by_count
from quadgen.support.arrays import Floats, Ints

_CHUNK_POINTS = 2**16
# A cell of high order has many shape functions at each point.
_CHUNK_FUNCTIONS = 2**19
_MANY_MAPS = 200


@dataclass(frozen=True, eq=False)
class CellBlock:
    """`nodes` has shape (cells, count, D). `numbers` count among the mesh's cells of this dimension."""

    cell_type: CellType
    nodes: NDArray[Any]
    numbers: Ints

    @property
    def element(self) -> Element:
        return self.cell_type.element

    def chunks(self, count: int, points: int) -> list[slice]:
        """Of `count` cells, or parts of cells, with so many points each."""
        step = max(1, min(_CHUNK_POINTS, _CHUNK_FUNCTIONS // self.cell_type.count) // points)
        return [slice(start, start + step) for start in range(0, count, step)]

    def place(self, rows: Ints | slice, points: Floats) -> tuple[Floats, Floats]:
        """The images of points of the unit frame, and the Jacobians there, which may have just one column.

        `points` has shape (m, d), or (rows, m, d) if each cell has its own.
        """
        if self._affine is not None:
            return affine_images(points, self._affine[0][rows]), self._affine[1][rows, None]
        nodes = self.nodes[rows].astype(np.float64, copy=False)
        origins = nodes[:, :1]
        offsets = nodes - origins
        values, gradients = self.cell_type.functions(points.reshape(-1, points.shape[-1]))
        if points.ndim == 2:
            return values @ offsets + origins, jacobians(tangents_of(gradients, offsets))
        by_cell = gradients.reshape(*gradients.shape[:2], *points.shape[:2]).swapaxes(1, 2)
        x = values.reshape(*points.shape[:2], -1) @ offsets + origins
        return x, jacobians((offsets.mT @ by_cell).swapaxes(1, 2))

    def resolution(self, rows: Ints, points: Floats) -> Floats:
        """The step in the unit frame that is lost in the rounding of the image of a point in each cell."""
        return np.asarray(np.finfo(float).eps * (self._remoteness[rows] + points.max(axis=1)))

    @cached_property
    def _remoteness(self) -> Floats:
        """Each cell's distance from the origin, over its size."""
        sizes = np.ptp(self.nodes, axis=1).max(axis=1).astype(np.float64)
        distances = np.abs(self.nodes[:, 0]).max(axis=1) / np.where(sizes > 0, sizes, np.inf)
        # A pyramid's shape functions are differences, so they lose digits even beside its first vertex.
        return np.asarray(distances + self.element.cone)

    @cached_property
    def _affine(self) -> tuple[Floats, Floats] | None:
        """If every cell is affine, to rounding: each one's origin and edges, and its Jacobian."""
        positions = self.cell_type.positions
        maps = self.nodes.take(self.cell_type.spanning, axis=1).astype(np.float64, copy=False)
        maps[:, 1:] -= maps[:, :1]
        for rows in [] if self.cell_type.is_affine else self.chunks(len(maps), len(positions)):
            misses = np.abs(positions @ maps[rows, 1:] - (self.nodes[rows] - maps[rows, :1])).max(axis=1)
            if (misses > 4 * np.finfo(float).eps * np.abs(maps[rows, 1:]).max(axis=1)).any():
                return None
        return maps, affine_jacobians(maps[:, 1:])


def affine_images(points: Floats, maps: Floats) -> Floats:
    """A map is an origin, then an edge for each axis. To add the origin to short rows would be slower."""
    padded = np.empty((*points.shape[:-2], maps.shape[1], points.shape[-2]))
    padded[..., 0, :], padded[..., 1:, :] = 1, points.mT
    count, _, space = maps.shape
    if points.ndim == 2 and count > _MANY_MAPS and space <= 3:
        # One large product, though mostly of zeros, is quicker than a small one for each map.
        spread = (padded[:, None, :, None] * np.eye(space)[:, None]).reshape(len(padded) * space, -1)
        return np.asarray(maps.reshape(count, -1) @ spread).reshape(count, -1, space)
    return padded.mT @ maps


class MeshCells(NamedTuple):
    """`count` includes the cells of this dimension that were not selected."""

    blocks: list[CellBlock]
    count: int  # type: ignore[assignment]


def cells_of(mesh: Any, group: str | int | None, dimension: int | None) -> MeshCells:
    if isinstance(mesh, str | PathLike):
        mesh = read_mesh(Path(mesh))
    if isinstance(mesh, Mapping):
        if group is not None:
            raise InputError("a dict of cells has no groups: give it just the cells that you want")
        return _from_dict(mesh, dimension)
    if not hasattr(mesh, "cell_sets"):
        raise InputError(
            'the mesh must be a file, a meshio.Mesh or a dict such as {"tet": points[cells]}, '
            f"not {type(mesh).__name__}"
        )
    return _from_meshio(mesh, group, dimension)


def _from_dict(mesh: Mapping[str, Any], dimension: int | None) -> MeshCells:
    arrays = []
    for name, vertices in mesh.items():
        nodes = cell_array(vertices, element := element_named(name))
        if len(nodes):
            arrays.append((element, nodes if nodes.ndim == 3 else nodes[np.newaxis]))
    dimension = _chosen({element.dimension for element, _ in arrays}, dimension)
    blocks, count = [], 0
    for element, nodes in arrays:
        if element.dimension == dimension:
            blocks.append(_checked(element, nodes, np.arange(count, count + len(nodes))))
            count += len(nodes)
    if len(widths := {block.nodes.shape[2] for block in blocks}) > 1:
        raise InputError(
            f"the vertices must all have as many coordinates, not {min(widths)} and {max(widths)}"
        )
    return MeshCells(blocks, count)


def _from_meshio(mesh: Any, group: str | int | None, dimension: int | None) -> MeshCells:
    masks = [np.ones(len(each), bool) for each in mesh.cells] if group is None else group_masks(mesh, group)
    present = {each.dim for each, mask in zip(mesh.cells, masks, strict=True) if mask.any()} - {0}
    if dimension is None and len(present) > 1 and not isinstance(group, str | None):
        raise InputError(
            f"there is a group {group} in each of the dimensions {sorted(present)}: give `dimension`"
        )
    dimension = _chosen(present, dimension)
    by_type, count = defaultdict(list), 0
    for each, mask in zip(mesh.cells, masks, strict=True):
        if each.dim == dimension:
            if mask.any():
                by_type[_element_of(each), each.data.shape[1]].append(
                    (each.data[mask], count + mask.nonzero()[0])
                )
            count += len(each)
    blocks = []
    for (element, _), parts in by_type.items():
        cells, numbers = map(np.concatenate, zip(*parts, strict=True))
        if cells.dtype.kind not in "iu" or cells.min() < 0 or cells.max() >= len(mesh.points):
            raise InputError(
                f"a {element.long_name} of the mesh refers to a point that the mesh does not have"
            )
        if may_repeat_cells(mesh):
            firsts = np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])
            cells, numbers = cells[firsts], numbers[firsts]
        blocks.append(_checked(element, cell_array(mesh.points[cells], element), numbers))
    return MeshCells(blocks, count)


def _element_of(block: Any) -> Element:
    try:
        element = element_named(block.type)
        if block.data.shape[1] in orders_by_count(element):
            return element
    except InputError:
        pass
    raise InputError(
        f"the mesh has cells of type {block.type}, which quadgen cannot map: it takes orders 1 and 2 of "
        "every element, and up to 10 on lines, triangles and tetrahedra"
    )


def _chosen(present: set[int], dimension: int | None) -> int:
    if not present:
        raise InputError("the mesh has no cells to integrate over")
    if dimension is not None and dimension not in sorted(present):
        known = " and ".join(map(str, sorted(present)))
        raise InputError(f"there are no cells of dimension {dimension!r}, only of dimension {known}")
    return max(present) if dimension is None else dimension


def _checked(element: Element, nodes: NDArray[Any], numbers: Ints) -> CellBlock:
    def name(row: int) -> str:
        return f"cell {numbers[row]} (a {element.long_name} with a vertex at {point_in_words(nodes[row, 0])})"

    return CellBlock(checked_type(element, nodes, name), nodes, numbers)


def point_in_words(point: NDArray[Any]) -> str:
    return f"({', '.join(f'{each:.10g}' for each in point)})"
