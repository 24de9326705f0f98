"""The catalogue page's part on summation-by-parts rules."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean

from quadgen.catalogue.figures import Figures
from quadgen.quadrature.rule import Rule
from tools.pages import spans, table, title

SbpRules = Mapping[str, Mapping[int, Rule]]
# Below these degrees a rule has little freedom, and the published ones are all but the best.
FREE_FROM = {"tri": 9, "tet": 3}
_COLUMNS = (
    *(("nodes", ""), ("facet_nodes", ""), ("spectral_radius", ".1f"), ("work", ",.0f")),
    *(("published_degree", ""), ("published_nodes", ""), ("published_spectral_radius", ".1f")),
    *(("published_work", ","), ("work_ratio", ".2f")),
)


def work_ratios(rules: Mapping[int, Rule]) -> dict[int, float]:
    """By degree, the work over the least that is published."""
    ratios = {degree: Figures(rule, None)["work_ratio"] for degree, rule in rules.items()}
    return {degree: ratio for degree, ratio in ratios.items() if ratio}


def headline(rules: SbpRules) -> Iterator[str]:
    rows, notes = [], []
    for element, own in rules.items():
        ratios = work_ratios(own)
        if element == "tet" and ratios.get(2, 0) > 1:
            notes.append(
                f"""The ratio at tet 2 is {ratios[2]:.2f} because the published rule there is
                [blind along an edge](docs/sbp.md#definitions), so quadgen does not use it."""
            )
        if free := {degree: ratio for degree, ratio in ratios.items() if degree >= FREE_FROM[element]}:
            mean = f"{geometric_mean(free.values()):.2f} at degrees {spans(list(free))}"
            rows.append((f"{title(element)} {spans(list(own))}", mean, f"{max(ratios.values()):.2f}"))
    header = (
        "Summation-by-parts rules",
        "[Work](docs/sbp.md#definitions) over the least published at that degree or above: geometric mean",
        "Highest",
    )
    if rows:
        yield table(header, rows)
    yield from notes


def blocks(rules: SbpRules) -> Iterator[str]:
    for element, own in rules.items():
        yield f"## {title(element)}, summation by parts"
        yield """[Work](sbp.md) is the nodes times the spectral radius. The published rule is that of
        Worku, Hicken and Zingg, at that degree or a higher one, with the least work. Its radius is the lesser
        under quadgen's operator and under the least-norm one, which favours it."""
        rows = []
        for degree, rule in own.items():
            figures = Figures(rule, None)
            rows.append(
                [
                    degree,
                    *("" if figures[key] is None else format(figures[key], form) for key, form in _COLUMNS),
                ]
            )
        ours = ("Degree", "Nodes", "On a facet", "Spectral radius", "Work")
        yield table((*ours, "Their degree", "Their nodes", "Their radius", "Their work", "Ratio"), rows, ())
