"""How well a polynomial fits a rule's values, and whether it foretells the value beside each vertex."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.support.arrays import Floats

# A remainder below this share of the values is rounding.
_NOISE = 32 * np.finfo(float).eps
# A probe has found something if it misses the fit by this many times the usual.
_SURPRISE = 6
# Its vertex is a suspect if it misses by this many times as much as any other.
_STANDS_OUT = 3
# The share of a region that may lie between a probe and the nodes.
_UNSEEN = 0.1


class PolynomialFit(NamedTuple):
    """`remainder` is the root mean square of what the polynomial leaves, times the volume.

    `decay` is the factor by which a degree shrinks it. That is a mean over two degrees, since a symmetric
    function lacks every other one, and `last_decay` leans towards that of the last degree, if it is slower.
    `unseen` is the error that the probes suggest, and `culprit` the vertex whose probe stands out, or −1.
    """

    remainder: Floats
    decay: Floats
    last_decay: Floats
    unseen: Floats
    culprit: NDArray[np.int8]


class NullRules(NamedTuple):
    """`matrix @ values` holds orthonormal components, and then each probe's miss over its usual size.

    `tails @ squares` is what remains beside the polynomials of degree k − 2, k − 1 and k. `lead` is the
    number of degrees by which the rule is ahead of k.
    """

    matrix: Floats
    tails: Floats
    lead: int
    usual_miss: float

    def fit(self, values: NDArray[Any], sizes: Floats, factors: Floats) -> PolynomialFit:
        """For rows of values, with the rule's sum of their absolute values. `factors` scale the results."""
        components, count = self.matrix @ values.T, self.tails.shape[1]
        squares = np.abs(components) if components.dtype.kind == "c" else components
        scales: Any = 1.0
        if not 1e-100 < sizes.min() <= sizes.max() < 1e100:
            # The squares would be lost. Where the nodes have only zeros, a probe may set the scale.
            scales = sizes + 1e-100 * np.abs(squares[count:]).max(axis=0).reshape(sizes.shape) + 1e-300
            squares /= np.ravel(scales)
        squares *= squares
        tails, misses = np.sqrt(self.tails @ squares[:count]).reshape(3, *sizes.shape), squares[count:]
        noise = _NOISE * sizes / scales
        coarse, middle, remainder = tails * (tails > noise)
        decay = np.sqrt(remainder / (coarse + 1e-300))
        last_decay = np.maximum(decay, np.sqrt(decay * remainder / (middle + 1e-300)))

        worst = misses.max(axis=0)
        is_large = misses > worst / _STANDS_OUT**2
        culprit = np.where(is_large.sum(axis=0) == 1, np.arange(len(misses)) @ is_large, -1).astype(np.int8)
        worst, scales = np.sqrt(worst).reshape(sizes.shape), scales * factors
        unseen = _UNSEEN * self.usual_miss * worst * (worst > _SURPRISE * (remainder + 2 * noise))
        return PolynomialFit(
            remainder * scales, decay, last_decay, unseen * scales, culprit.reshape(sizes.shape)
        )


def null_rules_of(variables: Floats, weights: Floats, degree: int) -> NullRules:
    """`variables` has a row for each node, and then for each probe."""
    shares = weights / weights.sum()
    count, roots = len(shares), np.sqrt(shares)[:, None]
    # Orthonormal polynomials, degree by degree (Stieltjes), at the nodes and the probes.
    basis = last = np.ones((len(variables), 1))
    ends = [1]
    while len(ends) <= degree // 2:
        raised = (variables[:, :, None] * last[:, None]).reshape(len(variables), -1)
        for _ in range(2):
            raised -= basis @ ((basis[:count].T * shares) @ raised[:count])
        _, sizes, directions = np.linalg.svd(roots * raised[:count], full_matrices=False)
        is_new = sizes > 1e-8
        last = raised @ directions[is_new].T / sizes[is_new]
        # What remains must be too much to vanish by chance.
        if count - ends[-1] - last.shape[1] < max(2, count / 4):
            break
        basis = np.hstack([basis, last])
        ends.append(basis.shape[1])
    components = roots * np.linalg.qr(roots * basis[:count], mode="complete").Q[:, ends[-3] :]
    usual_miss = np.linalg.norm(basis[count:], axis=1)
    misses = np.vstack([-(shares[:, None] * basis[:count]) @ basis[count:].T, np.eye(len(usual_miss))])
    matrix = np.hstack([np.pad(components, [(0, len(usual_miss)), (0, 0)]), misses / usual_miss])
    tails = np.arange(ends[-3], count)[:, None] >= ends[-3:]
    return NullRules(
        weights.sum() * matrix.T.copy(), tails.T.astype(float), degree + 1 - len(ends), usual_miss.max()
    )
