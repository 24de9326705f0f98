"""Efficiency against degree."""

from collections.abc import Iterator
from pathlib import Path

from tools import pages
from tools.figures import PUBLISHED
from tools.pages import Rules, spans, table, title

PICTURE = "images/paper_efficiency.png"
# What the paper says of most of its rules: the line-LG efficiency, and the eliminated nodes over the bound.
_LINE_LG_FLOOR = {"tri": 0.8, "tet": 0.6}
_ELIMINATED_CEILING = {"tri": 1.05, "tet": 1.25}
_STYLES = {
    "quadgen, line-LG": pages.LINE_LG,
    "paper, line-LG": pages.OTHERS,
    "quadgen, eliminated": pages.OURS,
    "paper, eliminated": pages.PAPER,
}


def section(line_lg: Rules, eliminated: Rules, docs: Path) -> Iterator[str]:
    figure, axes = pages.panels([title(element) for element in line_lg], "efficiency, %")
    rows = []
    for panel, element in zip(axes, line_lg, strict=True):
        published = {q: PUBLISHED[element][q] for q in line_lg[element]}
        bounds = [p.lower_bound for p in published.values()]
        counts = (
            [line_lg[element][q].nodes for q in published],
            [p.line_lg for p in published.values()],
            [eliminated[element][q].nodes for q in published],
            [p.paper for p in published.values()],
        )
        ratios = [[bound / n for bound, n in zip(bounds, nodes, strict=True)] for nodes in counts]
        for (label, style), series in zip(_STYLES.items(), ratios, strict=True):
            panel.plot(list(published), [100 * ratio for ratio in series], label=label, **style)
        floor, ceiling = _LINE_LG_FLOOR[element], _ELIMINATED_CEILING[element]
        name = f"{title(element)} {spans(published)}"
        efficient = [sum(ratio > floor for ratio in series) for series in ratios[:2]]
        near = [sum(n <= ceiling * b for n, b in zip(nodes, bounds, strict=True)) for nodes in counts[2:]]
        rows += [
            (name, "Line-LG: nodes in all", *(f"{sum(nodes):,}" for nodes in counts[:2])),
            ("", f"Line-LG: degrees above {floor:.0%} efficient", *efficient),
            ("", "Eliminated: nodes in all", *(f"{sum(nodes):,}" for nodes in counts[2:])),
            ("", f"Eliminated: degrees within {ceiling - 1:.0%} of the bound", *near),
        ]
    axes[0].legend(loc="lower right", ncols=2)
    pages.save_picture(figure, docs / PICTURE)

    yield "## Efficiency"
    yield """Efficiency is the paper's lower bound divided by the nodes. The thresholds in the table are those
    that the paper says most of its rules meet. [The catalogue](catalogue.md) has every count."""
    yield f"![Efficiency against degree]({PICTURE})"
    yield table(("Rules", "Figure", "quadgen", "Paper"), rows, (0, 1))
