"""Assemble a mass matrix in NGSolve with a quadgen rule, and with NGSolve's own.

Usage: python with_ngsolve.py [ORDER]
"""

import sys

import ngsolve
import numpy as np
from netgen.occ import unit_cube

import quadgen

order = int(sys.argv[1]) if len(sys.argv) > 1 else 8
space = ngsolve.H1(ngsolve.Mesh(unit_cube.GenerateMesh(maxh=1)), order=order)
u, v = space.TnT()

# NGSolve takes the unit frame. It would accept the default one too, and give wrong integrals.
rule = quadgen.rule("tet", 2 * order).to_frame("unit")
custom = ngsolve.IntegrationRule(list(map(tuple, rule.points)), rule.weights.tolist())

measures = ngsolve.dx(intrules={ngsolve.TET: custom}), ngsolve.dx
# CSR() is a view of a form's own memory, so the form must outlive it.
forms = [ngsolve.BilinearForm(u * v * dx).Assemble() for dx in measures]
ours, theirs = (np.array(form.mat.CSR()[0]) for form in forms)
count = len(ngsolve.IntegrationRule(ngsolve.TET, 2 * order).weights)
print(f"points a cell: {rule.nodes} from quadgen, {count} from NGSolve")
print(f"relative difference: {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e}")
