"""To which degree a rule is exact, and to how many digits."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np

from quadgen.check.coarse import degree_within_rounding
from quadgen.check.findings import Finding, Origin
from quadgen.check.moments import moment_errors
from quadgen.check.product_moments import product_moment_errors
from quadgen.check.tolerance import allowance, magnified_outside, typical_rounding
from quadgen.elements.shapes import Element
from quadgen.kinds.request import Space
from quadgen.quadrature.rounding import Rounding
from quadgen.quadrature.rule import Rule, request_of, stored_nodes
from quadgen.support.arrays import Floats


@dataclass(frozen=True)
class Exactness:
    """`exact_degree` is -1 if even the weights' sum is wrong. The rest is about degrees up to the claim."""

    exact_degree: int
    max_error: float
    digits: int
    findings: tuple[Finding, ...]


def check_exactness(
    claim: Space,
    points: Floats,
    shares: Floats,
    rounding: Rounding,
    origin: Origin,
    tolerance: float | None = None,
) -> Exactness:
    """A `tolerance` stands in place of the errors that rounding explains."""
    element, degree, reach = claim.shape, claim.degree, claim.degree + 1
    while True:
        errors = errors_in_space(claim.at(reach), points, shares)
        explained = allowance(element, points, shares, rounding, degree, reach)
        if claim.in_each_factor:
            explained = explained.for_product_space(element)
        allowed = explained.limits(degree) if tolerance is None else np.full(len(errors), tolerance)
        exact_degree = last_passing(errors, allowed)
        if exact_degree < reach or reach > element.max_degree:
            break
        reach = min(reach + 2 + (reach - degree), element.max_degree + 1)

    by_size = exact_degree
    if not claim.in_each_factor and tolerance is None:
        exact_degree = degree_within_rounding(element, points, shares, rounding, by_size)
    errors = errors[: degree + 1]
    findings = []
    if exact_degree < 0:
        total = float(shares.sum())
        findings.append(
            Finding(
                "weight sum",
                f"the weights sum to {total * origin.weight_sum:.16g}, not {origin.weight_sum:.16g} "
                f"(off by {abs(total - 1):.1e} of the volume; {allowed[0]:.1e} is allowed)",
            )
        )
    first, worst = exact_degree + 1, int(errors.argmax())
    # A wrong sum is an error in degree 0, and needs no second report.
    if exact_degree < degree and (first or worst):
        detail = f"not exact to degree {degree}"
        if claim.in_each_factor:
            has = f"product degree {exact_degree}" if exact_degree >= 0 else "none"
            detail = f"not exact to product degree {degree}, since it has {has}"
        detail += f": the moment error is {errors[first]:.1e} at degree {first}"
        detail += (
            f" ({allowed[first]:.1e} is allowed)" if first > by_size else ", which rounding cannot cause"
        )
        if worst > first:
            detail += f", and reaches {errors[worst]:.1e} at degree {worst}"
        findings.append(Finding("inexact", detail))
    if findings:
        digits = min(digits_spared_by(float(errors.max())), rounding.digits - 1)
    elif (errors > explained.limits(degree)[: degree + 1]).any():
        digits = min(digits_spared_by(float(errors.max())), rounding.digits)
    elif rounding.digits <= 16 and (errors <= explained.printed[: degree + 1]).all():
        digits = rounding.digits
    else:
        digits = min(_digits_that_explain(errors, element, points, shares), rounding.digits, 15)
    return Exactness(exact_degree, float(errors.max()), digits, tuple(findings))


def errors_in_space(claim: Space, points: Floats, shares: Floats) -> Floats:
    """Within each degree up to the claim's."""
    return (product_moment_errors if claim.in_each_factor else moment_errors)(
        claim.shape, points, shares, claim.degree
    )


def next_degree_error(rule: Rule) -> float:
    return float(errors_in_space(request_of(rule).volume.at(rule.degree + 1), *stored_nodes(rule))[-1])


def last_passing(errors: Floats, allowed: Floats) -> int:
    """The highest degree up to which every error is allowed."""
    return int(np.append(errors > allowed, True).argmax()) - 1


def digits_spared_by(error: float) -> int:
    """The decimal places that an error of this size leaves alone."""
    return floor(-log10(min(max(error, 1e-300), 1.0)))


def _digits_that_explain(errors: Floats, element: Element, points: Floats, shares: Floats) -> int:
    """The most digits whose rounding could cause these errors."""
    degree, unit = len(errors) - 1, Rounding(0, 1.0, 1.0, 1.0)
    scatter, bias = typical_rounding(element.dimension, shares, unit, degree)
    per_unit = scatter + bias + magnified_outside(element, points, shares, unit, degree)
    return digits_spared_by(float((errors / per_unit).max()))
