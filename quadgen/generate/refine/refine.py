"""Polish a rule to any number of digits."""

from dataclasses import replace
from functools import partial
from itertools import chain
from math import ceil, log10
from numbers import Integral

import numpy as np
from flint import fmpq

from quadgen.elements import frames
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError, NoSolutionError
from quadgen.generate.refine.factors import refined_by_factors
from quadgen.generate.refine.gauss import gauss_product
from quadgen.generate.refine.limits import MAX_DIGITS
from quadgen.generate.refine.movement import nearest_partners
from quadgen.generate.refine.newton import approach, polish
from quadgen.generate.refine.rationals import doubles
from quadgen.generate.refine.start import mended, more_symmetric, orbits_and_values, starts
from quadgen.generate.refine.system import ExactSystem, packed, unpacked
from quadgen.progress import Progress, ProgressCallback, ignore_progress
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Precise, Rule, from_orbits, group_of, in_space, request_of, table_of
from quadgen.support.arithmetic import GUARD_DIGITS
from quadgen.support.arrays import Numbers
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
        values = (
            None
            if request.reaches_boundary
            else gauss_product(orbits, rule.degree, rounding_of(rule), most_places)
        )
        if values is None and request.is_built:
            values = refined_by_factors(
                rule, orbits, given, digits + GUARD_DIGITS, partial(refine, progress=progress)
            )
        if values is None:
            values = _by_newton(rule, orbits, given, digits, progress)
    return _as_rule(rule, orbits, values, digits)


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
                return exact if tried is orbits else _split(tried, unpacked(exact, system.request), orbits)
    raise NoSolutionError(
        f"found no exact {rule.element} rule of degree {rule.degree} near this one: {reason}"
    )


def _system(rule: Rule, orbits: Orbits, values: Numbers) -> ExactSystem:
    nodes, request = table_of(rule), request_of(rule)
    for name, stored in unpacked(doubles(values), request).extra.items():
        # A few nodes may be mistyped, and their orbits outvote them.
        distances = np.abs(nodes.coordinates[nodes.extra[name] != 0])
        if not (stored.any() and distances.size) or np.median(distances) > _OFF_FACET:
            raise NoSolutionError(
                "its facet weights are all zero, or belong to nodes that are off their facets"
            )
    return ExactSystem(request, orbits, values)


def _split(larger: Orbits, rows: Nodes, orbits: Orbits) -> Numbers:
    """From the values of a larger group's orbits to those of the same nodes in these."""
    nodes = larger.expand(rows)
    nodes = nodes.taken(
        nearest_partners(orbits.expand().coordinates, doubles(nodes.coordinates))[orbits.firsts]
    )
    return packed(replace(nodes, weights=nodes.weights * orbits.sizes.astype(object)))


def _places(orbits: Orbits, digits: int, values: Numbers) -> int:
    """Decimal places that give the smallest number in any frame its digits, and guard digits after them."""
    coordinates = values[:, : orbits.element.width]
    numbers = doubles(np.append(values[:, :-1], frames.in_frame(orbits.element, coordinates, "biunit")))
    magnitudes = np.abs(np.append(numbers, doubles(values[:, -1]) / orbits.sizes))
    leading_zeros = ceil(-log10(magnitudes[magnitudes > 10.0**-_MOST_LEADING_ZEROS].min()))
    return digits + leading_zeros + GUARD_DIGITS


def _as_rule(rule: Rule, orbits: Orbits, values: Numbers, digits: int) -> Rule:
    places = _places(orbits, digits, values)
    texts = unpacked(
        np.array([[_decimal(value, places) for value in row] for row in values], object), request_of(rule)
    )
    orbits = replace(orbits, rows=texts.in_doubles())
    refined = from_orbits(orbits, request_of(rule), rule.stage, rule.provenance, Precise(digits, texts))
    # A rule that lacks the symmetry it claims goes on claiming it, so that `verify` still says so.
    return (
        refined if orbits.group is group_of(rule) else replace(refined, orbits=None, symmetry=rule.symmetry)
    )


def _decimal(value: fmpq, places: int) -> str:
    scaled = int((value * 10**places + fmpq(1, 2)).floor())
    whole, part = divmod(abs(scaled), 10**places)
    return f"{'-' * (scaled < 0)}{whole}.{part:0{places}d}"
