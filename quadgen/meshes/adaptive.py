"""Integration over a mesh to a tolerance. Each round refines the regions with the largest errors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.errors import InputError, ToleranceError
from quadgen.meshes.blocks import cells_of, point_in_words
from quadgen.meshes.estimates import LEAST_ERROR
from quadgen.meshes.refinement import can_improve, successors, whole_cells
from quadgen.meshes.regions import Regions, pooled
from quadgen.meshes.sampler import BudgetSpent, Sampler
from quadgen.progress import Progress, ProgressCallback
from quadgen.quadrature.integrate import check_integrand
from quadgen.support.arrays import Floats

_BUDGET, _BUDGET_PER_CELL = 10**7, 2000
# Without `atol`, as shares of the integral of |f|: the error that always suffices, and that of a zero.
_FLOOR, _ZERO = 8 * LEAST_ERROR, 1e-10


@dataclass(frozen=True, eq=False)
class Integral:
    """`value` and `error` have the shape of one value of f. `per_cell` has a row for each cell."""

    value: Any
    error: Any
    evaluations: int
    per_cell: NDArray[Any] = field(repr=False)


def integrate(
    f: Callable[..., ArrayLike],
    mesh: Any,
    *,
    rtol: float = 1e-8,
    atol: float | None = None,
    group: str | int | None = None,
    dimension: int | None = None,
    with_cells: bool = False,
    max_evaluations: int | None = None,
    progress: ProgressCallback | None = None,
) -> Integral:
    """The integral of `f` over a mesh, with an estimated error of at most max(atol, rtol × |value|).

    `mesh` is a file that meshio reads, a `meshio.Mesh`, or a dict such as `{"tet": points[cells]}`. Its cells
    of the highest dimension count, unless a physical `group` or a `dimension` selects others.
    `f` takes points of shape (m, D), and returns real or complex values of shape (m,) or (m, ...).
    The tolerance holds for each component. With `with_cells`, the call is `f(x, cells, reference)`: each
    point's cell number, and its coordinates in that cell's unit frame.
    Without `atol`, an error at the rounding of the integral of |f| suffices, so an integral of zero ends.
    Past `max_evaluations`, by default 10 million and 2,000 a cell, it raises ToleranceError.
    """
    check_integrand(f)
    for name, number in ("rtol", rtol), ("atol", atol), ("max_evaluations", max_evaluations):
        if (number is not None or name == "rtol") and not (isinstance(number, Real) and 0 <= number < np.inf):
            raise InputError(f"{name} must be a finite number, 0 or more, not {number!r}")
    blocks, count = cells_of(mesh, group, dimension)
    cells = sum(len(block.nodes) for block in blocks)
    budget = _BUDGET + _BUDGET_PER_CELL * cells if max_evaluations is None else int(max_evaluations)
    sampler = Sampler(f, with_cells, budget)
    try:
        batches = [batch for block in blocks for batch in whole_cells(sampler, block, cells)]
    except BudgetSpent:
        raise InputError(f"max_evaluations={budget} is too few for a first estimate on this mesh") from None
    while True:
        value, mass, error = _totals(batches)
        tolerance = np.maximum(rtol * np.abs(value), min(rtol, _FLOOR) * mass if atol is None else atol)
        if atol is None:
            tolerance = np.where(
                np.abs(value) <= error, np.maximum(tolerance, min(rtol, _ZERO) * mass), tolerance
            )
        if progress is not None:
            progress(Progress("integrating", float(error.max()), sampler.evaluations))
        if (error <= tolerance).all():
            return _result(batches, sampler, count, value, error)
        # A tolerance of zero would hide which regions are the worst.
        scale = np.maximum(tolerance, np.maximum(error * 1e-30, 1e-300))
        try:
            improved = _improved(sampler, batches, error / scale, scale)
            cause = "in double precision"
        except BudgetSpent:
            improved, cause = None, f"within {budget:,} evaluations"
        if improved is None:
            raise _missed(batches, _result(batches, sampler, count, value, error), tolerance, scale, cause)
        batches = improved


def _totals(batches: list[Regions]) -> list[NDArray[Any]]:
    """Value, mass and error. NumPy sums pairwise only along a contiguous axis."""
    fields = zip(*(batch.estimates[:3] for batch in batches), strict=True)
    return [np.ascontiguousarray(np.concatenate(each).T).sum(axis=1) for each in fields]


def _improved(
    sampler: Sampler, batches: list[Regions], excess: Floats, scale: Floats
) -> list[Regions] | None:
    """The next round's regions, or None if most of the error lies where nothing can be done about it."""
    # Components within their tolerance ask for nothing.
    urges = [batch.estimates.error * can_improve(batch) * ((excess > 1) / scale) for batch in batches]
    worst = [each.max(axis=1) for each in urges]
    ordered = np.sort(np.concatenate(worst))
    running = ordered.cumsum()
    stuck = max(0, excess.max() - running[-1])
    if running[-1] <= (stuck if stuck >= 1 else 0):
        return None
    # Leave the smallest, which together take half of what the tolerance has to spare.
    spared = min(max((1 - stuck) / 2, running[-1] * 1e-3), running[-1] / 2)
    least = ordered[min(running.searchsorted(spared, "right"), len(ordered) - 1)]
    after = []
    for batch, urge, own in zip(batches, urges, worst, strict=True):
        is_chosen = own >= least
        if not is_chosen.all():
            after.append(batch.at(~is_chosen))
        if is_chosen.any():
            after += successors(sampler, batch.at(is_chosen), urge[is_chosen])
    return pooled(after)


def _result(
    batches: list[Regions], sampler: Sampler, count: int, value: NDArray[Any], error: Floats
) -> Integral:
    per_cell, shape = np.zeros((count, len(value)), value.dtype), sampler.shape or ()
    for footing, places, estimates in batches:
        np.add.at(per_cell, footing.block.numbers[places.rows], estimates.value)
    total, bound = (each.reshape(shape) if shape else each.item() for each in (value, error))
    return Integral(total, bound, sampler.evaluations, per_cell.reshape(count, *shape))


def _missed(
    batches: list[Regions], best: Integral, tolerance: Floats, scale: Floats, cause: str
) -> ToleranceError:
    component = int((np.ravel(best.error) / scale).argmax())
    footing, places, estimates = max(batches, key=lambda batch: batch.estimates.error[:, component].max())
    worst = places.at([estimates.error[:, component].argmax()])
    rung = footing.ladder.rung(0)
    centre = np.average(rung.points[: len(rung.weights)], axis=0, weights=rung.weights)
    point = footing.block.place(worst.rows, worst.mapped(centre[None]))[0][0, 0]
    cell, value, error = int(footing.block.numbers[worst.rows[0]]), np.ravel(best.value), np.ravel(best.error)
    index = ", ".join(map(str, np.unravel_index(component, np.shape(best.value))))
    advice = "cut the mesh along any jump, kink or singularity there, or ask for less"
    if abs(value[component]) <= error[component]:
        advice = f"if the integral may be zero, give atol; or else {advice}"
    return ToleranceError(
        f"the tolerance {tolerance[component]:.1e} was not reached {cause}: "
        f"{f'component [{index}]' if index else 'the integral'} is {value[component]:.15g} "
        f"± {error[component]:.1e}, and the largest error is in cell {cell}, near {point_in_words(point)}; "
        + advice,
        best,
        cell,
        point,
    )
