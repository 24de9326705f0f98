"""A table's numbers as they were printed, before any meaning is given to them."""

import re
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quadgen.check.operators import Matrices
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_FILE_NODES
from quadgen.formats.tables.dialects import Dialect

MAX_CHARACTERS = 2100
# A row's number, five barycentric coordinates, a weight and a count.
MAX_COLUMNS = 8
MAX_NUMBERS = MAX_COLUMNS * MAX_FILE_NODES

# What files call their arrays. The first that a file has is used.
POINTS = ("points_text", "points", "nodes", "coordinates", "coords", "abscissae", "point", "pts", "xi", "x")
AXES = ("x", "y", "z", "t")
WEIGHTS = ("weights_text", "weights", "weight", "wts", "w")
FACETS = ("facet_weights_text", "facet_weights")

_DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdDqQ][-+]?\d{1,4})?"
# Fortran's kind, as in 0.5_dp, Rust's type, or C's, as in 0.5L.
_SUFFIX = r"(?:_[A-Za-z]\w*|_4|_8|_16|f32|f64|[fFlLqQ])?"
_NUMBER = re.compile(rf"({_DECIMAL}){_SUFFIX}(?:/({_DECIMAL}))?", re.ASCII)
_EXPONENTS = str.maketrans("dDqQ", "eeee")

# Wide enough that sums and products of printed numbers are exact.
EXACT = Context(prec=MAX_CHARACTERS + 100, traps=[])


class Computed(Decimal):
    """The result of arithmetic. Only `source`, the longest number that went into it, was rounded."""

    source: Decimal


class Row(NamedTuple):
    """`parted` if something other than numbers stands between this row and the one before.

    `arrays` name the array that each value is part of, if the file has arrays.
    """

    place: int
    values: list[Decimal]
    arrays: list[str]
    parted: bool = False
    is_whole: bool = False


@dataclass(frozen=True)
class Sheet:
    """The rows of numbers in a file, whose places are called `noun`, and what else it holds.

    `text` is what the file says about itself, and `header` the names above its columns. `titles` are the
    places of the lines that were taken for text, and `names` the words that were passed over within rows.
    `suspect` is what to report if a row turns out to be missing. `facets` are facet weights, facet by facet.
    `simplex` is set if the layout itself says that the rows are barycentric on that element.
    `program` is the language of source code.
    """

    rows: list[Row]
    noun: str = "line"
    text: str = ""
    header: tuple[str, ...] = ()
    titles: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    suspect: str | None = None
    facets: list[Decimal] | None = None
    facet_rule: "Sheet | None" = None
    simplex: Element | None = None
    matrices: Matrices | None = None
    program: Dialect | None = None
    warnings: tuple[str, ...] = ()


@lru_cache(maxsize=1024)
def number(token: str) -> Decimal | None:
    """The value with its printed digits, trailing zeros too. None if this is no number that a rule holds."""
    match = _NUMBER.fullmatch(token) if len(token) <= MAX_CHARACTERS else None
    if match is None:
        return None
    value = Decimal(re.sub(r"\.(?!\d)", ".0", match[1]).translate(_EXPONENTS))
    if "." in match[1] and value.same_quantum(1):
        # An exponent that uses up the decimals, as in 1.25e2, does not make it a count.
        value = value.quantize(Decimal("0.1"), context=EXACT)
    if match[2]:
        return computed("/", value, Decimal(match[2].translate(_EXPONENTS)))
    return value if not value or value.adjusted() < 50 else None


def computed(operator: str, a: Decimal, b: Decimal) -> Computed | None:
    operations = {"+": EXACT.add, "-": EXACT.subtract, "*": EXACT.multiply, "/": EXACT.divide}
    value = Computed(operations.get(operator.replace("//", "/"), _power)(a, b))
    sources = [source for v in (a, b) if (source := getattr(v, "source", v)) != int(source)]
    value.source = max(sources, key=lambda v: len(v.as_tuple().digits), default=Decimal(0))
    return value if value.is_finite() and (not value or value.adjusted() < 50) else None


@lru_cache(maxsize=1024)
def _power(base: Decimal, exponent: Decimal) -> Decimal:
    if exponent == 0.5:
        return EXACT.sqrt(base)
    return EXACT.power(base, exponent) if exponent in range(-99, 100) else Decimal("NaN")


def in_single(value: Decimal) -> Decimal:
    """The nearest number of single precision, to the places that this one claims."""
    held = Decimal(float(np.float32(value))) if value.adjusted() < 38 else value
    if not isinstance(value, Computed):
        return held.quantize(value, context=EXACT)
    (result := Computed(held)).source = value.source
    return result


def is_whole(value: Decimal) -> bool:
    """Printed with no decimals, as counts are."""
    return not isinstance(value, Computed) and value.same_quantum(1)


def not_a_number(token: str) -> str:
    if len(token) > MAX_CHARACTERS:
        return f"it has an entry longer than the limit of {MAX_CHARACTERS:,} characters"
    shown = repr(token if len(token) <= 50 else token[:47] + "...")
    return f"{shown} is not a {'usable ' if _NUMBER.fullmatch(token) else ''}number"


def check_node_count(nodes: int) -> None:
    if nodes > MAX_FILE_NODES:
        raise InputError(f"the table has more nodes than the limit of {MAX_FILE_NODES:,}")
