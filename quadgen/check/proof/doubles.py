"""A-priori bounds for the two steps that are done in doubles.

An operation has a relative error below UNIT, in any rounding mode, or an absolute one below TINY. So
a sum of products, in any order, with at most k roundings on the way from any input to the result, is
wrong by at most kU/(1 − kU) times the sum of the products' sizes.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quadgen.support.arrays import Floats, Numbers

UNIT, TINY = 2.0**-52, 2.0**-1022
# Covers 1/(1 − kU), and the rounding of the bounds themselves, which only add and multiply positive
# numbers. It is enough for k up to 10¹¹.
SAFETY = 1.001


class Rounded(NamedTuple):
    """No value is larger than its size, or further from the true number than UNIT times its size."""

    values: Floats
    sizes: Floats


def rounded(chunks: Iterable[Numbers]) -> Rounded:
    """A matrix of balls, given some columns at a time."""
    parts, radii = [], []
    for balls in chunks:
        parts.append(balls.astype(float))
        # A sum's radius is at least that of each term.
        radii += [float(total.rad()) for total in balls.sum(axis=0)]
    values = np.hstack(parts)
    return Rounded(values, SAFETY * (np.abs(values) + (np.array(radii) + 2 * TINY) / UNIT))


def error_of_sums(sums: Floats, terms: Sequence[Sequence[Rounded]], copies: int) -> Floats:
    """Of adding up to `copies` products of each term's factors. `sums` is that, done with their sizes."""
    factors, additions = max(map(len, terms)), len(terms) + copies
    growth = np.max([np.prod([1 + factor.sizes.max() for factor in term]) for term in terms])
    underflow = 2 * factors * len(terms) * copies * TINY * growth
    # A factor is rounded once when it is made, and once when it is multiplied.
    return np.asarray(SAFETY * ((2 * factors + additions) * UNIT * sums + underflow))


def defect(matrix: Floats, errors: Floats, inverse: Floats) -> tuple[float, float]:
    """Bounds on the largest row sums of |I − AB| and of |B|, for every A within `errors` of the matrix."""
    product = matrix @ inverse
    product[np.diag_indices(len(product))] -= 1
    lengths, terms = np.abs(inverse).sum(axis=1), len(inverse)
    rows = np.abs(product).sum(axis=1) + errors @ lengths + terms * UNIT * (np.abs(matrix) @ lengths)
    # Above all that underflow can lose, even if tiny entries of any matrix are read as zero.
    underflow = 8 * matrix.size * TINY * (1 + lengths.max()) * (1 + np.abs(matrix).max() + errors.max())
    return float(SAFETY * rows.max() + underflow), float(SAFETY * lengths.max() + underflow)
