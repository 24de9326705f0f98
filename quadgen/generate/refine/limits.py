"""What refinement accepts. Free of NumPy, so that `--help` can state it."""

MAX_DIGITS = 2_000
MAX_UNKNOWNS = 20_000
# Without symmetry, the Jacobian has a row for every polynomial.
MAX_UNSYMMETRIC_MOMENTS = 4_000
