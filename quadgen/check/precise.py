"""Check the digits that a rule stores beyond its doubles, in arithmetic that matches them."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor, log10
from numbers import Integral

import numpy as np

from quadgen.check.agreement import stored_facet_weights, sum_misses, unevenness
from quadgen.check.facets import demands
from quadgen.check.precise_moments import error_exponents
from quadgen.check.precise_products import product_error_exponents
from quadgen.check.tolerance import DOUBLE_DIGITS, magnified_rounding
from quadgen.elements import frames
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.quadrature.rule import Rule, exact_values, fractions, request_of, stored_nodes
from quadgen.support.arithmetic import GUARD_DIGITS, Numbers


@dataclass(frozen=True)
class DigitsReport:
    """`digits` is how many hold, which is never more than the rule stores. Each failure is one line."""

    digits: int
    failures: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok


def check_digits(rule: Rule, digits: int) -> DigitsReport:
    """Whether the rule stores `digits` digits, and has a moment error below 10^-digits within each degree.

    Numbers stored without guard digits are also allowed the error that rounding them can cause.
    """
    if isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 1:
        raise InputError(f"the digits must be a whole number above 0, not {digits!r}")
    element = element_named(rule.element)
    element.check_degree(rule.degree)
    stored = DOUBLE_DIGITS if rule.precise is None else rule.precise.digits
    coordinates, weights = _rows(element, rule)
    group = element.group("none") if rule.orbits is None else rule.orbits.group
    if request_of(rule).is_product:
        nodes = (coordinates, weights) if rule.orbits is None else rule.orbits.expand(coordinates, weights)
        errors = product_error_exponents(element, *nodes, rule.degree, stored)
    else:
        errors = error_exponents(group, coordinates, weights, rule.degree, stored)
    causes = {f"the error in degree {np.argmax(errors)} is": max(errors)}
    causes["coordinates miss their sum by"] = _exponent(sum_misses(element, coordinates).max())
    if rule.orbits is not None and rule.precise is not None:
        rows = filter(None, [rule.precise.coordinates, rule.precise.facet_weights])
        gaps = (unevenness(rule.orbits, fractions(own).reshape(coordinates.shape)).max() for own in rows)
        causes["an orbit's repeated numbers differ by"] = _exponent(max(gaps))
    if rule.sbp:
        causes |= _facet_errors(element, rule, coordinates, stored)
    where = max(causes, key=causes.__getitem__)
    error = causes[where]
    from_rounding = log10(_magnification(element, rule)) - _written_digits(rule)
    held = stored if error <= max(-stored, from_rounding) else max(floor(-error), 0)
    if held >= digits:
        return DigitsReport(held, ())
    if held < stored:
        size = f"{10 ** (error % 1):.1f}e{floor(error)}"
        failure = f"only {held} digits hold, not {digits}: {where} {size}"
    else:
        has = "only doubles" if rule.precise is None else f"{stored} digits"
        failure = f"the rule stores {has}, not {digits} digits: `quadgen refine --digits {digits}` adds them"
    return DigitsReport(held, (failure,))


def _facet_errors(element: Element, rule: Rule, points: Numbers, digits: int) -> dict[str, float]:
    """log₁₀ of what each facet's rule is off by, under the words for it."""
    assert rule.facet_weights is not None
    request_of(rule).check_kind()
    sources = [each for each in (rule.precise, rule.orbits) if each and each.facet_weights is not None]
    facets = set(range(element.width))
    weights = stored_facet_weights(rule, sources[0]) if sources else fractions(rule.facet_weights.T)
    if rule.orbits is not None:
        points = rule.orbits.expand(points, rule.orbits.weights)[0]
        if sources:
            weights = rule.orbits.expand(weights, rule.orbits.weights)[0]
            facets = {min(g[facet] for g in rule.orbits.group.permutations) for facet in facets}
    causes = {}
    for facet in sorted(facets):
        if not (used := weights[:, facet] != 0).any():
            return {f"facet {facet} has no weights, so its error is": 0.0}
        causes[f"a node of facet {facet} is off it by"] = _exponent(max(abs(points[used, facet])))
        for claim, columns in demands(element, rule.degree, facet):
            own = (points[used][:, columns], weights[used, facet], claim.degree, digits)
            errors = product_error_exponents(claim.shape, *own)
            words = f"the error of facet {facet} in degree {np.argmax(errors)} is"
            causes[words] = max(*errors, causes.get(words, -np.inf))
    return causes


def _rows(element: Element, rule: Rule) -> tuple[Numbers, Numbers]:
    """Coordinates and shares of the volume: a row for each orbit, or without orbits for each node."""
    source = rule.precise or rule.orbits
    if source is None:
        points, weights = exact_values(rule, rule.frame)
        return frames.to_coordinates(element, points, rule.frame), weights / frames.volume(
            element, rule.frame
        )
    rows = rule.nodes if rule.orbits is None else len(rule.orbits)
    try:
        coordinates = fractions(source.coordinates).reshape(rows, element.width)
        weights = fractions(source.weights).reshape(rows)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the rule's stored digits are damaged: {error}") from None
    if rule.orbits is not None:
        # As in the expanded rule, only the first of each repeated coordinate counts.
        firsts = np.array([kind.firsts for kind in rule.orbits.group.orbit_types])
        coordinates = np.take_along_axis(coordinates, firsts[rule.orbits.types], axis=1)
    return coordinates, weights


def _magnification(element: Element, rule: Rule) -> float:
    """The moment error that one unit of rounding can cause."""
    points, shares = stored_nodes(rule)
    remote = points.min(axis=1) <= DOUBLE_SLACK
    # A weight of a table in fixed notation has fewer digits than a coordinate.
    unit = Rounding(0, 1.0, 1.0, 1e300)
    added = magnified_rounding(element, points[remote], shares[remote], unit, rule.degree)
    return element.dimension * (rule.degree + 1) ** 2 + float(added.max())


def _written_digits(rule: Rule) -> int:
    if rule.precise is None:
        return DOUBLE_DIGITS + 1
    # Changing a table's frame lengthens its numbers, but a weight never by as much as the guard digits.
    longest = max(len(Decimal(text).as_tuple().digits) for text in rule.precise.weights)
    return longest if longest >= rule.precise.digits + GUARD_DIGITS else rule.precise.digits


def _exponent(value: Fraction) -> float:
    numerator, denominator = value.as_integer_ratio()
    return log10(numerator) - log10(denominator) if numerator else -np.inf
