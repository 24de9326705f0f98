"""The precision that a table was printed with."""

from dataclasses import dataclass
from decimal import Decimal
from statistics import median_high, median_low

from quadgen.formats.tables.sheet import EXACT, Computed

# A number with fewer digits, such as 0.25 or 0.5625, is more likely exact than rounded.
_TELLING = 5
# No table is judged more leniently than this: one with only shorter numbers is taken to be exact.
_FEWEST = 3
DOUBLE_DIGITS = 17


@dataclass(frozen=True)
class Precision:
    """Decimal places that are meant. `weight_digits` counts significant digits, and the others places."""

    coordinate_places: int
    weight_places: int
    weight_digits: int

    @property
    def digits(self) -> int:
        return min(self.coordinate_places, self.weight_places)

    @property
    def beyond_double(self) -> bool:
        return self.digits > DOUBLE_DIGITS


def precision_of(coordinates: list[Decimal], weights: list[Decimal]) -> Precision:
    printed = [
        [value for value in group if not isinstance(value, Computed)] for group in (coordinates, weights)
    ]
    if _are_padded(printed[0] + printed[1]):
        printed = list(map(_unpadded, printed))
    everything = printed[0] + printed[1]
    telling = [[value for value in group if _significant(value) >= _TELLING] for group in printed]
    if telling[0] or telling[1]:
        styles = [_style(group or telling[0] + telling[1]) for group in telling]
    elif len(everything) < len(coordinates) + len(weights) or max(map(_significant, everything)) < _FEWEST:
        return Precision(DOUBLE_DIGITS, DOUBLE_DIGITS, DOUBLE_DIGITS)
    else:
        styles = [(max(_FEWEST, *map(_places, everything)), max(map(_significant, everything)))] * 2

    # A whole number, such as a vertex's 0 or 1, is exact however it is printed.
    meant = [
        [_places_meant(value, *style) for value in group]
        for group, style in zip(printed, styles, strict=True)
    ]
    coarsest = [
        min((n for n, value in zip(places, group, strict=True) if value != int(value)), default=min(style))
        for places, group, style in zip(meant, printed, styles, strict=True)
    ]
    weight_digits = min(
        (n + value.adjusted() + 1 for n, value in zip(meant[1], printed[1], strict=True) if value),
        default=styles[1][1],
    )
    precision = Precision(max(coarsest[0], 1), max(coarsest[1], 1), weight_digits)
    if precision.beyond_double and _are_doubles(set(telling[0] + telling[1])):
        return Precision(DOUBLE_DIGITS, DOUBLE_DIGITS, DOUBLE_DIGITS)
    return precision


def _are_padded(values: list[Decimal]) -> bool:
    """Whether the long numbers end in zeros more often than digits do."""
    lengths = ((_significant(value), _significant(value.normalize(EXACT))) for value in set(values))
    zeros = [printed - meant for printed, meant in lengths if meant >= _TELLING]
    return len(zeros) > 1 and (median_low(zeros) > 1 or (min(zeros) > 0 and len(zeros) > 3))


def _unpadded(values: list[Decimal]) -> list[Decimal]:
    """Numbers that were rounded to one decimal place keep their zeros up to that place."""
    bare = [value.normalize(EXACT) for value in values]
    long = [value for value in set(bare) if _significant(value) >= _TELLING]
    places, digits = list(map(_places, long)), list(map(_significant, long))
    if not long or places.count(max(places)) <= digits.count(max(digits)):
        return bare
    unit = Decimal(1).scaleb(-max(places))
    return [value.quantize(unit, context=EXACT) for value in bare]


def _style(values: list[Decimal]) -> tuple[int, int]:
    """The usual decimal places and significant digits. One stray long or short number does not change it."""
    distinct = {value.as_tuple(): value for value in values}.values()
    return median_high(map(_places, distinct)), median_high(map(_significant, distinct))


def _places_meant(value: Decimal, places: int, significant: int) -> int:
    """A number shorter than the table's style has had trailing zeros dropped."""
    return max(_places(value), min(places, significant - value.adjusted() - 1))


def _places(value: Decimal) -> int:
    return -int(value.as_tuple().exponent)


def _significant(value: Decimal) -> int:
    return len(value.as_tuple().digits)


def _are_doubles(values: set[Decimal]) -> bool:
    """0.25000… is a double too, but one that is right in all of its digits."""
    return all(map(_is_double, values)) and any(_significant(v.normalize(EXACT)) >= _TELLING for v in values)


def _is_double(value: Decimal) -> bool:
    """Whether this is a double printed at length, as by %.18e or padded with zeros."""
    if _significant(value.normalize(EXACT)) <= DOUBLE_DIGITS:
        return True
    return EXACT.subtract(value, Decimal(float(value))).copy_abs() <= Decimal(1).scaleb(-_places(value))
