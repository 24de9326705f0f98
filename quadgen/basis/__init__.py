"""The orthonormal basis of the symmetric polynomials, and its compiled kernels."""
