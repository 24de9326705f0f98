"""Mesh files, through meshio, and the groups of cells that they name."""

from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.errors import InputError

_PHYSICAL, _ENTITY = "gmsh:physical", "gmsh:geometrical"
Masks = list[NDArray[np.bool_]]


def read_mesh(path: Path) -> Any:
    try:
        import meshio
    except ImportError:
        raise InputError("reading a mesh file needs meshio, which is quadgen's extra `mesh`") from None
    # meshio parses these cells, and then fails for want of their dimension.
    meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
    said = StringIO()
    try:
        # It prints its complaints, and exits if no reader takes the file.
        with redirect_stdout(said), redirect_stderr(said):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:
        cause = said.getvalue() if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
        if _PHYSICAL in cause:
            cause = "only some of its cells are in physical groups, so save it without Mesh.SaveAll"
        raise InputError(f"meshio cannot read {path}: {' '.join(cause.split())}") from None
    if "cannot handle" in (warnings := " ".join(said.getvalue().split())):
        raise InputError(f"meshio would leave out some cells of {path}: {warnings}")
    if "gmsh:bounding_entities" in mesh.cell_sets:
        _name_every_group(mesh, path)
    return mesh


def _name_every_group(mesh: Any, path: Path) -> None:
    """Of a Gmsh 4.1 entity's physical groups, meshio keeps only the first and those with names."""
    from meshio.gmsh import _gmsh41, main

    with path.open("rb") as file:
        if b"$MeshFormat" not in map(bytes.strip, file):
            return
        _, size, is_ascii = main._read_header(file)
        if b"$Entities" not in map(bytes.strip, file):
            return
        tags, _ = _gmsh41._read_entities(file, is_ascii, size)
    blocks = zip(mesh.cells, mesh.cell_data[_ENTITY], strict=True)
    own = [(len(block), set(map(abs, tags[block.dim][entities[0]]))) for block, entities in blocks]
    for tag in set().union(*(each for _, each in own)):
        mesh.cell_sets[f"{_PHYSICAL}:{tag}"] = [range(count if tag in each else 0) for count, each in own]


def group_masks(mesh: Any, group: str | int) -> Masks:
    """For each of the mesh's blocks, which cells are in the group with this name or Gmsh number."""
    if isinstance(group, bool) or not isinstance(group, str | Integral):
        raise InputError(f"the group must be a name or a number, not {group!r}")
    physical = mesh.cell_data.get(_PHYSICAL, [])
    named = {name: pair for name, pair in mesh.field_data.items() if physical and np.shape(pair) == (2,)}
    tag, dimension = named.get(group, (group, None))
    masks = [np.zeros(len(block), bool) for block in mesh.cells]
    if sets := mesh.cell_sets.get(f"{_PHYSICAL}:{tag}") or mesh.cell_sets.get(group):
        for mask, members in zip(masks, sets, strict=False):
            mask[np.asarray([] if members is None else members, int)] = True
    elif physical and not isinstance(tag, str):
        masks = [np.ravel(tags) == tag for tags in physical]
    masks = [mask & (dimension in (None, block.dim)) for mask, block in zip(masks, mesh.cells, strict=True)]
    if not any(mask.any() for mask in masks):
        names = {*named, *(name for name in mesh.cell_sets if not name.startswith("gmsh:"))}
        numbers = {int(tag) for tags in physical for tag in np.unique(tags)} - {0}
        known = ", ".join([*map(repr, sorted(names)), *map(str, sorted(numbers))]) or "none"
        raise InputError(f"the mesh has no cells in a group {group!r}: its groups are {known}")
    return masks


def may_repeat_cells(mesh: Any) -> bool:
    """Gmsh's format 2 lists a cell once for each physical group that it is in."""
    return _PHYSICAL in mesh.cell_data and "gmsh:bounding_entities" not in mesh.cell_sets
