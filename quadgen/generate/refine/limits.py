"""What refinement accepts. Free of NumPy, so that `--help` can state it."""

MAX_DIGITS = 2_000
MAX_UNKNOWNS = 20_000
# The Jacobian has a row for each polynomial that the symmetry leaves alone.
MAX_MOMENTS = 4_000
