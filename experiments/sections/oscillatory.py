"""The oscillatory integrals, at a fixed number of nodes in the mesh."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments import grids
from quadgen.quadrature.rule import Rule
from tools import pages
from tools.figures import NODE_BUDGETS
from tools.pages import Rules, spans, table

PICTURE = "images/paper_oscillatory.png"
# The line-LG rules are doubles, and the paper gives the integrals to 17 places.
_ROUNDING = 1e-16
_DOMAINS = {"tri": "Square", "tet": "Cube"}
_FORMULAS = {
    "tri": "sin(48πx⁸) cos(48πy⁵)",
    "tet": "sin(16πx⁸) cos(16πy⁵) cos(16πz⁷)",
}


def section(line_lg: Rules, eliminated: Rules, docs: Path) -> Iterator[str]:
    figure, axes = pages.panels([_DOMAINS[element] for element in line_lg], "absolute error", yscale="log")
    setups, verdicts = [], []
    for panel, element in zip(axes, line_lg, strict=True):
        degrees, domain = list(line_lg[element]), _DOMAINS[element]
        results = np.array(
            [[_at_budget(rules[element][q]) for q in degrees] for rules in (line_lg, eliminated)]
        )
        before, after = results[:, :, 0]
        panel.plot(degrees, before, label="line-LG", **pages.LINE_LG)
        panel.plot(degrees, after, label="eliminated", **pages.OURS)
        miss = f"{results[:, :, 1].max():.1%}"
        setups.append((domain, _FORMULAS[element], _decimal(element), f"{NODE_BUDGETS[element]:,}", miss))
        verdicts.append(_verdict(domain, np.array(degrees), before, after))
    axes[0].legend()
    pages.save_picture(figure, docs / PICTURE)

    yield "## Oscillatory integrals"
    yield """Each rule gets the grid that brings its total of nodes nearest to the paper's budget, so all
    rules cost about the same. The paper's meshes are within 7% of the budget."""
    yield table(
        ("Domain", "Integrand", "Integral", "Node budget", "Largest miss of the budget"), setups, (0, 1)
    )
    yield f"![Error against degree]({PICTURE})"
    yield f"""The paper finds its eliminated rules the more accurate in most cases. Here a degree counts if
    the two errors differ by over 1% and are not both rounding, below {_ROUNDING:.0e}:"""
    yield "\n".join(verdicts)


def _at_budget(rule: Rule) -> tuple[float, float]:
    """The error, and by what share the mesh misses the budget."""
    budget = NODE_BUDGETS[rule.element]
    cells = grids.cells_for(rule, budget)
    return grids.error(rule, grids.OSCILLATORY[rule.element], cells), abs(
        grids.mesh_nodes(rule, cells) / budget - 1
    )


def _decimal(element: str) -> str:
    return np.format_float_positional(grids.OSCILLATORY[element].exact, precision=17)


def _verdict(domain: str, degrees: np.ndarray, before: np.ndarray, after: np.ndarray) -> str:
    counted = (np.maximum(before, after) > _ROUNDING) & ~np.isclose(before, after, rtol=0.01, atol=0)
    if not counted.any():
        return f"- {domain}: no degree counts."
    ratios = (before / np.maximum(after, 1e-300))[counted]
    worse = degrees[counted][ratios < 0.1]
    where = f"degree{'s' * (len(worse) > 1)} {spans(worse)}" if len(worse) else "no degree"
    return (
        f"- {domain}: the eliminated rule is the more accurate at {(ratios > 1).sum()} of {len(ratios)} "
        f"degrees. The median ratio of line-LG error to eliminated error is {np.median(ratios):.1f}. "
        f"The eliminated rule is over ten times worse at {where}."
    )
