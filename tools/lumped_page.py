"""The catalogue page's part on mass-lumped elements. As a program, it draws the picture of docs/lumped.md."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from quadgen.catalogue.figures import Figures
from quadgen.quadrature.merit import measured_nodes
from quadgen.quadrature.rule import Rule, request_of
from quadgen.schemes.honeycomb import wave_directions
from quadgen.schemes.lumped_basis import Degrees
from quadgen.schemes.lumped_work import TOLERANCE, wave_cell
from tools import pages
from tools.entries import load_kind

PICTURE = "images/lumped.png"
# By element, then by order.
LumpedRules = Mapping[str, Mapping[int, Rule]]
_COLUMNS = {
    "order": ("Order", ""),
    "nodes": ("Nodes", ""),
    "basis_degree": ("Basis degree", ""),
    "time_step": ("Time step", ".3f"),
    "wavelength": ("Wavelength", ".2f"),
    "work": ("Work", ".1e"),
    "published_nodes": ("Their nodes", ""),
    "published_time_step": ("Their step", ".3f"),
    "published_work": ("Their work", ".2e"),
    "work_ratio": ("Ratio", ".2f"),
    "published_source": ("Source", ""),
}


def load_lumped(folder: Path) -> LumpedRules:
    return load_kind(folder, lumped=True)


def lumped_blocks(rules: LumpedRules) -> Iterator[str]:
    if not rules:
        return
    yield "## Mass-lumped elements"
    yield """[Time step, wavelength and work](lumped.md#work) are those of a wave solver. The published
    elements are those that FIAT or PHG carries, measured in their own spaces and along only a few directions,
    which favours them. The published triangles of orders 7 to 9, and Mulder's better ones of order 5, could
    not be had, so no record is claimed at those orders. No tetrahedron above order 4, or triangle above 9,
    was found in public; Mulder (2023) gives those as the highest."""
    for element, own in rules.items():
        yield f"### {pages.title(element)}"
        rows = (
            ["" if each[key] is None else format(each[key], form) for key, (_, form) in _COLUMNS.items()]
            for each in (Figures(rule, None) for rule in own.values())
        )
        yield pages.table([name for name, _ in _COLUMNS.values()], rows, (len(_COLUMNS) - 1,))


def draw(rules: LumpedRules, path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for panel, (element, own) in zip(figure.subplots(1, len(rules), sharey=True), rules.items(), strict=True):
        for order, rule in list(own.items())[1:]:
            cell = wave_cell(measured_nodes(rule), order, Degrees.of(request_of(rule).choices, order))
            directions = wave_directions(rule.dimension, 12 if rule.dimension == 2 else 3)
            wavenumbers = cell.wavenumber * np.logspace(-4, 3, 29) ** (0.5 / order)
            errors = [
                cell.errors(wavenumber, directions)[: len(directions)].max() for wavenumber in wavenumbers
            ]
            colour = colormaps["turbo"](order / (len(own) + 0.5))
            panel.loglog(list(map(cell.work_at, wavenumbers)), errors, color=colour, label=str(order))
        least = min(request_of(rule).cost(measured_nodes(rule)) for rule in own.values())
        panel.axhline(TOLERANCE, color="#555555", linewidth=0.6, linestyle="--")
        panel.set(
            title=pages.title(element), xlabel="work", xlim=(least / 20, least * 100), ylim=(1e-8, 1e-2)
        )
        panel.legend(title="order", ncols=2, fontsize="small", loc="lower left")
        panel.grid(alpha=0.3)
    figure.axes[0].set_ylabel("error in wave speed, worst direction")
    pages.save_picture(figure, path)


if __name__ == "__main__":
    options = pages.arguments(__doc__).parse_args()
    draw(load_lumped(options.rules), options.docs / PICTURE)
