"""A rule together with the file that it came from, so that a verdict can point into that file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from quadgen.check.findings import Finding, Origin
from quadgen.check.operators import Matrices, check_operators
from quadgen.check.tolerance import NOISY_DIGITS
from quadgen.check.verify import Report, examine, examine_digits
from quadgen.diagnosis.blame import with_culprit
from quadgen.diagnosis.facet_weights import facets_degree
from quadgen.diagnosis.kinds import with_kind
from quadgen.kinds import request_for
from quadgen.quadrature.rule import Rule, extra_weights


@dataclass(frozen=True)
class Table:
    """`rule` has the points and weights as printed, moved to the biunit frame, faults and all.

    It has orbits if every node agrees with them. `reading` says what was inferred, and is None
    for a rule file. `degree_hidden` if nothing shows which degree was meant. `matrices` are the
    operators that the file gives with its rule. `refusal` says why it is not of the kind asked for.
    `degree_inferred` if nobody claimed a degree.
    """

    rule: Rule
    origin: Origin
    findings: tuple[Finding, ...]
    reading: str | None = None
    warnings: tuple[str, ...] = ()
    degree_hidden: bool = False
    matrices: Matrices | None = None
    refusal: str = ""
    degree_inferred: bool = False

    def verify(
        self, *, digits: int | None = None, allow: str | Iterable[str] = (), tolerance: float | None = None
    ) -> Report:
        """Judge the table at the precision it was printed with, or at a `tolerance`. Point at its lines."""
        findings = list(self.findings)
        findings += check_operators(self.rule, self.origin, self.matrices) if self.matrices else []
        if self.reading and self.rule.precise is not None and tolerance is None:
            printed = self.rule.precise.digits - NOISY_DIGITS
            return examine_digits(self.rule, self.origin, printed, digits, allow, findings, with_culprit)
        return examine(
            self.rule,
            self.origin,
            digits=digits,
            allow=allow,
            tolerance=tolerance,
            from_text=findings,
            explain=with_culprit,
        )

    def as_kind(self, switches: Mapping[str, bool], stated: int | None = None) -> "Table":
        """As the kind asked for, at any degree `stated`, or else with a last finding that says why not."""
        if (
            self.degree_inferred
            and (degree := facets_degree(self.rule, self.origin, switches)) < self.rule.degree
        ):
            reading = f"{self.reading}; held to degree {degree}, the highest that its facets allow"
            return replace(self, rule=replace(self.rule, degree=degree), reading=reading).as_kind(switches)
        if not any(switches.values()):
            return self
        rule, faults = with_kind(self.rule, self.origin, switches, stated)
        kind = request_for(rule.element, rule.degree, rule.symmetry, rule.space, **switches).purpose.replace(
            " ", "-"
        )
        found = "; facet weights found from its nodes" * (
            extra_weights(rule).keys() > extra_weights(self.rule).keys()
        )
        return replace(
            self,
            rule=rule,
            findings=tuple(dict.fromkeys([*self.findings, *faults])),
            reading=self.reading and self.reading + found,
            refusal=f"this is no {kind} rule: {faults[-1].detail}" if faults else "",
        )


def check_weight_sum(found: Fraction, wanted: Fraction | None) -> list[Finding]:
    """0.1667 may stand for 1/6: the moments check the sum's digits, and this its convention."""
    if wanted is None or abs(found / wanted - 1) < 1e-3:
        return []
    detail = f"the weights sum to {sum_as_text(found)}, not the {sum_as_text(wanted)} asked for"
    return [Finding("weight sum", f"{detail}: multiply them by {sum_as_text(wanted / found)}")]


def sum_as_text(weight_sum: Fraction) -> str:
    return str(weight_sum) if weight_sum.denominator < 1000 else f"{float(weight_sum):.10g}"
