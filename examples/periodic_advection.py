"""Solve u_t + a·∇u = 0 on the periodic unit square, with summation-by-parts operators on triangles.

Usage: python periodic_advection.py [ORDER [CELLS_A_SIDE ...]]
"""

import sys

import numpy as np

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 3
sizes = [int(word) for word in sys.argv[2:]] or [4, 8, 16]
velocity, end = np.array([1, 0.5]), 0.5
rule = quadgen.rule("tri", 2 * order, sbp=True)


def exact(x, time):
    return 1 + np.sin(2 * np.pi * (x - velocity * time)).prod(axis=-1)


def solve(n):
    """On n × n squares cut in two: the error, the drift of mass, and the most energy that a step adds."""
    halves = [rule.to_frame(vertices=np.array([[0, 0], corner, [1, 1]]) / n) for corner in ([1, 0], [0, 1])]
    ops = [quadgen.operators(half) for half in halves]
    # Arrays are squares × halves × nodes, and on the facets squares × halves × facets × nodes.
    x = np.indices((n, n)).reshape(2, -1).T[:, None, None] / n + [half.points for half in halves]
    weights = np.array([op.H for op in ops])
    along = np.array([np.tensordot(velocity, op.D, 1) for op in ops])
    inflow = np.array([np.maximum(-op.normals @ velocity, 0)[:, None] * rule.facet_weights for op in ops])
    across = neighbours(x)

    def slope(u):
        jumps = u.ravel()[across] - u[:, :, None]
        return (inflow * jumps).sum(axis=2) / weights - np.einsum("hij,shj->shi", along, u)

    u, steps = exact(x, 0), 2 * n * (order + 1) ** 2
    dt, masses, energies = end / steps, [(weights * u).sum()], [(weights * u**2).sum()]
    for _ in range(steps):
        # Horner's form of the Taylor series in time, whose order grows with that in space.
        stage = u
        for k in range(4 * (order // 4 + 1), 0, -1):
            stage = u + dt / k * slope(stage)
        u = stage
        masses.append((weights * u).sum())
        energies.append((weights * u**2).sum())
    return np.sqrt((weights * (u - exact(x, end)) ** 2).sum()), np.ptp(masses), np.diff(energies).max()


def neighbours(x):
    """For each node of each facet, the number of the other cell's node at the same place."""
    numbers = np.arange(x[..., 0].size).reshape(x.shape[:-1])
    across = np.repeat(numbers[:, :, None], 3, axis=2)
    for facet, on in enumerate(rule.facet_weights > 0):
        # A lower half's facets 0, 1, 2 meet facets 2, 1, 0 of upper halves: to the right, here, and below.
        n, theirs = round(len(x) ** 0.5), rule.facet_weights[2 - facet] > 0
        squares = np.roll(np.arange(n * n).reshape(n, n), [(-1, 0), (0, 0), (0, 1)][facet], (0, 1)).ravel()
        gaps = x[0, 0, on, None] - x[squares[0], 1, theirs]
        match = np.flatnonzero(theirs)[np.abs(gaps - gaps.round()).sum(axis=2).argmin(axis=1)]
        across[:, 0, facet, on] = numbers[squares[:, None], 1, match]
        across[squares[:, None], 1, 2 - facet, match] = numbers[:, 0, on]
    return across


print(f"order {order}, {rule.nodes} nodes a triangle")
print("triangles     error  rate  mass drift  most energy gained in a step")
errors = []
for index, n in enumerate(sizes):
    error, drift, gain = solve(n)
    rate = f"{np.log(errors[-1] / error) / np.log(n / sizes[index - 1]):.2f}" if errors else "-"
    errors.append(error)
    print(f"{2 * n * n:9} {error:9.2e} {rate:>5} {drift:11.1e} {gain:29.1e}")
