"""How strongly a table's moments up to degree 2 speak for one reading of it.

Let z be an orthonormal basis of the linear functions. Then Σ w z zᵀ is the identity times the weights' sum
if the nodes are exact to degree 2. A wrong weight, or a lost or repeated row, changes it by a matrix of
rank 1, and a wrong coordinate by one of rank 2. So its other eigenvalues still show that the reading is
right, however gross the slip.
"""

from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from quadgen.support.arrays import Floats

# Moments this near to their values all but hold.
_NEAR = 0.01
# A slip in a weight explains a sum this far from a convention.
_SUM_SLIP = 0.12


class Evidence(IntEnum):
    """From the strongest down."""

    QUADRATICS_HOLD = 0
    LINEARS_HOLD = 1
    # In one row, or in the weights' scale.
    ONE_FAULT = 2
    # Spreading a row's weight over its orbit would also hide a wrong sign in a table of nodes.
    ORBITS_HOLD = 3
    ORBITS_ROUGHLY = 4
    ROUGHLY = 5
    NONE = 6


class Fit(NamedTuple):
    """`convention` is the sum that the weights were meant to have. `misfit` ignores their scale."""

    evidence: Evidence
    misfit: float
    convention: Fraction | None
    sum_holds: bool


def fit(moments: Floats, conventions: Sequence[Fraction], noise: float, orbits: str = "") -> Fit:
    """`moments` is Σ w z zᵀ, and `noise` the error that rounding explains.

    `orbits` is set if the nodes were expanded from orbits, to whose weight the rows gave.
    """
    total = float(moments[0, 0])
    if not total > 1e-100:
        return Fit(Evidence.NONE, np.inf, None, False)
    spectrum = np.linalg.eigvalsh(moments)
    misfit = float(np.abs(spectrum / total - 1).max())
    offset = float(np.linalg.norm(moments[0, 1:])) / total
    nearest = min(conventions, key=lambda option: abs(total / float(option) - 1))
    excess = abs(total / float(nearest) - 1)
    sum_holds, all_but_hold = excess < noise, max(misfit, excess) < _NEAR
    convention = nearest if excess < _SUM_SLIP else None

    evidence = Evidence.NONE
    if orbits:
        # Symmetry alone makes most of these moments hold, so those left must do so well.
        if all_but_hold or misfit < noise:
            evidence = Evidence.QUADRATICS_HOLD if orbits == "node" and sum_holds else Evidence.ORBITS_HOLD
        elif (sum_holds and misfit < 0.2) or max(misfit, excess) < 3 * _NEAR:
            evidence = Evidence.ORBITS_ROUGHLY
        return Fit(evidence, misfit, convention, sum_holds)

    moved = {option: int((np.abs(spectrum / float(option) - 1) > noise).sum()) for option in conventions}
    meant = min(moved, key=moved.__getitem__)
    # Nodes that fill the element may miss its centroid by more than ones that huddle in a part of it.
    is_centred = offset < (0.5 if spectrum[0] > 0.25 * total else 0.1)
    # On an interval a wrong coordinate leaves no eigenvalue alone.
    one_coordinate = moved[nearest] <= 2 if len(spectrum) > 2 else misfit < 20 * _NEAR
    if all_but_hold:
        evidence = Evidence.QUADRATICS_HOLD
    elif sum_holds and offset < noise:
        evidence = Evidence.LINEARS_HOLD
    elif misfit < noise or (sum_holds and one_coordinate):
        evidence = Evidence.ONE_FAULT
    elif moved[meant] == 1:
        evidence, convention = Evidence.ONE_FAULT, meant
    elif (sum_holds and is_centred) or (offset < noise and misfit < 0.5) or max(misfit, excess) < 10 * _NEAR:
        evidence = Evidence.ROUGHLY
    return Fit(evidence, misfit, convention, sum_holds)
