"""Convergence of a smooth integral on the cube, as the grid is refined."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import quadgen
from experiments import grids
from quadgen.quadrature.rule import Rule
from tools import pages
from tools.figures import ELIMINATED_GRID_ERRORS, GRID_CELLS, LINE_LG_GRID_ERRORS
from tools.pages import Rules, table

PICTURE = "images/paper_convergence.png"


def errors_on_grids(rule: Rule) -> list[float]:
    precise = rule if rule.precise else quadgen.refine(rule, 20)
    return [grids.error(precise, grids.SMOOTH[rule.element], cells) for cells in GRID_CELLS]


def section(line_lg: Rules, eliminated: Rules, docs: Path) -> Iterator[str]:
    kinds = (("Line-LG", line_lg, LINE_LG_GRID_ERRORS), ("Eliminated", eliminated, ELIMINATED_GRID_ERRORS))
    degrees = [q for q in LINE_LG_GRID_ERRORS if q in line_lg["tet"]]
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True, subplot_kw={"xscale": "log", "yscale": "log"})
    columns = {q: [] for q in degrees}
    for panel, (kind, rules, theirs) in zip(axes, kinds, strict=True):
        for index, q in enumerate(degrees):
            ours = errors_on_grids(rules["tet"][q])
            panel.plot(GRID_CELLS, ours, label=f"q = {q}", **pages.OURS | {"color": f"C{index}"})
            panel.plot(GRID_CELLS, theirs[q], **pages.PAPER | {"color": f"C{index}"})
            columns[q] += [_on_finest(ours), _on_finest(theirs[q])]
        panel.set(title=f"{kind} (circles: the paper)", xlabel="cubes along a side")
        panel.set_xticks(GRID_CELLS, map(str, GRID_CELLS))
        panel.xaxis.set_minor_locator(NullLocator())
        panel.grid(alpha=0.3)
    axes[0].set_ylabel("absolute error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    pages.save_picture(figure, docs / PICTURE)

    yield "## Grid convergence"
    yield f"""The integral of sin 3πx sin 5πy sin 3πz over the cube is 8/(45π³). The expected rate is q+1 for
    odd q and q+2 for even q: each tetrahedron of the grid has a mirror image through its cube's centre, so
    the error terms of odd degree cancel. Each entry is the error on {GRID_CELLS[-1]}³ cubes, and in brackets
    the rate from {GRID_CELLS[-2]}³. The paper uses its line-LG rule of degree 12 at degree 11 too."""
    header = ("q", "Expected rate", "Line-LG", "Paper's line-LG", "Eliminated", "Paper's eliminated")
    rows = [(q, grids.expected_rate(q), *columns[q]) for q in degrees]
    yield table(header, rows, range(len(header)))
    yield f"![Error against grid size]({PICTURE})"


def _on_finest(errors: list[float]) -> str:
    return f"{errors[-1]:.2e} ({grids.rates(errors, GRID_CELLS)[-1]:.2f})"
