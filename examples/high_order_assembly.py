"""Assemble a high-order mass matrix with a variable density: Basix's default rule against quadgen's.

Usage: python high_order_assembly.py [ORDER [CELLS]]
"""

import sys
from time import process_time

import basix
import numpy as np

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 8
cells = int(sys.argv[2]) if len(sys.argv) > 2 else 300

tetrahedron = basix.CellType.tetrahedron
element = basix.create_element(basix.ElementFamily.P, tetrahedron, order, basix.LagrangeVariant.gll_warped)
mesh = np.random.default_rng(0).random((cells, 4, 3))
# Two basis functions and a quadratic density.
degree = 2 * order + 2


def assemble(points, weights):
    """The element matrices, and the CPU time that they took."""
    start = process_time()
    values = element.tabulate(0, points)[0, :, :, 0]
    matrices = np.empty((cells, element.dim, element.dim))
    for matrix, vertices in zip(matrices, mesh, strict=True):
        edges = vertices[1:] - vertices[0]
        density = 1 + ((vertices[0] + points @ edges) ** 2).sum(axis=1)
        matrix[:] = values.T @ ((abs(np.linalg.det(edges)) * weights * density)[:, None] * values)
    return matrices, process_time() - start


points, weights = basix.make_quadrature(tetrahedron, degree)
rule = quadgen.rule("tet", degree).to_frame("unit")
theirs, their_time = assemble(points, weights)
ours, our_time = assemble(rule.points, rule.weights)

print(f"P{order} on {cells} tetrahedra, degree {degree}")
print(f"Basix default: {len(weights):5} points a cell, {their_time:.3f} s")
print(f"quadgen:       {rule.nodes:5} points a cell, {our_time:.3f} s")
print(
    f"saved: {1 - rule.nodes / len(weights):.0%} of the points, {1 - our_time / their_time:.0%} of the time"
)
print(f"relative difference: {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e}")
