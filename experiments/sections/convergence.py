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
    columns, gaps = {q: [] for q in degrees}, {}
    for panel, (kind, rules, theirs) in zip(axes, kinds, strict=True):
        for index, q in enumerate(degrees):
            ours = errors_on_grids(rules["tet"][q])
            panel.plot(GRID_CELLS, ours, label=f"q = {q}", **pages.OURS | {"color": f"C{index}"})
            panel.plot(GRID_CELLS, theirs[q], **pages.PAPER | {"color": f"C{index}"})
            columns[q] += [_cells(ours), _cells(theirs[q])]
            gaps[f"{kind.lower().replace('-lg', '-LG')} rule of degree {q}"] = grids.rates(ours, GRID_CELLS)[
                -1
            ] - grids.expected_rate(q)
        panel.set(title=f"{kind} (circles: the paper)", xlabel="cubes along a side")
        panel.set_xticks(GRID_CELLS, map(str, GRID_CELLS))
        panel.xaxis.set_minor_locator(NullLocator())
        panel.grid(alpha=0.3)
    axes[0].set_ylabel("absolute error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    pages.save_picture(figure, docs / PICTURE)

    yield "## Grid convergence"
    yield """The integral of sin 3πx sin 5πy sin 3πz over the cube is 8/(45π³). The expected rate is q+1 for
    odd q and q+2 for even q: each tetrahedron of the grid has a mirror image through its cube's centre, so
    the error terms of odd degree cancel. Each entry is an error, and in brackets the rate from the grid
    before."""
    header = ("q", "Expected rate", "Grid", "Line-LG", "Paper's line-LG", "Eliminated", "Paper's eliminated")
    rows = [
        (*((q, grids.expected_rate(q)) if i == 0 else ("", "")), f"{cells}³ × 6", *(c[i] for c in columns[q]))
        for q in degrees
        for i, cells in enumerate(GRID_CELLS)
    ]
    yield table(header, rows, range(len(header)))
    yield f"![Error against grid size]({PICTURE})"
    furthest = max(gaps, key=lambda name: abs(gaps[name]))
    yield f"""On the finest grid, {sum(abs(gap) <= 0.5 for gap in gaps.values())} of quadgen's {len(gaps)}
    rates are within 0.5 of the expected rate. The furthest is {gaps[furthest]:+.2f} from it, for the
    {furthest}. The paper uses its line-LG rule of degree 12 at degree 11 too, which explains its higher
    rate there."""


def _cells(errors: list[float]) -> list[str]:
    rates = ["", *(f" ({rate:.2f})" for rate in grids.rates(errors, GRID_CELLS))]
    return [f"{error:.2e}{rate}" for error, rate in zip(errors, rates, strict=True)]
