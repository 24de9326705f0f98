"""Calls of the integrand, counted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.errors import InputError
from quadgen.meshes.blocks import CellBlock, point_in_words
from quadgen.quadrature.integrate import integrand_values
from quadgen.support.arrays import Floats, Ints


class BudgetSpent(Exception):
    """The next evaluations would be more than the budget allows."""


@dataclass
class Sampler:
    """`shape` is that of one value of `f`, once it has been called."""

    f: Callable[..., ArrayLike]
    with_cells: bool
    budget: int
    evaluations: int = 0
    shape: tuple[int, ...] | None = None

    def afford(self, count: int) -> None:
        if self.evaluations + count > self.budget:
            raise BudgetSpent

    def values(self, block: CellBlock, rows: Ints, points: Floats) -> tuple[NDArray[Any], Floats]:
        """f times the Jacobian, as (rows, components, points), with a constant factor of each row apart."""
        x, jacobians = block.place(rows, points)
        more = []
        if self.with_cells:
            reference = np.broadcast_to(points, (*x.shape[:2], points.shape[-1]))
            more = [block.numbers[rows].repeat(x.shape[1]), np.array(reference).reshape(-1, points.shape[-1])]
        values = integrand_values(self._counted, x.reshape(-1, x.shape[2]), *more)
        if self.shape not in (None, values.shape[1:]) or not values.size:
            raise InputError(
                f"the integrand's values must all have one shape, with numbers in it, not {values.shape[1:]}"
            )
        self.shape = values.shape[1:]
        values = values.reshape(*x.shape[:2], -1).mT.astype(
            complex if values.dtype.kind == "c" else float, copy=False
        )
        if jacobians.shape[1] == 1:
            return values, jacobians
        with np.errstate(invalid="ignore"):
            return values * jacobians[:, None], np.ones((len(rows), 1))

    def _counted(self, x: Floats, *more: NDArray[Any]) -> ArrayLike:
        self.evaluations += len(x)
        return self.f(x, *more)


def refuse_non_finite(values: NDArray[Any], block: CellBlock, rows: Ints, points: Floats) -> None:
    if not np.isfinite(values).all():
        row, component, index = np.argwhere(~np.isfinite(values))[0]
        # Mapped again, since the integrand may have written to its argument.
        x, _ = block.place(rows[[row]], points if points.ndim == 2 else points[row])
        what = "infinite" if np.isinf(values[row, component, index]) else "NaN"
        raise InputError(
            f"the integrand is {what} at {point_in_words(x[0, index])}, in cell {block.numbers[rows[row]]}"
        )
