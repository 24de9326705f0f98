"""Draw docs/images/rules.png from the catalogue: `python -m tools.gallery`."""

from pathlib import Path

from matplotlib.figure import Figure

import quadgen
from quadgen.plot import draw_whole

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "rules.png"
LAYOUT = [["line", "line", "tri", "quad"], ["tet", "hex", "prism", "pyramid"]]
DEGREES = {"line": 21, "tri": 21, "quad": 21, "tet": 9, "hex": 9, "prism": 9, "pyramid": 9}


def gallery() -> Figure:
    figure = Figure(figsize=(11, 5.8), layout="constrained")
    for element, axes in figure.subplot_mosaic(LAYOUT).items():
        rule = quadgen.rule(element, DEGREES[element])
        draw_whole(axes, rule)
        axes.set_adjustable("datalim")
        axes.set_title(f"{element}, degree {rule.degree}: {rule.nodes} nodes", fontsize=11)
    return figure


if __name__ == "__main__":
    gallery().savefig(PICTURE, dpi=120)
