"""For DOLFINx's own Python: solve u − Δu = f on meshes whose vertices are numbered at random.

For each mesh it prints the mass matrix's largest entry off the diagonal over its least on it, and the error.
"""

import sys

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from scipy.sparse import diags
from scipy.sparse.linalg import spsolve

import quadgen

element = quadgen.lumped("tet", int(sys.argv[1]))
theirs, random = basix.ufl.wrap_element(element.to_basix()), np.random.default_rng(0)


def measure(rule):
    points, weights = rule.points.copy(), rule.weights.copy()
    return ufl.dx(
        metadata={"quadrature_rule": "custom", "quadrature_points": points, "quadrature_weights": weights}
    )


lumped, exact = measure(element.rule), measure(quadgen.rule("tet", 2 * element.degree - 2).to_frame("unit"))
for n in map(int, sys.argv[2:]):
    regular = mesh.create_unit_cube(MPI.COMM_SELF, n, n, n)
    numbers = random.permutation(len(regular.geometry.x))
    cells = random.permuted(numbers[regular.geometry.dofmap], axis=1)
    domain = ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,)))
    cube = mesh.create_mesh(MPI.COMM_SELF, cells=cells, e=domain, x=regular.geometry.x[np.argsort(numbers)])

    space, x = fem.functionspace(cube, theirs), ufl.SpatialCoordinate(cube)
    u, v, found = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
    wanted = ufl.cos(np.pi * x[0]) * ufl.cos(np.pi * x[1]) * ufl.cos(np.pi * x[2])
    mass, stiffness = (
        fem.assemble_matrix(fem.form(form)).to_scipy()
        for form in (u * v * lumped, ufl.inner(ufl.grad(u), ufl.grad(v)) * exact)
    )
    load = fem.assemble_vector(fem.form((1 + 3 * np.pi**2) * wanted * v * lumped)).array
    found.x.array[:] = spsolve((mass + stiffness).tocsc(), load, permc_spec="MMD_AT_PLUS_A")
    error = fem.assemble_scalar(fem.form((found - wanted) ** 2 * exact)) ** 0.5
    print(abs(mass - diags(mass.diagonal())).max() / mass.diagonal().min(), error)
