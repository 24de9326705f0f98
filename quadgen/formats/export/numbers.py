"""Numbers as text that every target language reads."""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Significant digits that tell any two doubles apart.
ROUND_TRIP_DIGITS = 17


def as_text(values: NDArray[Any], digits: int | None) -> NDArray[Any]:
    """Doubles or Fractions as text: the shortest that gives the same double, or `digits` significant digits.

    Up to 17 digits the double is what gets rounded, so that 17 digits always read back as that double.
    """
    if digits is None:
        texts = [repr(float(value)) for value in values.flat]
    elif digits <= ROUND_TRIP_DIGITS:
        texts = [f"{float(value):.{digits - 1}e}" for value in values.flat]
    else:
        context = Context(prec=digits, rounding=ROUND_HALF_EVEN, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
        texts = [_rounded(value, context) for value in values.flat]
    return np.array(texts, dtype=object).reshape(values.shape)


def nested(text: NDArray[Any], brackets: str, literal: Callable[[str], str] = str, indent: str = "") -> str:
    """An array as lists within lists. Each innermost one takes a line."""
    opening, closing, inner = brackets[0], brackets[1], indent + "    "
    if text.ndim == 1:
        return opening + ", ".join(map(literal, text)) + closing
    parts = ",\n".join(inner + nested(part, brackets, literal, inner) for part in text)
    return f"{opening}\n{parts}\n{indent}{closing}"


def flat_lines(text: NDArray[Any], literal: Callable[[str], str] = str, indent: int = 4) -> str:
    """An array's entries, row by row, each followed by a comma. A vector's take a line each."""
    rows = text.reshape(-1, text.shape[-1] if text.ndim > 1 else 1)
    return "".join(f"{' ' * indent}{', '.join(map(literal, row))},\n" for row in rows)


def by_columns(text: NDArray[Any]) -> NDArray[Any]:
    """For a column-major language: the indices reversed, except that a matrix keeps its rows and columns."""
    return np.moveaxis(text, 0, -1)


def _rounded(value: Fraction, context: Context) -> str:
    rounded = context.divide(value.numerator, value.denominator)
    mantissa, exponent = f"{rounded:.{context.prec - 1}e}".split("e")
    return f"{mantissa}e{int(exponent) if value else 0:+03d}"
