"""Multiple-precision numbers, from python-flint."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, log2
from threading import RLock

import numpy as np
from flint import arb, ctx

from quadgen.errors import QuadgenError
from quadgen.support.arrays import Numbers

# A refined rule stores this many digits beyond those it claims.
GUARD_DIGITS = 10

_PRECISION_LOCK = RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """python-flint has one precision for the whole process, so quadgen's threads take turns.

    The caller's own threads cannot be held off. If one sets the precision meanwhile, the work is void.
    """
    with _PRECISION_LOCK, ctx.workprec(bits):
        try:
            yield
        finally:
            if ctx.prec != bits:
                raise QuadgenError(
                    "another thread set python-flint's precision while quadgen was using it, "
                    "which says nothing about the rule: let the threads take turns"
                )


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10))


def error_exponent(square: arb, digits: int) -> float:
    """log₁₀ of an upper bound on an error, from its square. It does not go far below −digits."""
    return float((square.abs_upper() + arb(10) ** (-2 * digits - 10)).log() / arb(100).log())


def balls(fractions: Numbers) -> Numbers:
    """Fractions as balls of the working precision."""
    return np.asarray(np.frompyfunc(lambda value: arb(value.numerator) / value.denominator, 1, 1)(fractions))
