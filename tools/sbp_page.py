"""The catalogue page's part on summation-by-parts rules."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean
from typing import NamedTuple

from quadgen.catalogue.figures import Figures
from quadgen.catalogue.published import fewest_nodes
from quadgen.quadrature.rule import Rule, request_of
from tools.pages import spans, table, title

SbpRules = Mapping[str, Mapping[int, Rule]]
# Below these degrees a rule has little freedom, and the published ones are all but the best.
FREE_FROM = {"tri": 9, "tet": 3}
_COLUMNS = (
    *(("nodes", ""), ("facet_nodes", ""), ("spectral_radius", ".1f"), ("work", ",.0f")),
    *(("published_degree", ""), ("published_nodes", ""), ("published_spectral_radius", ".1f")),
    *(("published_work", ","), ("work_ratio", ".2f")),
)


class Size(NamedTuple):
    """A rule beside the published one of its degree. Their stiffness has one decimal, and so has ours."""

    nodes: int
    stiffness: float
    their_nodes: int
    their_stiffness: float

    @property
    def is_ahead(self) -> bool:
        return self.nodes < self.their_nodes and self.stiffness <= self.their_stiffness


def sizes(rules: Mapping[int, Rule]) -> dict[int, Size]:
    """At the high degrees, where a rule serves the odd degree below too."""
    return {
        q: Size(rule.nodes, round(Figures(rule, None)["stiffness"], 1), theirs["nodes"], theirs["stiffness"])
        for q, rule in rules.items()
        if q > 1 and q - 1 not in rules and (theirs := fewest_nodes(request_of(rule)))
    }


def _sizes_in_words(element: str, found: Mapping[int, Size]) -> str:
    nodes = [size.nodes / size.their_nodes for size in found.values()]
    stiffness = [size.stiffness / size.their_stiffness for size in found.values()]
    behind = [q for q, size in found.items() if not size.is_ahead]
    return f"""At {element} {spans(found)}, a rule has {min(nodes):.2f} to {max(nodes):.2f} times the nodes of
    the published one, and {min(stiffness):.2f} to {max(stiffness):.2f} times its stiffness.""" + (
        f" It has no fewer nodes, or is stiffer, at {spans(behind)}." * bool(behind)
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
        if found := sizes(own):
            notes.append(_sizes_in_words(element, found))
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
            if (figures := Figures(rule, None))["work"] is None:
                continue
            rows.append(
                [
                    degree,
                    *("" if figures[key] is None else format(figures[key], form) for key, form in _COLUMNS),
                ]
            )
        ours = ("Degree", "Nodes", "On a facet", "Spectral radius", "Work")
        yield table((*ours, "Their degree", "Their nodes", "Their radius", "Their work", "Ratio"), rows, ())
        if found := sizes(own):
            yield """Where only even degrees are stored, the aim is fewer nodes than the published rule of
            the same degree, and no more [stiffness](sbp.md#definitions)."""
            header = "Degree", "Nodes", "Stiffness", "Their nodes", "Their stiffness", "Met"
            yield table(
                header, ([q, *size, "yes" if size.is_ahead else "no"] for q, size in found.items()), ()
            )
