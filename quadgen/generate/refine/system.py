"""The moment equations that refinement solves: residuals to any precision, and their Jacobian in doubles."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import svd

from quadgen.arithmetic import Numbers
from quadgen.arrays import Floats, Ints
from quadgen.basis.symmetric import SymmetricBasis, symmetric_basis
from quadgen.generate.refine.residual import pkd_errors
from quadgen.quadrature import fractions

# Singular values this far below the largest are rounding error: the equations depend on each other.
_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Unknown i moves row `rows[i]` along `directions[i]`, in units of `scales[i]`.

    A direction holds integers, so that a step keeps equal coordinates equal, and their sum at 1, exactly.
    """

    rows: Ints
    directions: Ints
    scales: Floats

    def only(self, kept: Ints) -> "Unknowns":
        return Unknowns(self.rows[kept], self.directions[kept], self.scales[kept])

    def moved(self, values: Numbers, step: Floats, power: int = 0) -> Numbers:
        """`values` after a step of step·2^power."""
        lengths = fractions(step * self.scales) * fractions(2) ** power
        result = values.copy()
        np.add.at(result, self.rows, lengths[:, None] * self.directions.astype(object))
        return result


@dataclass(frozen=True, eq=False)
class MomentSystem:
    """Values are Fractions, a row for each orbit (or each node, unless `symmetric`): λ₀…λ_d, then the weight.

    Coordinates with the same label in a row are one number.
    """

    degree: int
    labels: Ints
    symmetric: bool

    @cached_property
    def basis(self) -> SymmetricBasis:
        basis = symmetric_basis(self.labels.shape[1] - 1, self.degree)
        return basis if self.symmetric else _keeping_every_product(basis)

    def unknowns(self, values: Numbers, pinned: Numbers | None = None) -> Unknowns:
        """Each weight, and each distinct coordinate not `pinned`, traded against the row's largest."""
        doubles = values.astype(float)
        least_weight = 1e-3 * np.abs(doubles[:, -1]).mean()
        found = []
        for row, (labels, (*point, weight)) in enumerate(zip(self.labels, doubles, strict=True)):
            found.append((row, [0] * len(point) + [1], abs(weight) + least_weight))
            largest = labels == labels[np.argmax(point)]
            for first in np.unique(labels, return_index=True)[1]:
                if largest[first] or (pinned is not None and pinned[row, first]):
                    continue
                group = labels == labels[first]
                spacing = np.sqrt(abs(point[first]) + (self.degree + 1) ** -2) / (self.degree + 1)
                found.append((row, [*(group * largest.sum() - largest * group.sum()), 0], spacing))
        return Unknowns(*map(np.array, zip(*found, strict=True)))

    def rough_residual(self, values: Numbers) -> Floats:
        doubles = values.astype(float)
        residual = self.basis.values(doubles[:, :-1]) @ doubles[:, -1]
        residual[0] -= 1
        return np.asarray(residual)

    def residual(self, values: Numbers, bits: int) -> tuple[Floats, int]:
        """A vector r and a power p, such that the residual is r·2ᵖ to within 2^-bits."""
        errors, power = pkd_errors(
            values[:, :-1], values[:, -1], self.degree, symmetric=self.symmetric, bits=bits
        )
        return _combined(self.basis, errors), power

    def jacobian(self, values: Numbers, unknowns: Unknowns) -> Floats:
        rows = values.astype(float)[unknowns.rows].T.copy()
        steps = (unknowns.directions.T * unknowns.scales).copy()
        return self.basis.derivatives(rows[:-1], steps[:-1], rows[-1], steps[-1])


class Inverse:
    """The pseudo-inverse of a Jacobian. Its steps are the shortest, so spare unknowns stay where they are."""

    def __init__(self, jacobian: Floats) -> None:
        left, singular, right = svd(jacobian, full_matrices=False)
        kept = singular > _RANK_TOLERANCE * singular[0]
        self._left, self._singular, self._right = left[:, kept], singular[kept], right[kept]
        self.condition = float(singular[0] / self._singular[-1])

    def step(self, residual: Floats, damping: float = 0.0) -> Floats:
        gains = self._singular / (self._singular**2 + damping**2)
        return np.asarray(-(residual @ self._left * gains) @ self._right)


def _keeping_every_product(basis: SymmetricBasis) -> SymmetricBasis:
    """The full PKD basis: the same levels, with no product combined or dropped."""
    counts = basis.counts.copy()
    for level in range(1, len(counts)):
        counts[level] = counts[level - 1].cumsum()
    blocks = np.concatenate([np.eye(size).ravel() for size in counts[1:].ravel().tolist()])
    return replace(basis, counts=counts, blocks=blocks, means=np.eye(1, int(counts[-1].sum()))[0])


def _combined(basis: SymmetricBasis, errors: Floats) -> Floats:
    """Errors on the PKD basis, combined as the basis combines its products.

    Doubles are enough here: what they round is the error, not the sums that cancelled to leave it.
    """
    table, used = errors[None], 0
    for below, above in zip(basis.counts, basis.counts[1:], strict=False):
        degrees = np.repeat(np.arange(len(below)), below)
        combined = []
        for k, kept in enumerate(above):
            rows = np.flatnonzero(degrees <= k)
            block = basis.blocks[used : used + kept * len(rows)].reshape(kept, len(rows))
            combined.append(np.tensordot(block, table[rows, k - degrees[rows]], axes=1))
            used += block.size
        table = np.concatenate(combined)
    return table
