"""Arrays of Decimals, in which a rule's stored digits can be rearranged without loss."""

from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from quadgen.support.arrays import Numbers

# The guard digits of a refined rule, and more for the leading zeros of a coordinate near the middle.
_EXTRA_DIGITS = 15


def decimal_arithmetic(digits: int) -> AbstractContextManager[Context]:
    """Enough for a rule of so many digits, whatever the caller's own context is."""
    return localcontext(Context(prec=digits + _EXTRA_DIGITS))


def decimals(values: Any) -> Numbers:
    return np.asarray(np.frompyfunc(Decimal, 1, 1)(np.array(values, dtype=object)))


def decimal_texts(values: Numbers) -> Numbers:
    return np.asarray(np.frompyfunc(lambda value: f"{value:f}" if value else "0", 1, 1)(values))
