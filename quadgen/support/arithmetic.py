"""Multiple-precision numbers, from python-flint."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, log2
from threading import RLock
from time import monotonic, sleep
from typing import Any

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from quadgen.errors import QuadgenError

Numbers = NDArray[Any]  # of Python objects: ints, Fractions or balls

# A refined rule stores this many digits beyond those it claims.
GUARD_DIGITS = 10

_PATIENCE_SECONDS = 0.5
_PRECISION_LOCK = RLock()
_context: Any = ctx


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """python-flint has one precision for the whole process, so quadgen's threads take turns.

    The caller's own threads cannot be held off. If one sets the precision meanwhile, the work is void.
    """
    with _PRECISION_LOCK:
        before, ctx.prec = _precision(), bits
        # Only printing reads this, and setting the precision resets it. So it shows even a change undone.
        _context._dps += 1
        ours = _precision()
        try:
            yield
        finally:
            found = _precision()
            # A later thread puts our precision back when it ends, and until then needs its own.
            patience = monotonic() + _PATIENCE_SECONDS
            while ctx.prec != bits and monotonic() < patience:
                sleep(0.001)
            if ctx.prec == bits:
                ctx.prec, _context._dps = before
            if found != ours:
                raise QuadgenError(
                    "another thread set python-flint's precision while quadgen was using it, "
                    "which says nothing about the rule: let the threads take turns"
                )


def _precision() -> tuple[int, int]:
    return ctx.prec, ctx.dps


def bits_for(digits: int) -> int:
    return ceil(digits * log2(10))


def error_exponent(square: arb, digits: int) -> float:
    """log₁₀ of an upper bound on an error, from its square. It does not go far below −digits."""
    return float((square.abs_upper() + arb(10) ** (-2 * digits - 10)).log() / arb(100).log())


def balls(fractions: Numbers) -> Numbers:
    """Fractions as balls of the working precision."""
    return np.asarray(np.frompyfunc(lambda value: arb(value.numerator) / value.denominator, 1, 1)(fractions))
