"""Arrays of python-flint's exact rationals, which are several times as fast as Fractions."""

import numpy as np
from flint import fmpq

from quadgen.support.arrays import Floats, Numbers


def rationals(values: Numbers) -> Numbers:
    """From doubles, integers, Decimals or Fractions."""
    return np.asarray(np.frompyfunc(lambda value: fmpq(*value.as_integer_ratio()), 1, 1)(values))


def doubles(values: Numbers) -> Floats:
    return values.astype(float)
