"""Solve a Poisson problem on the unit cube with scikit-fem and a quadgen rule."""

import numpy as np
import skfem
from skfem.models.poisson import laplace

import quadgen


def exact(x):
    return np.sin(np.pi * x).prod(axis=0)


@skfem.LinearForm
def load(v, w):
    return 3 * np.pi**2 * exact(w.x) * v


@skfem.Functional
def squared_error(w):
    return (w["u"] - exact(w.x)) ** 2


# scikit-fem works on the unit simplex, with a column for each point.
rule = quadgen.rule("tet", 10).to_frame("unit")
quadrature = (rule.points.T, rule.weights)

for cells in (3, 6):
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, cells + 1)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementTetP2(), quadrature=quadrature)
    u = skfem.solve(*skfem.condense(laplace.assemble(basis), load.assemble(basis), D=basis.get_dofs()))
    error = np.sqrt(squared_error.assemble(basis, u=basis.interpolate(u)))
    print(f"h = 1/{cells}, L2 error: {error:.3e}")
