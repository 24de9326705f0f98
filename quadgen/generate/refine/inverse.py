"""The shortest step that removes a residual, so that spare unknowns stay where they are."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, lapack, svd

from quadgen.support.arrays import Floats

# Singular values this far below the largest are rounding error: the equations depend on each other.
_RANK_TOLERANCE = 1e-13
# JJᵀ squares the condition. Up to this one of J, each pass with its factor still gains four digits.
_CHOLESKY_CONDITION = 1e6
_PASSES = 3


class Inverse:
    """A Jacobian's pseudo-inverse: by Cholesky if the equations are well apart, else by the slower SVD."""

    def __init__(self, jacobian: Floats) -> None:
        self._jacobian = jacobian
        self._factored: tuple[float, Floats, float] | None = None

    @property
    def condition(self) -> float:
        _, estimate = self._cholesky(0.0)
        if estimate < _CHOLESKY_CONDITION:
            return estimate
        _, singular, _ = self._svd
        return float(singular[0] / singular[-1])

    def step(self, residual: Floats, damping: float = 0.0) -> Floats:
        factor, condition = self._cholesky(damping)
        if not condition < _CHOLESKY_CONDITION:
            left, singular, right = self._svd
            return np.asarray(-(residual @ left * singular / (singular**2 + damping**2)) @ right)
        step, remaining = np.zeros(self._jacobian.shape[1]), -residual
        for _ in range(_PASSES):
            multipliers = cho_solve((factor, False), remaining, check_finite=False)
            step += (part := multipliers @ self._jacobian)
            remaining = remaining - self._jacobian @ part - damping**2 * multipliers
        return step

    def _cholesky(self, damping: float) -> tuple[Floats, float]:
        """The factor of JJᵀ + damping², and an estimate of its condition, which is infinite if it failed."""
        equations, unknowns = self._jacobian.shape
        if unknowns < equations:
            return np.empty(0), np.inf
        if self._factored is None or self._factored[0] != damping:
            matrix = self._gram.copy(order="F")
            matrix[np.diag_indices(equations)] += damping**2
            largest = matrix.diagonal().max()
            factor, failed = lapack.dpotrf(matrix, overwrite_a=True)
            reciprocal = 0.0 if failed else lapack.dpocon(factor, largest)[0]
            self._factored = damping, factor, reciprocal**-0.5 if reciprocal > 0 else np.inf
        return self._factored[1:]

    @cached_property
    def _gram(self) -> Floats:
        return np.asarray(blas.dsyrk(1.0, self._jacobian.T, trans=True))

    @cached_property
    def _svd(self) -> tuple[Floats, Floats, Floats]:
        left, singular, right = svd(self._jacobian, full_matrices=False)
        kept = singular > _RANK_TOLERANCE * singular[0]
        return left[:, kept], singular[kept], right[kept]
