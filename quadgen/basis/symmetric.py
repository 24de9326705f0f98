"""An orthonormal basis of the symmetric polynomials on a simplex, built one vertex at a time.

With s = λ₀+…+λ_l and x = 2λ_l − s, level l multiplies each function of degree m from the level below by the
Jacobi polynomials sⁿ·pₙ(x/s). Those products are orthonormal, and symmetric in all but λ_l. Within each total
degree, the level keeps the combinations that are symmetric in λ_l too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import betaln

from quadgen.arrays import Floats, Ints
from quadgen.basis import kernels

# The Jacobi factors grow as binomials do, and overflow single precision a little past degree 90.
_SINGLE_DEGREES = 80


@dataclass(frozen=True, eq=False)
class SymmetricBasis:
    """`recurrence[l-1, m, n]` is (a, b, c) in pₙ = (ax + bs)·pₙ₋₁ − cs²·pₙ₋₂, with p₀ = a.

    `counts[l, k]` is the number of level l's functions of degree k, and `blocks` their combinations,
    flattened in that order. `means` holds each function's mean over the simplex.
    """

    recurrence: Floats
    counts: Ints
    blocks: Floats
    means: Floats

    @property
    def degrees(self) -> Ints:
        return np.repeat(np.arange(self.counts.shape[1]), self.counts[-1])

    def values(self, points: Floats) -> Floats:
        """Functions × points, for barycentric points of shape (n, d+1)."""
        return kernels.values(self.recurrence, self.counts, self.blocks, np.array(points.T, order="C"))

    def derivatives(
        self, points: Floats, directions: Floats, w: Floats, dw: Floats, single: bool = False
    ) -> Floats:
        """The change of w·φ, as functions × points. `points` and `directions` have shape (d+1, n)."""
        real = np.float32 if single else np.float64
        recurrence, blocks = self._single if single else (self.recurrence, self.blocks)
        at: Iterator[Floats] = (np.asarray(array, recurrence.dtype) for array in (points, directions, w, dw))
        return np.asarray(kernels.derivatives(recurrence, self.counts, blocks, *at), real)

    @cached_property
    def _single(self) -> tuple[Floats, Floats]:
        real = np.float32 if self.counts.shape[1] <= _SINGLE_DEGREES else np.float64
        return self.recurrence.astype(real), self.blocks.astype(real)


@lru_cache(maxsize=8)
def symmetric_basis(dimension: int, degree: int, exponent: float = 0.0) -> SymmetricBasis:
    """The basis up to `degree`, orthonormal for the measure of mass 1 with density ∝ Π λᵢ^exponent."""
    random = np.random.default_rng(0)
    recurrence = np.array([_recurrence(level, degree, exponent) for level in range(1, dimension + 1)])
    counts = _partition_counts(dimension, degree)
    basis = SymmetricBasis(recurrence, counts[:1], np.empty(0), np.ones(1))
    for level in range(1, dimension + 1):
        basis = _add_level(basis, counts[: level + 1], random)
    return basis


def _add_level(below: SymmetricBasis, counts: Ints, random: np.random.Generator) -> SymmetricBasis:
    level = len(counts) - 1
    recurrence, degrees = below.recurrence[level - 1], below.degrees
    # Dirichlet(½) is the density at which polynomials are best told apart.
    samples = random.dirichlet(np.full(level + 1, 0.5), 2 * len(degrees) + 30)
    both = np.concatenate([samples, samples[:, [*range(level - 1), level, level - 1]]])
    factors = below.values(both[:, :level])
    jacobi = _jacobi_values(recurrence, 2 * both[:, level] - 1)
    radial_means = _radial_means(recurrence, level)
    blocks, means = [], []
    for k, kept in enumerate(counts[level]):
        m = degrees[degrees <= k]
        plain, swapped = np.split(factors[: len(m)] * jacobi[m, k - m], 2, axis=1)
        asymmetry = ((plain - swapped) / np.linalg.norm(plain, axis=0))[:, : 2 * len(m) + 30]
        block = _null_space(asymmetry, kept) if k else np.ones((1, 1))
        blocks.append(block.ravel())
        means.append(block @ (below.means[: len(m)] * radial_means[m, k - m]))
    return SymmetricBasis(
        below.recurrence, counts, np.concatenate([below.blocks, *blocks]), np.concatenate(means)
    )


def _null_space(matrix: Floats, size: int) -> Floats:
    """Orthonormal rows that annihilate `matrix` from the left. There must be just `size` of them."""
    _, singular, rows = np.linalg.svd(np.linalg.qr(matrix.T, mode="r"))
    if np.count_nonzero(singular < 1e-8) != size:
        raise ArithmeticError("the symmetric functions found do not number the partitions of their degree")
    return np.asarray(rows[len(rows) - size :])


def _partition_counts(dimension: int, degree: int) -> Ints:
    """Entry (l, k) counts the partitions of k into parts 2…l+1: the new symmetric polynomials of degree k."""
    counts = np.zeros((dimension + 1, degree + 1), np.int64)
    counts[0, 0] = 1
    for level in range(1, dimension + 1):
        for k in range(degree + 1):
            counts[level, k] = counts[level - 1, k] + (counts[level, k - level - 1] if k > level else 0)
    return counts


def _recurrence(level: int, degree: int, exponent: float) -> Floats:
    """Orthonormal Jacobi polynomials for the weight (1−t)^α (1+t)^β, for each degree m of the level below."""
    m, n = np.ogrid[: degree + 1, 1 : degree + 1]
    inner = level * (exponent + 1)
    alpha, beta = 2.0 * m + inner - 1, exponent
    total = 2 * n + alpha + beta
    coupling = 2 / total * np.sqrt(n * (n + alpha) * (n + beta) * (n + alpha + beta) / (total**2 - 1))
    centre = (beta**2 - alpha**2) / np.maximum(total * (total - 2), 1e-300)
    table = np.zeros((degree + 1, degree + 1, 3))
    table[:, 0, 0] = np.exp((betaln(inner, beta + 1) - betaln(alpha[:, 0] + 1, beta + 1)) / 2)
    table[:, 1:, 0] = 1 / coupling
    table[:, 1:, 1] = -centre / coupling
    table[:, 2:, 2] = coupling[:, :-1] / coupling[:, 1:]
    return table


def _jacobi_values(recurrence: Floats, t: Floats) -> Floats:
    """pₙ(t) for each m and n with m + n within the degree, and zero past it."""
    top = len(recurrence)
    table = np.zeros((top, top, len(t)))
    table[:, 0] = recurrence[:, 0, :1]
    for n in range(1, top):
        a, b, c = recurrence[: top - n, n].T[:, :, None]
        table[: top - n, n] = (a * t + b) * table[: top - n, n - 1] - c * table[: top - n, n - 2]
    return table


def _radial_means(recurrence: Floats, level: int) -> Floats:
    """The mean of uᵐ·pₙ over the simplex, on which u = 1 − λ_l has the density l·u^(l−1)."""
    t, weights = np.polynomial.legendre.leggauss((len(recurrence) + level) // 2 + 1)
    u = (1 - t) / 2
    measure = u ** (np.arange(len(recurrence))[:, None] + level - 1) * weights * level / 2
    return np.asarray(np.einsum("mnt,mt->mn", _jacobi_values(recurrence, t), measure))
