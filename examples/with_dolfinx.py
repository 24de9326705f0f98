"""Assemble a mass matrix in DOLFINx with a quadgen rule, and with Basix's own.

Usage: python with_dolfinx.py [ORDER]
"""

import sys

import basix
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 8
cube = mesh.create_unit_cube(MPI.COMM_SELF, 1, 1, 1, mesh.CellType.tetrahedron)
space = fem.functionspace(cube, ("Lagrange", order))
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)

# DOLFINx takes the unit frame. It would accept the default one too, and give wrong integrals.
rule = quadgen.rule("tet", 2 * order).to_frame("unit")
custom = {"quadrature_rule": "custom", "quadrature_points": rule.points, "quadrature_weights": rule.weights}

ours, theirs = (
    fem.assemble_matrix(fem.form(u * v * ufl.dx(metadata=metadata))).data.copy()
    for metadata in (custom, {"quadrature_degree": 2 * order})
)
_, weights = basix.make_quadrature(basix.CellType.tetrahedron, 2 * order)
print(f"points a cell: {rule.nodes} from quadgen, {len(weights)} from Basix")
print(f"relative difference: {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e}")
