"""Wrap a quadgen rule as a modepy quadrature, and check modepy's orthonormal basis with it."""

import modepy
import numpy as np

import quadgen

order = 10

# modepy works on the biunit simplex, with a column for each point.
rule = quadgen.rule("tri", 2 * order)
quadrature = modepy.Quadrature(rule.points.T, rule.weights, exact_to=rule.degree)

basis = modepy.orthonormal_basis_for_space(modepy.PN(2, order), modepy.Simplex(2))
values = modepy.vandermonde(basis.functions, quadrature.nodes)
gram = values.T @ (quadrature.weights[:, None] * values)
print(f"distance of the Gram matrix from the identity: {np.abs(gram - np.eye(len(gram))).max():.1e}")
