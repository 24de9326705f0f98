"""Build the mass matrix of a Basix element with a quadgen rule."""

import basix
import numpy as np

import quadgen

order = 5
cell = basix.CellType.tetrahedron
element = basix.create_element(basix.ElementFamily.P, cell, order, basix.LagrangeVariant.gll_warped)


def mass_matrix(points, weights):
    values = element.tabulate(0, points)[0, :, :, 0]
    return values.T @ (weights[:, None] * values)


# Basix works on the unit simplex, with a row for each point.
rule = quadgen.rule("tet", 2 * order).to_frame("unit")
mass = mass_matrix(rule.points, rule.weights)

reference = mass_matrix(*basix.make_quadrature(cell, 2 * order))
print(f"difference from Basix's own rule: {np.abs(mass - reference).max():.1e}")
