"""How well the wave error, and the error at the next degree, rank the rules of one degree."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments.families import PREDICTORS, REFERENCE_DEGREES, SAMPLES, SMOOTH_CELLS, TESTS, Family
from tools import pages
from tools.pages import table

PICTURE = "images/paper_prediction.png"
_PARITIES = {"odd q": (1,), "even q": (0,), "all": (0, 1)}


def concordance(families: Sequence[Family], predictor: str, test: str) -> float:
    """The share of all pairs of rules of one degree that the predictor puts in the right order."""
    return float(np.concatenate([family.ordered_alike(predictor, test) for family in families]).mean())


def correlation(families: Sequence[Family], predictor: str, test: str) -> float:
    return float(np.corrcoef(*(np.log(_pooled(families, name)) for name in (predictor, test)))[0, 1])


def section(families: Sequence[Family], seeds: int, docs: Path) -> Iterator[str]:
    _draw(families, docs / PICTURE)
    yield "## What predicts accuracy?"
    yield f"""The paper leaves open why rules of one degree differ so much in accuracy. This study has
    {sum(map(len, families))} different rules in {len(families)} groups of one element and degree q: the
    catalogue's rule, and what plain elimination leaves from {seeds} seeds. It tries two predictors on
    {len(TESTS)} measures of accuracy. The score is how often the smaller predictor belongs to the more
    accurate of two rules; a coin scores 50%."""
    yield table(("Name", "Role", "Definition"), _DEFINITIONS, (0, 1, 2))
    spreads = [family.spread(test) for family in families for test in TESTS]
    yield f"""Within a group, the largest error is {np.median(spreads):.1f} times the smallest at the median,
    and at most {max(spreads):.0f} times. These are the scores over all pairs within a group. In brackets is
    the correlation of the logarithms, with each value taken relative to its group's geometric mean."""
    rows = [
        (predictor.capitalize(), name, *(_score(part, predictor, test) for test in TESTS))
        for predictor in PREDICTORS
        for name in _PARITIES
        if (part := _of_parity(families, name))
    ]
    yield table(("Predictor", "Degrees", *map(str.capitalize, TESTS)), rows, (0, 1))
    yield f"![Accuracy against each predictor]({PICTURE})"
    references = " and ".join(f"{element} {degree}" for element, degree in REFERENCE_DEGREES.items())
    yield f"""The next-degree error counts all orthonormal polynomials of degree q+1 alike, whatever their
    part in a smooth function. The wave error weighs degrees q+1, q+2, … as a wave has them, so its agreement
    with other plane waves is partly by construction. On the grids, the errors of odd degree cancel between
    neighbouring cells, so at even q they miss the term that leads on a single cell. One integrand's error can
    be small by chance, and the rules of a group are few and often alike, so the scores are rough. The
    catalogue's {references} give the exact means on one cell."""


_DEFINITIONS = (
    (
        "Wave error",
        "predictor",
        "[The RMS error of plane waves](terms.md#wave-error) on the regular simplex.",
    ),
    ("Next-degree error", "predictor", "The 2-norm of the errors on an orthonormal basis of degree q+1."),
    (
        "Plane waves",
        "accuracy",
        f"The RMS error of exp(ik·x) on one unit simplex, over {SAMPLES} random vectors k of length q/2.",
    ),
    (
        "Pole",
        "accuracy",
        f"The RMS error of ‖x − c‖⁻² on the regular simplex of edge 1, over {SAMPLES} random points c at "
        "distance 1 from its centre.",
    ),
    ("Gaussian", "accuracy", f"The same for exp(−q‖x − c‖²), over {SAMPLES} random points c in the simplex."),
    (
        "Smooth integral",
        "accuracy",
        f"The error of the convergence study on {SMOOTH_CELLS['tet']}³ cubes, "
        f"or of sin 3πx sin 5πy on {SMOOTH_CELLS['tri']}² squares.",
    ),
    (
        "Oscillatory integral",
        "accuracy",
        "The error of the oscillatory integral, on the catalogue rule's grid.",
    ),
)


def _score(families: Sequence[Family], predictor: str, test: str) -> str:
    return f"{concordance(families, predictor, test):.0%} ({correlation(families, predictor, test):+.2f})"


def _of_parity(families: Sequence[Family], name: str) -> list[Family]:
    return [family for family in families if family.degree % 2 in _PARITIES[name]]


def _pooled(families: Sequence[Family], name: str) -> np.ndarray:
    return np.concatenate([family.relative(name) for family in families])


def _draw(families: Sequence[Family], path: Path) -> None:
    figure = Figure(figsize=(12, 5.4), layout="constrained")
    logarithmic = {"xscale": "log", "yscale": "log"}
    axes = figure.subplots(len(PREDICTORS), len(TESTS), sharex="row", sharey=True, subplot_kw=logarithmic)
    for row, predictor in zip(axes, PREDICTORS, strict=True):
        row[0].set_ylabel("relative error")
        for panel, test in zip(row, TESTS, strict=True):
            for label, style in (("odd q", pages.OURS | {"linestyle": ""}), ("even q", pages.PAPER)):
                if part := _of_parity(families, label):
                    panel.plot(_pooled(part, predictor), _pooled(part, test), label=label, **style)
            panel.set(title=test.capitalize(), xlabel=f"relative {predictor}")
            for axis in (panel.xaxis, panel.yaxis):
                axis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
                axis.set_minor_formatter(NullFormatter())
            panel.grid(alpha=0.3)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    pages.save_picture(figure, path)
