"""Integration over a mesh of cells, a chunk at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.quadrature.cells import CellType, affine_jacobians, cell_type_of, jacobians, tangents_of
from quadgen.quadrature.numbering import orders_by_count
from quadgen.quadrature.tangles import first_tangled
from quadgen.support.arrays import Floats, has_masked_entries

Integrand = Callable[[Floats], ArrayLike]

# Enough to hide Python's overhead, and few enough for the integrand's temporaries to stay in cache.
CHUNK_POINTS = 2**15


def fixed_integral(
    element: Element, points: Floats, weights: Floats, f: Integrand, vertices: ArrayLike, per_cell: bool
) -> Any:
    """`Rule.integrate`, for a rule's points and weights in the unit frame."""
    check_integrand(f)
    given = cell_array(vertices, element)
    mesh = given if given.ndim == 3 else given[np.newaxis]
    cell_type = checked_type(element, mesh, lambda index: f"cell {index}" if given.ndim == 3 else "the cell")
    functions = None if cell_type.is_affine else cell_type.functions(points)
    # An empty mesh still makes one call, which gives its zero the integrand's shape.
    starts = range(0, max(1, len(mesh)), max(1, CHUNK_POINTS // max(len(weights), cell_type.count)))

    def by_cell(x: Floats) -> NDArray[Any]:
        values = integrand_values(f, x.reshape(-1, x.shape[-1]))
        return values.reshape(*x.shape[:2], *values.shape[1:])

    def chunk(start: int) -> NDArray[Any]:
        nodes = mesh[start : start + starts.step].astype(np.float64)
        origins = nodes[:, :1]
        if functions is None:
            edges = nodes[:, 1:] - origins
            sums = np.tensordot(by_cell(points @ edges + origins), weights, axes=(1, 0))
            return np.asarray((sums.T * affine_jacobians(edges)).T)
        offsets = nodes - origins
        values = np.moveaxis(by_cell(functions.values @ offsets + origins), (0, 1), (-2, -1))
        terms = values * jacobians(tangents_of(functions.gradients, offsets))
        return np.moveaxis(np.asarray(terms @ weights), -1, 0)

    if per_cell and given.ndim == 3:
        return np.concatenate(list(map(chunk, starts)))
    return _pairwise_sum(chunk, starts)


def _pairwise_sum(chunk: Callable[[int], NDArray[Any]], starts: range) -> Any:
    """A running total would lose more digits the larger the mesh."""
    if len(starts) == 1:
        # NumPy sums pairwise only along a contiguous axis.
        return np.ascontiguousarray(np.moveaxis(chunk(starts[0]), 0, -1)).sum(axis=-1)
    half = len(starts) // 2
    return _pairwise_sum(chunk, starts[:half]) + _pairwise_sum(chunk, starts[half:])


def cell_array(vertices: ArrayLike, element: Element) -> NDArray[Any]:
    """The vertices in their own dtype: converting a whole mesh would copy it."""
    if has_masked_entries(vertices):
        raise InputError("some of the vertices are masked: leave their cells out")
    try:
        mesh = np.asarray(vertices)
    except ValueError:
        raise InputError("the vertices must be a rectangular array") from None
    (count, *curved), dimension = orders_by_count(element), element.dimension
    if mesh.ndim not in (2, 3) or mesh.shape[-2] not in (count, *curved) or mesh.shape[-1] < dimension:
        raise InputError(
            f"the vertices have shape {mesh.shape}, but a {element.name} rule needs ({count}, D) or "
            f"(cells, {count}, D): a vertex a row, with D >= {dimension} coordinates"
            + (f". A curved cell has one of {', '.join(map(str, curved))} nodes" if curved else "")
        )
    if mesh.dtype.kind not in "iuf":
        raise InputError(f"the vertices must be integers or floats, not {mesh.dtype}")
    return mesh


def checked_type(element: Element, mesh: NDArray[Any], name: Callable[[int], str]) -> CellType:
    """The type of cells that are all sound. `name` gives the words for the cell with an index."""
    step = CHUNK_POINTS // mesh.shape[1]
    for start in range(0, len(mesh), step):
        if not (is_finite := np.isfinite(mesh[start : start + step])).all():
            cell = name(start + int(is_finite.all(axis=(1, 2)).argmin()))
            raise InputError(f"the vertices of {cell} hold a NaN or an infinity")
    cell_type = cell_type_of(element, mesh)
    if (index := first_tangled(cell_type, mesh)) is None:
        return cell_type
    if cell_type.order > 1:
        raise InputError(
            f"{name(index)} is tangled, so its map folds over: it is curved too far, "
            f"or the nodes of this {element.long_name} are in neither Gmsh's order nor VTK's"
        )
    order = " ".join(f"({','.join(vertex)})" for vertex in element.vertices.split())
    raise InputError(
        f"{name(index)} is twisted or not convex, so its map folds over: "
        f"a {element.long_name}'s vertices go in Gmsh's order, as in {order}"
    )


def check_integrand(f: object) -> None:
    if not callable(f):
        raise InputError(f"the integrand must be a function, not {type(f).__name__}")


def integrand_values(f: Callable[..., ArrayLike], x: Floats, *more: NDArray[Any]) -> NDArray[Any]:
    """A row for each point. Further arguments of `f` have a row for each point too."""

    def at(rows: Any) -> ArrayLike:
        return f(x[rows], *(each[rows] for each in more))

    result = f(x, *more)
    try:
        values = np.asarray(result)
    except ValueError:
        raise InputError("the integrand's values must form a rectangular array, a row a point") from None
    if has_masked_entries(result):
        raise InputError(
            "the integrand returned masked values, which have no integral: say what they count as, "
            "as in values.filled(0)"
        )
    if values.dtype.kind not in "biufc":
        raise InputError(f"the integrand must return real or complex numbers, not {values.dtype}")
    if values.ndim == 0 and _is_constant(at, values):
        return np.full(len(x), values)
    # Where the count of points equals that of coordinates or components, a row could pass for a column.
    if len(x) in (x.shape[1], *values.shape[1:]):
        longer = np.arange(len(x) + 1) % len(x) if len(x) else slice(0)
        _check_rows(np.asarray(at(longer)), x[longer])
    _check_rows(values, x)
    return values


def _is_constant(at: Callable[[slice], ArrayLike], value: NDArray[Any]) -> bool:
    """One number for many points may be norm(x) without an axis, or be read from one row, as x[0, 0] is.

    A constant is the same for fewer points, and even for none, where a function that reads a row fails.
    """
    try:
        return all(np.array_equal(at(slice(count)), value, equal_nan=True) for count in (1, 0))
    except (IndexError, ValueError):
        return False


def _check_rows(values: NDArray[Any], x: Floats) -> None:
    if values.shape[:1] != (len(x),):
        raise InputError(
            f"the integrand returned shape {values.shape} for points of shape {x.shape}: it must return a "
            "row for each point (coordinates are x[:, 0], x[:, 1], ...; stack components with axis=-1)"
        )
