"""A table's numbers as they were printed, before any meaning is given to them."""

import re
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import lru_cache

from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_NODES

MAX_CHARACTERS = 2100
# The longest layout takes a line for each of a node's six numbers, and two around them.
MAX_LINES = 8 * MAX_NODES

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][-+]?\d{1,4})?"
# Fortran's kind, as in 0.5_dp, or C's, as in 0.5L.
_SUFFIX = r"(?:_[A-Za-z]\w*|_4|_8|_16|[fFlLqQ])?"
_NUMBER = re.compile(rf"({_DECIMAL}){_SUFFIX}(?:/({_DECIMAL}){_SUFFIX})?", re.ASCII)
_EXPONENTS = str.maketrans("dDqQ", "eeee")

# Wide enough that sums and products of printed numbers are exact.
EXACT = Context(prec=MAX_CHARACTERS + 100, traps=[])


class Ratio(Decimal):
    """A number written as a fraction. It was not rounded, so it says nothing of the table's precision."""


@dataclass(frozen=True)
class Grid:
    """A row for each node. Row i is `noun` number `places[i]` of the file.

    `text` is what the file says about itself, and `header` its column names.
    `printed` is set if the rows were expanded from orbits: it holds the rows that the file had.
    """

    rows: list[list[Decimal]]
    places: list[int]
    noun: str = "line"
    text: str = ""
    header: tuple[str, ...] = ()
    weights_last: bool = False
    printed: list[list[Decimal]] | None = None
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def number(token: str) -> Decimal | None:
    """The value with its printed digits, trailing zeros too. None if this is no number that a rule holds."""
    match = _NUMBER.fullmatch(token) if len(token) <= MAX_CHARACTERS else None
    if match is None:
        return None
    value = Decimal(match[1].translate(_EXPONENTS))
    if match[2] is not None:
        value = Ratio(EXACT.divide(value, Decimal(match[2].translate(_EXPONENTS))))
    return value if value.is_finite() and (not value or value.adjusted() < 50) else None


def not_a_number(token: str) -> str:
    if len(token) > MAX_CHARACTERS:
        return f"it has an entry longer than the limit of {MAX_CHARACTERS:,} characters"
    shown = repr(token if len(token) <= 50 else token[:47] + "...")
    return f"{shown} is not a {'usable ' if _NUMBER.fullmatch(token) else ''}number"


def check_node_count(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"the table has more nodes than the limit of {MAX_NODES:,}")
