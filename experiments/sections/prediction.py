"""How well the error at the next degree ranks the rules of one degree."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments import pages
from experiments.families import DIRECTIONS, PREDICTORS, SMOOTH_CELLS, TESTS, Family
from experiments.pages import table, title

PICTURE = "images/paper_prediction.png"
_PARITIES = {"odd q": (1,), "even q": (0,), "all": (0, 1)}


def concordance(families: Sequence[Family], predictor: str, test: str) -> float:
    """The share of all pairs of rules of one degree that the predictor puts in the right order."""
    return float(np.concatenate([family.ordered_alike(predictor, test) for family in families]).mean())


def correlation(families: Sequence[Family], predictor: str, test: str) -> float:
    return float(np.corrcoef(*(np.log(_pooled(families, name)) for name in (predictor, test)))[0, 1])


def section(families: Sequence[Family], seeds: int, docs: Path) -> Iterator[str]:
    _draw(families, docs / PICTURE)
    yield "## Does the next-degree error predict accuracy?"
    yield f"""The paper leaves open why rules of one degree differ so much in accuracy. This study has
    {sum(map(len, families))} different rules in {len(families)} groups of one element and degree q: the
    catalogue's rule, and what plain elimination leaves from {seeds} seeds. It tries two norms of the error
    at degree q+1 on three measures of accuracy. The score is how often the smaller norm belongs to the more
    accurate of two rules; a coin scores 50%."""
    yield "\n".join(_result(families, predictor) for predictor in PREDICTORS)
    yield table(("Name", "Role", "Definition"), _DEFINITIONS, (0, 1, 2))
    yield "The largest value over the smallest, among the rules of each degree:"
    yield table(
        ("Element", "Degree", "Rules", *(name.capitalize() for name in (*PREDICTORS, *TESTS))),
        [
            (title(f.element), f.degree, len(f), *(f"{f.spread(name):.1f}" for name in (*PREDICTORS, *TESTS)))
            for f in families
        ],
    )
    yield """The scores, over all pairs of rules within a group. In brackets is the correlation of the
    logarithms of the relative values, which are each value over its group's geometric mean."""
    rows = [
        (predictor.capitalize(), name, *(_score(part, predictor, test) for test in TESTS))
        for predictor in PREDICTORS
        for name in _PARITIES
        if (part := _of_parity(families, name))
    ]
    yield table(("Predictor", "Degrees", *map(str.capitalize, TESTS)), rows, (0, 1))
    yield f"![Accuracy against each predictor]({PICTURE})"
    yield """The moment error counts all orthonormal polynomials of degree q+1 alike, whatever their part in
    a smooth function. The power error is the size of the first Taylor term that the rule misses, so any
    agreement with plane waves is partly by construction. On the grids, that term cancels for even q. One
    integrand's error can be small by chance, and the rules of a group are few and often alike, so the
    scores are rough."""


_DEFINITIONS = (
    (
        "Moment error",
        "predictor",
        "The next-degree error: the 2-norm of the errors on an orthonormal basis of degree q+1. "
        "`quadgen list` prints it, and the search breaks ties with it.",
    ),
    (
        "Power error",
        "predictor",
        f"The RMS error of (k·x)^(q+1) on the regular simplex, over {DIRECTIONS} random directions k.",
    ),
    (
        "Plane waves",
        "accuracy",
        f"The RMS error of exp(ik·x) on one unit simplex, over {DIRECTIONS} random vectors k of length q/2.",
    ),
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


def _result(families: Sequence[Family], predictor: str) -> str:
    verdicts = []
    for name in ("odd q", "even q"):
        if part := _of_parity(families, name):
            shares = [concordance(part, predictor, test) for test in TESTS]
            grade = (
                "well" if np.mean(shares) >= 0.85 else "fairly well" if np.mean(shares) >= 0.7 else "poorly"
            )
            verdicts.append(f"**{grade} at {name}** ({min(shares):.0%} to {max(shares):.0%})")
    return f"- The {predictor} predicts accuracy {', and '.join(verdicts)}."


def _of_parity(families: Sequence[Family], name: str) -> list[Family]:
    return [family for family in families if family.degree % 2 in _PARITIES[name]]


def _pooled(families: Sequence[Family], name: str) -> np.ndarray:
    return np.concatenate([family.relative(name) for family in families])


def _draw(families: Sequence[Family], path: Path) -> None:
    figure = Figure(figsize=(9, 6.2), layout="constrained")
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
