"""The precision that a table was printed with."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from statistics import median_high, median_low

from quadgen.check.exactness import digits_of
from quadgen.elements.affine import affine_map, is_affine
from quadgen.formats.tables.reference import Reference
from quadgen.formats.tables.sheet import EXACT, MAX_CHARACTERS, Computed
from quadgen.quadrature.rounding import Rounding

# A number with fewer digits, such as 0.25 or 0.5625, is more likely exact than rounded.
_TELLING = 5
# No table is judged more leniently than this: one with only shorter numbers is taken to be exact.
_FEWEST = 3
_DOUBLE = 17


@dataclass(frozen=True)
class Precision:
    """Decimal places that are meant. `weight_digits` counts significant digits, and the others places."""

    coordinate_places: int = _DOUBLE
    weight_places: int = _DOUBLE
    weight_digits: int = _DOUBLE

    @property
    def digits(self) -> int:
        return min(self.coordinate_places, self.weight_places)

    @property
    def beyond_double(self) -> bool:
        return self.digits > _DOUBLE

    def rounding(self, reference: Reference, weight_sum: Fraction) -> Rounding:
        if self.beyond_double:
            return Rounding()
        coordinate = 10.0**-self.coordinate_places / (2 if reference.cell() == "biunit" else 1)
        weight = min(10.0**-self.weight_places / weight_sum, 1.0)
        digits, relative = min(self.digits, 16), 10.0 ** min(1 - self.weight_digits, 0)
        if is_affine(reference.frame):
            # A small cell leaves fewer digits than are printed.
            coordinate *= float(abs(affine_map(reference.frame).inverse).sum(axis=0).max())
            digits = min(digits, digits_of(max(coordinate, weight / 3)) + 1)
        if reference.cube:
            # The coordinates' rounding reaches each other, and the weights through the Jacobian.
            coordinate, weight, relative = 2 * coordinate, weight + coordinate, 1.0
        return Rounding(digits, coordinate, weight, relative)


def precision_of(coordinates: Iterable[Decimal], weights: Iterable[Decimal]) -> Precision:
    groups = [{str(v): v for v in values}.values() for values in (coordinates, weights)]
    everything = [value for group in groups for value in group]
    printed = [[getattr(value, "source", value) for value in group] for group in groups]
    long = [bare for value in printed[0] + printed[1] if _digits(bare := value.normalize(EXACT)) >= _TELLING]
    is_padded = _are_padded(printed[0] + printed[1])
    if any(_digits(value) >= _DOUBLE for value in long) and all(map(_is_double, long)):
        printed = [[Decimal(repr(float(value))) for value in group] for group in printed]
    elif is_padded:
        printed = [[value.normalize(EXACT) for value in group] for group in printed]

    telling = [[value for value in group if _digits(value) >= _TELLING] for group in printed]
    if telling[0] or telling[1]:
        either = telling[0] + telling[1]
        places, _ = _style(telling[0] or either, printed[0], is_padded)
        return Precision(places, *_style(telling[1] or either, printed[1], is_padded))
    if any(isinstance(value, Computed) for value in everything) or max(map(_digits, everything)) < _FEWEST:
        return Precision()
    style = max(_FEWEST, *map(_places, everything)), max(map(_digits, everything))
    return Precision(_coarsest(printed[0], *style)[0], *_coarsest(printed[1], *style))


def _style(telling: list[Decimal], values: list[Decimal], is_padded: bool) -> tuple[int, int]:
    """Most numbers share their decimal places or their digits. One stray number changes nothing."""
    places, digits = list(map(_places, telling)), list(map(_digits, telling))
    # Numbers that were rounded to one place keep their zeros up to it.
    if is_padded and places.count(max(places)) > max(digits.count(max(digits)), len(telling) / 2):
        return _coarsest(values, median_high(places), MAX_CHARACTERS)
    return _coarsest(values, median_high(places), median_high(digits))


def _coarsest(values: list[Decimal], places: int, digits: int) -> tuple[int, int]:
    """The fewest places and digits meant. A number shorter than the style has had trailing zeros dropped."""
    meant = [(max(_places(v), min(places, digits - v.adjusted() - 1)), v) for v in values if v]
    fewest = min((n for n, value in meant if value != int(value)), default=min(places, digits))
    return max(fewest, 1), min((n + value.adjusted() + 1 for n, value in meant), default=places)


def _are_padded(values: list[Decimal]) -> bool:
    """Whether the long numbers end in zeros more often than digits do."""
    lengths = ((_digits(value), _digits(value.normalize(EXACT))) for value in set(values))
    zeros = [printed - meant for printed, meant in lengths if meant >= _TELLING]
    return len(zeros) > 1 and (median_low(zeros) > 1 or (min(zeros) > 0 and len(zeros) > 3))


def _places(value: Decimal) -> int:
    return -int(value.as_tuple().exponent)


def _digits(value: Decimal) -> int:
    return len(value.as_tuple().digits)


def _is_double(value: Decimal) -> bool:
    """Whether this could be a double printed at length, as by %.18e. It means the double's own digits."""
    gap = EXACT.subtract(value, Decimal.from_float(float(value))).copy_abs()
    return _digits(value) <= _DOUBLE or gap <= Decimal(1).scaleb(-_places(value))
