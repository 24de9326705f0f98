"""Integrate over a Gmsh mesh of all four 3-D cell types: Gmsh's own rules against quadgen's.

Usage: python mixed_mesh_with_gmsh.py [DEGREE]
"""

import sys

import gmsh
import numpy as np

import quadgen

degree = int(sys.argv[1]) if len(sys.argv) > 1 else 10
ELEMENTS = {4: "tet", 5: "hex", 6: "prism", 7: "pyramid"}  # by Gmsh's type number


def f(x):
    return np.cos(x @ [5, 4, 3])


# The solid is the box [0, 2] × [0, 1] × [0, 2].
exact = np.prod([(np.exp(1j * k * side) - 1) / (1j * k) for k, side in [(5, 2), (4, 1), (3, 2)]]).real

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.option.setNumber("Mesh.MeshSizeMin", 0.4)
gmsh.option.setNumber("Mesh.MeshSizeMax", 0.4)
cad, mesh = gmsh.model.occ, gmsh.model.mesh
floor, _ = cad.fragment([(2, cad.addRectangle(0, 0, 0, 1, 1))], [(2, cad.addRectangle(1, 0, 0, 1, 1))])
# Layers over the floor's quadrilaterals are hexahedra, and over its triangles prisms.
layers = cad.extrude(floor, 0, 0, 1, numElements=[2], recombine=True)
# Tetrahedra fill the rest, and meet the quadrilaterals through pyramids.
cad.extrude([layers[i - 1] for i, (dimension, _) in enumerate(layers) if dimension == 3], 0, 0, 1)
cad.synchronize()
mesh.setRecombine(*floor[0])
mesh.generate(3)

tags, coordinates, _ = mesh.getNodes()
positions = np.empty((tags.max() + 1, 3))
positions[tags] = coordinates.reshape(-1, 3)

ours = theirs = our_points = their_points = 0
print(f"Degree {degree}\nelement   cells   points a cell: Gmsh  quadgen")
for kind, element in ELEMENTS.items():
    cells, vertex_tags = mesh.getElementsByType(kind)
    rule = quadgen.rule(element, degree)
    ours += rule.integrate(f, positions[vertex_tags.reshape(len(cells), -1)])

    local, weights = mesh.getIntegrationPoints(kind, f"Gauss{degree}")
    _, jacobians, points = mesh.getJacobians(kind, local)
    theirs += (jacobians * f(points.reshape(-1, 3))) @ np.tile(weights, len(cells))

    our_points += len(cells) * rule.nodes
    their_points += len(cells) * len(weights)
    print(f"{element:8}{len(cells):7}{len(weights):22}{rule.nodes:9}")
gmsh.finalize()

print(f"Gmsh:    {their_points:7} points, relative error {abs(theirs / exact - 1):.1e}")
print(f"quadgen: {our_points:7} points, relative error {abs(ours / exact - 1):.1e}")
print(f"saved: {1 - our_points / their_points:.0%} of the points")
