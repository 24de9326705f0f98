"""The precision that a table was printed with."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import inf, log10
from statistics import median_high, median_low

import numpy as np

from quadgen.check.exactness import digits_spared_by
from quadgen.check.tolerance import DOUBLE_DIGITS
from quadgen.elements import frames
from quadgen.elements.affine import affine_map, is_affine
from quadgen.formats.tables.reference import Reference
from quadgen.formats.tables.sheet import EXACT, MAX_CHARACTERS, Computed
from quadgen.quadrature.rounding import Rounding
from quadgen.support.arrays import Numbers

# A number with fewer digits, such as 0.25 or 0.5625, is more likely exact than rounded.
_TELLING = 5
# No table is judged more leniently than this: one with only shorter numbers is taken to be exact.
_FEWEST = 3
_DOUBLE = 17


@dataclass(frozen=True)
class Precision:
    """Decimal places that are meant. `weight_digits` counts significant digits, and the others places.

    On a cell that is given by vertices, they are the places that its numbers would have in the unit frame.
    """

    coordinate_places: float = _DOUBLE
    weight_places: float = _DOUBLE
    weight_digits: int = _DOUBLE

    @property
    def digits(self) -> int:
        return max(round(min(self.coordinate_places, self.weight_places)), 1)

    @property
    def beyond_double(self) -> bool:
        return self.digits > _DOUBLE

    def rounding(self, reference: Reference, weight_sum: Fraction) -> Rounding:
        if self.beyond_double:
            return Rounding()
        coordinate = 10.0**-self.coordinate_places / (2 if reference.cell() == "biunit" else 1)
        is_cell = is_affine(reference.frame)
        total = frames.volume(reference.element, "unit") if is_cell else weight_sum
        weight = min(10.0**-self.weight_places / total, 1.0)
        digits, relative = min(self.digits, 16), 10.0 ** min(1 - self.weight_digits, 0)
        if is_cell:
            coordinate = min(coordinate, 1.0)
            digits = min(digits, digits_spared_by(max(coordinate, weight / 3)) + 1)
        if reference.cube:
            # The coordinates' rounding reaches each other, and the weights through the Jacobian.
            coordinate, weight, relative = 2 * coordinate, weight + coordinate, 1.0
        return Rounding(digits, coordinate, weight, relative)


def precision_of(coordinates: Iterable[Decimal], weights: Iterable[Decimal]) -> Precision:
    groups = [_different(coordinates), _different(weights)]
    everything, (printed, is_padded) = groups[0] + groups[1], _as_meant(groups)
    telling = [[value for value in group if _digits(value) >= _TELLING] for group in printed]
    if telling[0] or telling[1]:
        either = telling[0] + telling[1]
        places, _ = _coarsest(printed[0], *_shared(telling[0] or either, is_padded))
        return Precision(places, *_coarsest(printed[1], *_shared(telling[1] or either, is_padded)))
    if any(isinstance(value, Computed) for value in everything) or max(map(_digits, everything)) < _FEWEST:
        return Precision()
    style = max(_FEWEST, *map(_places, everything)), max(map(_digits, everything))
    return Precision(_coarsest(printed[0], *style)[0], *_coarsest(printed[1], *style))


def precision_on(reference: Reference, points: Numbers, weights: Numbers, weight_sum: Fraction) -> Precision:
    """Of a table on the vertices of a cell, which may have any size along each axis, and lie anywhere."""
    cell = affine_map(reference.frame)
    groups = [_different(column) for column in (*points.T, weights)]
    printed, is_padded = _as_meant(groups)
    # The zeros of 250000.0 only say how large it is.
    printed = [[v.normalize(EXACT) if _places(v) <= 1 else v for v in group] for group in printed]
    # Nor do the leading digits of 1000000.25 tell of rounding: they say where the cell is.
    scales = [*np.abs(cell.edges).max(axis=0), weight_sum / frames.volume(reference.element, "unit")]
    shifts = [round(log10(scale)) for scale in scales]
    lengths = [
        [(min(_digits(v), _places(v) + shift), v) for v in group if v]
        for group, shift in zip(printed, shifts, strict=True)
    ]
    telling = [[v for length, v in group if length >= _TELLING] for group in lengths]
    spacing = np.spacing(cell.reach.astype(float))
    longest = max(_digits(getattr(v, "source", v).normalize(EXACT)) for group in groups for v in group)
    # The seventeenth digit of a double claims more than the double holds.
    are_doubles = longest > DOUBLE_DIGITS and all(_digits(v) <= _DOUBLE for group in printed for v in group)
    most = min(-log10(cell.magnified(spacing)), _DOUBLE) if are_doubles else inf
    if not any(telling):
        is_computed = any(isinstance(value, Computed) for group in groups for value in group)
        if is_computed or max((length for group in lengths for length, _ in group), default=0) < _FEWEST:
            return Precision(min(most, _DOUBLE))
        telling = [[v for length, v in group if length >= _FEWEST] for group in lengths]

    either = [value for group in telling for value in group]
    found = [
        _meant(group, own, either, is_padded, shift)
        for group, own, shift in zip(printed, telling, shifts, strict=True)
    ]
    units = np.array([Fraction(10) ** -places for places, _ in found[:-1]])
    coarsest = (units @ np.abs(cell.inverse)).max()
    places = [log10(coarsest.denominator) - log10(coarsest.numerator), found[-1][0] + log10(scales[-1])]
    return Precision(min(places[0], most), places[1], found[-1][1])


def _meant(
    values: list[Decimal], telling: list[Decimal], others: list[Decimal], is_padded: bool, shift: int
) -> tuple[int, int]:
    """The places and digits of a column whose numbers differ by about 10^shift. `others` have any size."""
    places, digits = _shared(telling or others, is_padded)
    if not telling and (places not in map(_places, values) or max(map(_digits, others)) >= DOUBLE_DIGITS):
        # It is not in the others' fixed notation, so it has dropped zeros, and only their digits carry over.
        places, digits = MAX_CHARACTERS, max(map(_digits, others))
    places, digits = _coarsest([value.scaleb(-shift, EXACT) for value in values], places + shift, digits)
    return places - shift, digits


def _different(values: Iterable[Decimal]) -> list[Decimal]:
    return list({str(value): value for value in values}.values())


def _as_meant(groups: list[list[Decimal]]) -> tuple[list[list[Decimal]], bool]:
    """The numbers without the digits that printing added, and whether those were zeros."""
    printed = [[getattr(value, "source", value) for value in group] for group in groups]
    everything = [value for group in printed for value in group]
    long = [bare for value in everything if _digits(bare := value.normalize(EXACT)) >= _TELLING]
    is_padded = _are_padded(everything)
    if any(_digits(value) >= _DOUBLE for value in long) and all(map(_is_double, long)):
        printed = [[Decimal(repr(float(value))) for value in group] for group in printed]
    elif is_padded:
        printed = [[value.normalize(EXACT) for value in group] for group in printed]
    return printed, is_padded


def _shared(telling: list[Decimal], is_padded: bool) -> tuple[int, int]:
    """Most numbers share their decimal places or their digits. One stray number changes nothing."""
    places, digits = list(map(_places, telling)), list(map(_digits, telling))
    # Numbers that were rounded to one place keep their zeros up to it.
    if is_padded and places.count(max(places)) > max(digits.count(max(digits)), len(telling) / 2):
        return median_high(places), MAX_CHARACTERS
    return median_high(places), median_high(digits)


def _coarsest(values: list[Decimal], places: int, digits: int) -> tuple[int, int]:
    """The fewest places and digits meant. A number shorter than the style has had trailing zeros dropped."""
    meant = [(max(_places(v), min(places, digits - v.adjusted() - 1)), v) for v in values if v]
    fewest = min((n for n, value in meant if value != int(value)), default=min(places, digits))
    return max(fewest, 1), min((n + value.adjusted() + 1 for n, value in meant), default=places)


def _are_padded(values: list[Decimal]) -> bool:
    """Whether the long numbers end in zeros more often than digits do."""
    lengths = [(_digits(value), _digits(value.normalize(EXACT))) for value in set(values)]
    zeros = [printed - meant for printed, meant in lengths if meant >= _TELLING]
    # Significant digits in fixed notation: only the larger numbers are padded, but all of those.
    longest = max((meant for _, meant in lengths), default=0)
    beyond = sum(printed > longest for printed, meant in lengths if meant >= _TELLING)
    return len(zeros) > 1 and (median_low(zeros) > 1 or (min(zeros) > 0 and len(zeros) > 3) or beyond > 2)


def _places(value: Decimal) -> int:
    return -int(value.as_tuple().exponent)


def _digits(value: Decimal) -> int:
    return len(value.as_tuple().digits)


def _is_double(value: Decimal) -> bool:
    """Whether this could be a double printed at length, as by %.18e. It means the double's own digits."""
    gap = EXACT.subtract(value, Decimal.from_float(float(value))).copy_abs()
    return _digits(value) <= _DOUBLE or gap <= Decimal(1).scaleb(-_places(value))
