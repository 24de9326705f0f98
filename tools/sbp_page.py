"""The catalogue page's part on summation-by-parts rules."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean

from quadgen.catalogue.published import least_work
from quadgen.quadrature.merit import quality, work
from quadgen.quadrature.rule import Rule
from tools.pages import spans, table, title

SbpRules = Mapping[str, Mapping[int, Rule]]
# Below these degrees a rule has little freedom, and the published ones are all but the best.
FREE_FROM = {"tri": 9, "tet": 3}


def work_ratios(rules: Mapping[int, Rule]) -> dict[int, float]:
    """By degree, the work over the least that is published."""
    known = {degree: least_work(rule.element, degree) for degree, rule in rules.items()}
    return {degree: work(rules[degree]) / theirs.work for degree, theirs in known.items() if theirs}


def headline(rules: SbpRules) -> str:
    rows = []
    for element, own in rules.items():
        ratios = work_ratios(own)
        if free := {degree: ratio for degree, ratio in ratios.items() if degree >= FREE_FROM[element]}:
            mean = f"{geometric_mean(free.values()):.2f} at degrees {spans(list(free))}"
            rows.append((f"{title(element)} {spans(list(own))}", mean, f"{max(ratios.values()):.2f}"))
    header = (
        "Summation-by-parts rules",
        "Work over the least published at that degree or above: geometric mean",
        "Highest",
    )
    return table(header, rows) if rows else ""


def blocks(rules: SbpRules) -> Iterator[str]:
    for element, own in rules.items():
        yield f"## {title(element)}, summation by parts"
        yield """[Work](sbp.md) is the nodes times the spectral radius. The published rule is that of
        Worku, Hicken and Zingg, at that degree or a higher one, with the least work. Its radius is the lesser
        under quadgen's operator and under the least-norm one, which favours it."""
        rows = []
        for degree, rule in own.items():
            row = [degree, rule.nodes, int((rule.facet_weights[0] > 0).sum())]
            row += [f"{quality(rule).spectral_radius:.1f}", f"{work(rule):,.0f}"]
            if theirs := least_work(element, degree):
                row += [*theirs[:3], f"{theirs.work:,}", f"{work(rule) / theirs.work:.2f}"]
            rows.append(row + [""] * (10 - len(row)))
        ours = ("Degree", "Nodes", "On a facet", "Spectral radius", "Work")
        yield table((*ours, "Their degree", "Their nodes", "Their radius", "Their work", "Ratio"), rows, ())
