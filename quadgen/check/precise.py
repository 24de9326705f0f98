"""Check the digits that a rule stores beyond its doubles, in arithmetic that matches them."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor, log10
from numbers import Integral

import numpy as np

from quadgen.check.agreement import sum_misses, unevenness
from quadgen.check.precise_moments import error_exponents
from quadgen.check.precise_products import product_error_exponents
from quadgen.check.tolerance import DOUBLE_DIGITS, magnified_rounding
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.kinds.request import Demand
from quadgen.quadrature.rounding import DOUBLE_SLACK, Rounding
from quadgen.quadrature.rule import Rule, exact_rows, request_of, stored_nodes
from quadgen.support.arithmetic import GUARD_DIGITS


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
    rows, request = _rows(element, rule), request_of(rule)
    request.check_kind()
    group = element.group("none") if rule.orbits is None else rule.orbits.group
    causes = {"coordinates miss their sum by": _exponent(sum_misses(element, rows.coordinates).max())}
    for demand in request.distinct_demands(group):
        for words, error in _errors(demand, rule.orbits, rows, stored):
            causes[words] = max(error, causes.get(words, -np.inf))
    if request.reaches_boundary:
        sizes = np.abs(rows.coordinates)
        causes["a node is off its facet by"] = _exponent(sizes[sizes <= DOUBLE_SLACK].max(initial=0))
    if rule.orbits is not None and rule.precise is not None:
        arranged = (own for own in exact_rows(rule).columns.values() if own.ndim == 2)
        gaps = (unevenness(rule.orbits, own).max() for own in arranged)
        causes["an orbit's repeated numbers differ by"] = _exponent(max(gaps))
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


def _errors(demand: Demand, orbits: Orbits | None, rows: Nodes, digits: int) -> Iterator[tuple[str, float]]:
    """log₁₀ of what the weights are off by, under the words for it."""
    space, facet = demand.space, demand.facet
    if facet is None and not space.in_each_factor:
        # Only here can one point stand for its orbit.
        group = space.shape.group("none") if orbits is None else orbits.group
        errors = error_exponents(group, rows.coordinates, rows.weights, space.degree, digits)
    else:
        nodes = rows if orbits is None else orbits.expand(rows)
        if not (used := (weights := demand.weights(nodes)) != 0).any():
            yield f"facet {facet} has no weights, so its error is", 0.0
            return
        points = nodes.coordinates[used]
        if facet is not None:
            yield f"a node of facet {facet} is off it by", _exponent(max(abs(points[:, facet])))
        own = points[:, list(demand.coordinates)]
        errors = product_error_exponents(space.shape, own, weights[used], space.degree, digits)
    yield (
        f"the error{f' of facet {facet}' * (facet is not None)} in degree {np.argmax(errors)} is",
        max(errors),
    )


def _rows(element: Element, rule: Rule) -> Nodes:
    """As in the expanded rule, only the first of each of an orbit's repeated numbers counts."""
    rows, count = exact_rows(rule), rule.nodes if rule.orbits is None else len(rule.orbits)
    if any(own.shape != (count, element.width)[: own.ndim] for own in rows.columns.values()):
        raise InputError(
            f"the rule's stored digits are damaged: they are not {count} rows of {element.width}"
        )
    if rule.orbits is None:
        return rows
    return rows.turned(np.array([kind.firsts for kind in rule.orbits.group.orbit_types])[rule.orbits.types])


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
