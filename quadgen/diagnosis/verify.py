"""verify: the verdict on a rule, with what can be said of the cause."""

from collections.abc import Iterable
from dataclasses import replace

from quadgen.check.findings import Finding, origin_of
from quadgen.check.verify import Report, examine, with_proof
from quadgen.diagnosis.blame import with_culprit
from quadgen.diagnosis.kinds import with_kind
from quadgen.elements.affine import is_affine
from quadgen.quadrature.rule import Rule, in_space


def verify(
    rule: Rule,
    *,
    degree: int | None = None,
    digits: int | None = None,
    allow: str | Iterable[str] = (),
    space: str | None = None,
    prove: bool = False,
    sbp: bool = False,
    lumped: bool = False,
    tolerance: float | None = None,
) -> Report:
    """Check that a rule is exact, positive, strictly interior, and true to its symmetry and orbits.

    `degree` and `space` replace the rule's own claims. `digits` must hold, in place of all that it stores.
    `tolerance` is the largest moment error that passes, in place of what rounding explains.
    `allow` names faults to report without failing: "negative", "boundary", "outside" or "asymmetric".
    `prove` also proves that an exact rule lies within the report's `proof_radius`, or fails.
    A rule with facet weights is checked on each facet too, and may have nodes there.
    `sbp` asks the same of one without: it fails unless such weights can be found.
    A mass-lumped rule's element is checked too. `lumped` asks which `order` any other rule supports.
    """
    rule, origin = in_space(rule, space), origin_of(rule)
    faults: list[Finding] = []
    if sbp or lumped:
        claimed = rule if degree is None else replace(rule, degree=degree)
        rule, faults = with_kind(claimed, origin, {"sbp": sbp, "lumped": lumped}, degree)
    report = examine(
        rule,
        origin,
        degree=degree,
        digits=digits,
        allow=allow,
        tolerance=tolerance,
        from_text=faults,
        explain=with_culprit,
    )
    if report and is_affine(rule.frame) and (rule.orbits is not None or rule.precise is not None):
        # Other frames are made from the orbits, which a far cell's doubles are too coarse to vouch for.
        moved = verify(
            rule.to_frame("biunit"), degree=degree, digits=digits, allow=allow, tolerance=tolerance
        )
        report = report if moved else moved
    return with_proof(report, rule, allow) if prove else report
