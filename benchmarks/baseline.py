"""The paper's method as printed, in plain NumPy: the full PKD basis at every node, and a pseudo-inverse.

It starts from the same guess as quadgen. The paper gives no rule for the damping ν, so this one divides
it by 5 after a step that helps, and multiplies it by 5 after one that does not.
"""

from dataclasses import dataclass
from itertools import permutations
from time import perf_counter

import numpy as np

TOLERANCE = 1e-13


@dataclass(frozen=True)
class Result:
    points: np.ndarray
    weights: np.ndarray
    residual: float
    iterations: int

    @property
    def converged(self):
        return self.residual <= TOLERANCE


def solve(guess, seconds):
    """Levenberg-Marquardt until it converges or `seconds` have passed. Points are barycentric."""
    deadline = perf_counter() + seconds
    problem = Problem(guess)
    unknowns, damping, iterations = problem.start, 1e-2, 0
    residual, jacobian = problem.evaluate(unknowns)
    while np.linalg.norm(residual) > TOLERANCE and perf_counter() < deadline:
        normal = jacobian.T @ jacobian
        step = -np.linalg.pinv(normal + damping * np.diag(np.diag(normal))) @ (jacobian.T @ residual)
        trial = unknowns + problem.step_length(unknowns, step) * step
        trial_residual, trial_jacobian = problem.evaluate(trial)
        if np.linalg.norm(trial_residual) < np.linalg.norm(residual):
            unknowns, residual, jacobian, damping = trial, trial_residual, trial_jacobian, damping / 5
        else:
            damping *= 5
        iterations += 1
    return Result(*problem.nodes(unknowns), np.linalg.norm(residual), iterations)


class Problem:
    """The unknowns are each orbit's weight per node, and its distinct coordinates but the last."""

    def __init__(self, guess):
        orbits, d = guess.orbits, guess.dimension
        self.degree = guess.degree
        table = np.zeros((len(orbits), d + 1))
        self.used = np.zeros(table.shape, bool)
        origins, directions = [], []
        for i, kind in enumerate(orbits.group.orbit_types[index] for index in orbits.types):
            repeats, last = np.array(kind.partition), kind.unknowns - 1
            table[i, 0] = orbits.weights[i] / kind.size
            table[i, 1 : last + 1] = orbits.coordinates[i, np.cumsum(repeats)[:last] - 1]
            self.used[i, : last + 1] = True
            for labels in np.array(sorted(set(permutations(kind.labels)))):
                origin = (labels == last) / repeats[last]
                origins.append(origin)
                directions.append(
                    [(labels == k) - repeats[k] * origin if k < last else 0 * origin for k in range(d)]
                )
        self.origins, self.directions = np.array(origins), np.array(directions)
        self.sizes = orbits.sizes
        self.start = table[self.used]
        self.is_weight = np.nonzero(self.used)[1] == 0

    def nodes(self, unknowns):
        table = np.zeros(self.used.shape)
        table[self.used] = unknowns
        table = np.repeat(table, self.sizes, axis=0)
        return self.origins + np.einsum("nk,nkv->nv", table[:, 1:], self.directions), table[:, 0]

    def step_length(self, unknowns, step):
        """1, unless a weight would turn negative. The paper's ε is taken relative to that weight."""
        negative = self.is_weight & (unknowns + step <= 0)
        return ((1e-4 - 1) * unknowns[negative] / step[negative]).min(initial=1.0)

    def evaluate(self, unknowns):
        points, weights = self.nodes(unknowns)
        # For each vertex: the coordinate, then its derivatives in the parameters of the node's orbit.
        duals = np.concatenate([points[:, None], self.directions], axis=1).T.copy()
        starts = np.cumsum(self.sizes) - self.sizes
        residual, jacobian = [], []
        for block in pkd_blocks(duals, self.degree):
            residual.append(block[:, 0] @ weights)
            block[:, 1:] *= weights
            jacobian.append(np.add.reduceat(block, starts, axis=2).transpose(0, 2, 1)[:, self.used])
        residual = np.concatenate(residual)
        residual[0] -= 1
        return residual, np.concatenate(jacobian)


def pkd_blocks(duals, degree):
    """The orthonormal PKD functions with their derivatives, in blocks of shape (functions, 1 + d, nodes)."""
    d = len(duals) - 1
    factors = {
        (level, m): jacobi(duals, level, m, degree - m)
        for level in range(1, d + 1)
        for m in range(degree + 1 if level > 1 else 1)
    }

    def blocks(level, m, block):
        if level == d:
            yield block
        else:
            for n, function in enumerate(block):
                yield from blocks(level + 1, m + n, times(function, factors[level + 1, m + n]))

    return blocks(1, 0, factors[1, 0])


def jacobi(duals, level, m, highest):
    """sⁿ·Pₙ^(a, 0)(x/s) for n up to `highest`, normalised, with a = 2m + level − 1."""
    s = duals[: level + 1].sum(axis=0)
    x, s_squared, a = 2 * duals[level] - s, times(s, s), 2 * m + level - 1
    one = np.zeros_like(s)
    one[0] = 1
    rows = [one, ((a + 2) * x + a * s) / 2]
    for n in range(2, highest + 1):
        c = 2 * n + a
        first = times((c - 1) * (c * (c - 2) * x + a * a * s), rows[-1])
        second = times(2 * (n + a - 1) * (n - 1) * c * s_squared, rows[-2])
        rows.append((first - second) / (2 * n * (n + a) * (c - 2)))
    norms = np.sqrt((2 * np.arange(highest + 1) + a + 1) / level)
    return np.array(rows[: highest + 1]) * norms[:, None, None]


def times(a, b):
    """The product rule. Along the last axis but one, row 0 is the value and the rest are derivatives."""
    product = a[..., :1, :] * b
    product[..., 1:, :] += a[..., 1:, :] * b[..., :1, :]
    return product
