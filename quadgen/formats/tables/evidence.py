"""What a table's moments up to degree 2 say of one reading of it.

Let z be an orthonormal basis of the linear functions. Then Σ w z zᵀ is the identity times the weights' sum
if the nodes are exact to degree 2. A lost or repeated row changes it by a matrix of rank 1, so its other
eigenvalues still show that the reading is right.
"""

from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quadgen.formats.tables.reference import Reference
from quadgen.support.arrays import Floats

# A slip in a weight explains a sum this far from a convention.
_SUM_SLIP = 0.12


class Evidence(IntEnum):
    """From the strongest down."""

    QUADRATICS_HOLD = 0
    LINEARS_HOLD = 1
    # In one number, in one row, or in the weights' scale.
    ONE_FAULT = 2
    # Spreading a row's weight over its orbit would also hide a wrong sign in a table of nodes.
    SPREAD_HOLDS = 3
    NONE = 4


class MomentFit(NamedTuple):
    """`convention` is the sum that the weights were meant to have.

    Whatever their scale, `misfit` is the quadratics' error and `offset` the centroid's, and `spread` is the
    least share of the element's variance that the nodes have in any direction.
    """

    evidence: Evidence = Evidence.NONE
    misfit: float = np.inf
    offset: float = np.inf
    spread: float = 0.0
    convention: Fraction | None = None
    sum_holds: bool = False


def fit(
    moments: Floats, reference: Reference, sums: tuple[Fraction, ...], noise: float, near: float
) -> MomentFit:
    """`moments` is Σ w (1, x)(1, x)ᵀ. Rounding explains errors of `noise`, and no chance gets `near`."""
    moments = reference.whitening @ moments @ reference.whitening.T
    total, conventions = float(moments[0, 0]), (*reference.conventions, *sums)
    if not 1e-100 < total < 1e100:
        return MomentFit()
    spectrum = np.linalg.eigvalsh(moments)
    misfit = float(np.abs(spectrum / total - 1).max())
    nearest = min(conventions, key=lambda option: abs(total / float(option) - 1))
    excess = abs(total / float(nearest) - 1)
    evidence, convention = Evidence.NONE, nearest if excess < _SUM_SLIP else None
    moved = {option: int((np.abs(spectrum / float(option) - 1) > noise).sum()) for option in conventions}
    if max(misfit, excess) < max(near, noise):
        evidence = Evidence.QUADRATICS_HOLD
    elif misfit < noise:
        evidence = Evidence.ONE_FAULT
    elif excess > noise and moved[meant := min(moved, key=moved.__getitem__)] == 1:
        evidence, convention = Evidence.ONE_FAULT, meant
    offset = float(np.linalg.norm(moments[0, 1:])) / total
    return MomentFit(evidence, misfit, offset, float(spectrum[0]) / total, convention, excess < noise)
