"""Polish a rule to any number of digits."""

from dataclasses import replace
from functools import partial
from itertools import chain
from math import ceil, log10
from numbers import Integral

import numpy as np
from flint import fmpq

from quadgen.elements import frames
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.refine.facets import FacetSystem
from quadgen.generate.refine.factors import by_factors
from quadgen.generate.refine.gauss import gauss_product
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.generate.refine.movement import partners
from quadgen.generate.refine.newton import approach, polish
from quadgen.generate.refine.rationals import doubles
from quadgen.generate.refine.start import mended, more_symmetric, orbits_and_values, starts
from quadgen.generate.refine.system import MomentSystem
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Precise, Rule, from_orbits, group_of, in_space, request_of, stored_nodes
from quadgen.support.arithmetic import GUARD_DIGITS, Numbers
from quadgen.support.threads import blas_threads

# The doubles are rounded from the stored digits, so never store fewer than they hold.
_FEWEST_DIGITS = 17
# A smaller value is a zero on its way there, and has no significant digits to keep.
_MOST_LEADING_ZEROS = 30
# No rounding puts a node this far from its facet.
_OFF_FACET = 0.02


def refine(
    rule: Rule, digits: int = 40, *, space: str | None = None, progress: ProgressCallback = ignore_progress
) -> Rule:
    """The exact rule nearest to this one, to `digits` significant digits (17 or more) in every frame.

    The digits are in the result's `precise`, and its doubles are their correctly rounded values.
    It keeps its symmetry, and its space unless `space` names another. A table with few digits, or with one
    mistyped row or constant, is restored. A summation-by-parts rule's facet weights get the same digits.
    """
    if isinstance(digits, bool) or not isinstance(digits, Integral) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}")
    element_named(rule.element).check_degree(rule.degree)
    if rule.stage == "guess":
        raise NoSolutionError("this is an unsolved guess, which cannot be refined: solve it first")
    rule = mended(in_space(rule, space))
    (request := request_of(rule)).check_kind()
    digits = max(int(digits), _FEWEST_DIGITS)
    orbits, given = orbits_and_values(rule)
    progress(Progress("preparing", nodes=rule.nodes))
    most_places = digits + _MOST_LEADING_ZEROS + GUARD_DIGITS
    # A rough table can be so far off that the basis overflows, which counts as an infinite error.
    with blas_threads(1), np.errstate(over="ignore", invalid="ignore"):
        values = None if rule.sbp else gauss_product(orbits, rule.degree, rounding_of(rule), most_places)
        if values is None and (request.is_product or (rule.sbp and not _has_facet_equations(rule))):
            values = by_factors(
                rule, orbits, given, digits + GUARD_DIGITS, partial(refine, progress=progress)
            )
        if values is None:
            values = _by_newton(rule, orbits, given, digits, progress)
    return in_space(_as_rule(rule, orbits, values, digits), rule.space)


def _has_facet_equations(rule: Rule) -> bool:
    """On the other elements, a summation-by-parts rule is made of these and of Lobatto lines."""
    return rule.dimension > 1 and element_named(rule.element).is_simplex


def _by_newton(
    rule: Rule, orbits: Orbits, given: Numbers, digits: int, progress: ProgressCallback
) -> Numbers:
    """Symmetry beyond the stated one can make the equations singular, so that is tried if they fail."""
    reason = None
    for tried, values in chain([(orbits, given)], more_symmetric(rule, orbits)):
        system, places = _system(rule, tried, values), partial(_places, tried, digits)
        for start, pinned in starts(rule, system, values):
            try:
                exact = polish(system, approach(system, start, pinned, progress), pinned, places, progress)
            except NoSolutionError as error:
                reason = error if tried is orbits else reason
            else:
                return exact if tried is orbits else _split(tried, exact, orbits)
    raise NoSolutionError(
        f"found no exact {rule.element} rule of degree {rule.degree} near this one: {reason}"
    )


def _system(rule: Rule, orbits: Orbits, values: Numbers) -> MomentSystem:
    if rule.facet_weights is None:
        return MomentSystem(orbits.group, orbits.types, rule.degree)
    on_facets = doubles(values[:, orbits.element.width : -1]) != 0
    # A few nodes may be mistyped, and their orbits outvote them.
    distances = np.abs(stored_nodes(rule)[0].T[rule.facet_weights != 0])
    if not (on_facets.any() and distances.size) or np.median(distances) > _OFF_FACET:
        raise NoSolutionError("its facet weights are all zero, or belong to nodes that are off their facets")
    return FacetSystem(orbits.group, orbits.types, rule.degree, on_facets.astype(np.int64))


def _split(larger: Orbits, values: Numbers, orbits: Orbits) -> Numbers:
    """From the values of a larger group's orbits to those of the same nodes in these."""
    points, weights = larger.expand(values[:, :-1], values[:, -1])
    given, _ = orbits.expand(orbits.coordinates, orbits.weights)
    # The stored point of an orbit is the first of its nodes.
    own = partners(given, doubles(points))[np.cumsum(orbits.sizes) - orbits.sizes]
    return np.column_stack([points[own], weights[own] * orbits.sizes.astype(object)])


def _places(orbits: Orbits, digits: int, values: Numbers) -> int:
    """Decimal places that give the smallest number in any frame its digits, and guard digits after them."""
    coordinates = values[:, : orbits.element.width]
    numbers = doubles(np.append(values[:, :-1], frames.in_frame(orbits.element, coordinates, "biunit")))
    magnitudes = np.abs(np.append(numbers, doubles(values[:, -1]) / orbits.sizes))
    leading_zeros = ceil(-log10(magnitudes[magnitudes > 10.0**-_MOST_LEADING_ZEROS].min()))
    return digits + leading_zeros + GUARD_DIGITS


def _as_rule(rule: Rule, orbits: Orbits, values: Numbers, digits: int) -> Rule:
    places = _places(orbits, digits, values)
    rows = [[_decimal(value, places) for value in row] for row in values]
    width = orbits.element.width
    precise = Precise(
        digits,
        tuple(tuple(row[:width]) for row in rows),
        tuple(row[-1] for row in rows),
        tuple(tuple(row[width:-1]) for row in rows) if rule.sbp else None,
    )
    rounded = np.array([list(map(float, row)) for row in rows])
    on_facets = rounded[:, width:-1] if rule.sbp else None
    orbits = Orbits(orbits.group, orbits.types, rounded[:, :width], rounded[:, -1], on_facets)
    refined = from_orbits(orbits, rule.degree, rule.stage, rule.provenance, precise)
    # A rule that lacks the symmetry it claims goes on claiming it, so that `verify` still says so.
    return (
        refined if orbits.group is group_of(rule) else replace(refined, orbits=None, symmetry=rule.symmetry)
    )


def _decimal(value: fmpq, places: int) -> str:
    scaled = int((value * 10**places + fmpq(1, 2)).floor())
    whole, part = divmod(abs(scaled), 10**places)
    return f"{'-' * (scaled < 0)}{whole}.{part:0{places}d}"
