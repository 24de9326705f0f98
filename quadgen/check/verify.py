"""Check every property of a rule, on the points and weights that users read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from quadgen.check.agreement import check_agreement
from quadgen.check.element import ELEMENT, check_element
from quadgen.check.exactness import check_exactness, digits_spared_by
from quadgen.check.facets import check_facet_symmetry, check_facets
from quadgen.check.findings import Finding, Origin, origin_of
from quadgen.check.placement import (
    check_distinct,
    check_interior,
    check_weights,
    first_occurrences,
    on_facets,
)
from quadgen.check.symmetry import Symmetry, check_symmetry
from quadgen.check.tolerance import DOUBLE_DIGITS, NOISY_DIGITS, blurred, check_tolerance
from quadgen.elements.names import FULL
from quadgen.elements.shapes import Group, element_named
from quadgen.errors import InputError
from quadgen.kinds.request import TOTAL
from quadgen.quadrature.rounding import Rounding, rounding_of
from quadgen.quadrature.rule import Rule, group_of, request_of, table_of
from quadgen.quadrature.symmetry import is_symmetric
from quadgen.support.arrays import Floats, Ints

ALLOWANCES = ("negative", "boundary", "outside", "asymmetric")
# The faults that a proof claims to be absent.
_CLAIMED = (*ALLOWANCES, "duplicate")

# From the findings of an inexact table, to the same with their cause.
Explainer = Callable[[Rule, Origin, list[Finding], Symmetry], tuple[list[Finding], Symmetry]]


@dataclass(frozen=True)
class Report:
    """The verdict on one rule. Each failure is one line: which property, where, and by how much.

    `degree` is the claim, and `exact_degree` the truth (-1 if even the weights' sum is wrong).
    Both are degrees in `space`.
    `allowed` holds the faults that `allow` kept out of `failures`.
    `proved` is None unless a proof was asked for. `proof` then says what was proved, or why nothing was.
    `symmetry` is the one stated and checked. `symmetric` says whether the rule has the full one.
    `sbp` says that it was checked as a summation-by-parts rule, which may be `ok` without being `interior`.
    `lumped` says that it was checked as a mass-lumped element, and `order` is the one that it supports.
    `tolerance` is the largest moment error that passed, if one was given in place of what rounding explains.
    """

    element: str
    degree: int
    exact_degree: int
    nodes: int
    max_error: float
    digits: int
    positive: bool
    interior: bool
    symmetric: bool
    distinct: bool
    failures: tuple[str, ...]
    allowed: tuple[str, ...]
    symmetry: str = FULL
    space: str = TOTAL
    proved: bool | None = None
    proof_radius: float | None = None
    proof: str | None = None
    sbp: bool = False
    tolerance: float | None = None
    lumped: bool = False
    order: int | None = None

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        """So that `assert verify(rule)` can fail."""
        return self.ok


def with_proof(report: Report, rule: Rule, allow: str | Iterable[str]) -> Report:
    from quadgen.check.proof import prove

    radius, statement = prove(replace(rule, degree=report.degree), allowances(allow))
    # Exact arithmetic may find a node just inside, where no solver's doubles can.
    denied = [kind for failure in report.failures if (kind := failure.split(":")[0]) in _CLAIMED]
    if radius is not None and denied:
        radius, statement = None, f"the rule has the fault `{denied[0]}`, which a proof would deny"
    failures = report.failures + (f"not proved: {statement}",) * (radius is None)
    return replace(report, proved=radius is not None, proof_radius=radius, proof=statement, failures=failures)


def examine(
    rule: Rule,
    origin: Origin | None = None,
    *,
    degree: int | None = None,
    digits: int | None = None,
    allow: str | Iterable[str] = (),
    tolerance: float | None = None,
    from_text: Sequence[Finding] = (),
    explain: Explainer | None = None,
) -> Report:
    """The verdict, as `verify` gives it.

    A reader knows the `origin` of the nodes, and what was wrong with their text. `explain` names a typo.
    """
    permitted = allowances(allow)
    if digits is not None and (isinstance(digits, bool) or not isinstance(digits, Integral) or digits < 1):
        raise InputError(f"the digits must be a whole number above 0, not {digits!r}")
    check_tolerance(tolerance)
    if tolerance is not None:
        needed = max(digits_spared_by(tolerance), digits or 0)
        from_text = [found for found in from_text if found.digits is None or found.digits < needed]
    element = element_named(rule.element)
    degree = element.check_degree(rule.degree if degree is None else degree)
    (request := request_of(rule).at(degree)).check_kind()
    nodes, rounding, origin = table_of(rule), rounding_of(rule), origin or origin_of(rule)
    points, shares, (volume, *on_the_facets) = nodes.coordinates, nodes.weights, request.demands

    exactness = check_exactness(volume.space, points, shares, rounding, origin, tolerance)
    firsts = first_occurrences(points)
    group, loose = group_of(rule), blurred(rounding, tolerance)
    symmetry = _symmetry(group, points, shares, firsts, loose, origin)
    fully = not symmetry.findings and (group.is_full or is_symmetric(element.full, points, shares, loose))
    placed = np.where(on_facets(element, points, rounding), 0, points) if request.reaches_boundary else points
    inexact = list(exactness.findings)
    if explain and inexact and rule.stage == "imported":
        inexact, symmetry = explain(replace(rule, degree=degree), origin, inexact, symmetry)
    findings = [
        *from_text,
        # A reader knows more about a wrong sum: which conventions there are, and what would mend it.
        *(found for found in inexact if found.kind not in {known.kind for known in from_text}),
        *check_weights(shares, origin),
        *check_interior(placed, rounding, origin),
        *symmetry.findings,
        *check_distinct(points, firsts, origin),
        *check_agreement(rule, points, shares, rounding, origin),
    ]
    # Asymmetry that is allowed is the rule's own, unless one node alone has it.
    is_slip = exactness.findings and ("asymmetric" not in permitted or len(symmetry.outvoted) == 1)
    held = min(exactness.digits, digits_spared_by(symmetry.slip)) if is_slip else exactness.digits
    faults, facet_digits = check_facets(on_the_facets, nodes, rounding, origin, tolerance)
    findings += faults
    for weights in nodes.extra.values() if fully else ():
        findings += check_facet_symmetry(points, weights, loose, origin)
    # Weights that were found for mistyped nodes say nothing of the table's digits.
    held = min(held, facet_digits) if on_the_facets and not exactness.findings else held
    if rounding.coordinate:
        held = min(held, digits_spared_by(rounding.coordinate) + 1)
    if (
        not (digits or tolerance)
        and rule.precise is not None
        and all(found.kind in ALLOWANCES for found in findings)
    ):
        # An export reads them all. The last of a table's may be noise.
        digits = max(rule.precise.digits - NOISY_DIGITS * (rule.stage == "imported"), 1)
    if digits is not None and not exactness.findings and all(found.kind != "facet" for found in findings):
        held, shortfalls = _digits(replace(rule, degree=degree), digits, held, rounding)
        findings += [Finding("digits", shortfall) for shortfall in shortfalls]
    held = min([held, *(finding.digits for finding in findings if finding.digits is not None)])

    if rule.kind is not None and all(found.kind in (*ALLOWANCES, "digits") for found in findings):
        findings += check_element(replace(rule, degree=degree), max(loose.coordinate, exactness.max_error))

    kinds = {finding.kind for finding in findings}
    # A rule that was to have facet weights, and can have none, is still judged as one of that kind.
    sbp = request.switch == "sbp" or "facet" in kinds
    lumped = rule.kind is not None or ELEMENT in kinds
    may_touch = request.reaches_boundary or sbp or lumped
    findings = [finding for finding in findings if not (may_touch and finding.kind == "boundary")]
    return Report(
        element=element.name,
        degree=degree,
        exact_degree=exactness.exact_degree,
        nodes=rule.nodes,
        max_error=exactness.max_error,
        digits=held,
        positive="negative" not in kinds,
        interior=not kinds & {"boundary", "outside"},
        symmetric=fully and "asymmetric" not in kinds,
        distinct="duplicate" not in kinds,
        failures=tuple(str(finding) for finding in findings if finding.kind not in permitted),
        allowed=tuple(str(finding) for finding in findings if finding.kind in permitted),
        symmetry=group.name,
        space=rule.space,
        sbp=sbp,
        lumped=lumped,
        order=request.level if lumped and not findings else None,
        tolerance=tolerance,
    )


def examine_digits(
    rule: Rule,
    origin: Origin,
    printed: int,
    digits: int | None,
    allow: str | Iterable[str],
    from_text: Sequence[Finding],
    explain: Explainer,
) -> Report:
    """A table that is longer than doubles must hold the digits asked for, or else those `printed`."""
    if digits is not None:
        rule = rule if digits > DOUBLE_DIGITS else replace(rule, precise=None)
        earlier = [found for found in from_text if found.digits is None or found.digits < digits]
        return examine(rule, origin, digits=digits, allow=allow, from_text=earlier, explain=explain)
    report = examine(rule, origin, digits=printed, allow=allow, from_text=from_text, explain=explain)
    if report or not examine_digits(rule, origin, printed, DOUBLE_DIGITS, allow, from_text, explain):
        return report
    advice = f"it is good in double precision: --digits {DOUBLE_DIGITS} accepts it, and refine restores it"
    return replace(report, failures=(*report.failures[:-1], f"{report.failures[-1]}; {advice}"))


def allowances(allow: str | Iterable[str]) -> set[str]:
    """The faults that `allow` names, as a list or with commas. Allowing outside nodes allows the boundary."""
    words = ",".join([allow] if isinstance(allow, str) else allow).lower().replace(",", " ").split()
    for word in words:
        if word not in ALLOWANCES:
            raise InputError(f"cannot allow {word!r}: choose from {', '.join(ALLOWANCES)}")
    return {*words, "boundary"} if "outside" in words else set(words)


def _digits(rule: Rule, wanted: int, held: int, rounding: Rounding) -> tuple[int, tuple[str, ...]]:
    """How many digits hold, given that `held` do in doubles, and why that is fewer than wanted."""
    if rule.precise is None and wanted <= held:
        return held, ()
    if rule.precise is None:
        has = (
            f"only {held} digits hold"
            if rounding.coordinate
            else f"the rule stores only doubles ({held} digits)"
        )
        return held, (f"{has}, not {wanted}: `quadgen refine --digits {wanted}` adds them",)
    # Only this check needs python-flint.
    from quadgen.check.precise import check_digits

    checked = check_digits(rule, wanted)
    return checked.digits, checked.failures


def _symmetry(
    group: Group, points: Floats, shares: Floats, firsts: Ints, rounding: Rounding, origin: Origin
) -> Symmetry:
    """Repeated points are a fault of their own: the rule is still symmetric if their summed weights are."""
    symmetry = check_symmetry(group, points, shares, rounding, origin)
    kept = np.unique(firsts)
    if symmetry.findings and len(kept) < len(points):
        summed = np.bincount(firsts, shares)[kept].astype(float)
        merged = check_symmetry(group, points[kept], summed, rounding, origin)
        return symmetry if merged.findings else merged
    return symmetry
