"""Arrays of python-flint's exact rationals, which are several times as fast as Fractions."""

import numpy as np
from flint import fmpq

from quadgen.support.arithmetic import Numbers
from quadgen.support.arrays import Floats


def rationals(values: Numbers) -> Numbers:
    """From doubles, integers, Decimals or Fractions."""
    return np.asarray(np.frompyfunc(lambda value: fmpq(*value.as_integer_ratio()), 1, 1)(values))


def doubles(values: Numbers) -> Floats:
    """Before version 0.9, python-flint has no conversion of its own."""
    return np.array([int(value.p) / int(value.q) for value in values.flat]).reshape(values.shape)
