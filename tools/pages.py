"""What the generated pages share: their inputs, Markdown and pictures."""

import argparse
from collections.abc import Iterable, Sequence
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import quadgen
from quadgen.elements.shapes import ELEMENTS, element_named
from quadgen.quadrature.rule import Rule

ROOT = Path(__file__).resolve().parent.parent
PAPER_PAGE, PAPER_ELEMENTS = "paper.md", ("tri", "tet")
# Element, then degree.
Rules = dict[str, dict[int, Rule]]

# Okabe and Ito's colours. Published figures are open marks, so that quadgen's show inside them.
OURS = {"color": "#0072B2", "marker": "o", "markersize": 3, "linewidth": 1}
LINE_LG = {"color": "#009E73", "marker": "s", "markersize": 2.5, "linewidth": 1}
PAPER = {"color": "#D55E00", "marker": "o", "markersize": 5.5, "linestyle": "", "fillstyle": "none"}
OTHERS = {"color": "#555555", "marker": "D", "markersize": 5, "linestyle": "", "fillstyle": "none"}


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--rules", type=Path, default=ROOT / "rules", help="the folder of rule files")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder of the page")
    return parser


def load_rules(folder: Path) -> Rules:
    """The elements that have fully symmetric rules in the folder, each by ascending degree."""
    files = [path for path in folder.glob("*_*.h5") if path.stem.split("_", 1)[1].isdecimal()]
    try:
        rules = sorted(map(quadgen.load, files), key=lambda rule: rule.degree)
    except quadgen.InputError as error:
        raise SystemExit(str(error)) from None
    if not rules:
        raise SystemExit(f"{folder} holds no rules: `make rules` generates them")
    by_element = {e.name: {rule.degree: rule for rule in rules if rule.element == e.name} for e in ELEMENTS}
    return {name: found for name, found in by_element.items() if found}


def stamp(rules: Iterable[Rule]) -> str:
    """A line that names these rules, for a page that takes too long to write again as a check."""
    digest = sha256(b"".join(rule.points.tobytes() + rule.weights.tobytes() for rule in rules))
    return f"<!-- From the rules {digest.hexdigest()[:16]}. -->"


def title(element: str) -> str:
    return element_named(element).long_name.capitalize()


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)) -> str:
    rule = ["---" if column in text_columns else "--:" for column in range(len(header))]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, rule, *rows))


def spans(degrees: Iterable[int]) -> str:
    """Ascending degrees as "1–3, 7", or as "1–40, even 42–60"."""
    runs = [[q for _, q in run] for _, run in groupby(enumerate(degrees), lambda pair: pair[1] - pair[0])]
    parts = []
    for step, pairs in groupby(
        enumerate(runs), lambda pair: pair[1][0] - 2 * pair[0] if len(pair[1]) == 1 else None
    ):
        own = [run for _, run in pairs]
        if step is not None and len(own) > 2:
            parts.append(f"{'odd' if step % 2 else 'even'} {own[0][0]}–{own[-1][0]}")
        else:
            parts += [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in own]
    return ", ".join(parts) or "none"


def markdown(blocks: Iterable[str]) -> str:
    return "\n\n".join(map(_wrapped, blocks)) + "\n"


def _wrapped(block: str) -> str:
    """Paragraphs and list items are wrapped; headings, tables and pictures are left as they are."""
    if block[0] in "#|!<":
        return block
    parts, indent = (block.splitlines(), "  ") if block[0] == "-" else ([" ".join(block.split())], "")
    return "\n".join(fill(part, 110, subsequent_indent=indent, break_on_hyphens=False) for part in parts)


def panels(
    titles: Sequence[str], ylabel: str, xlabel: str = "degree", **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.2 * len(titles)), layout="constrained")
    axes = list(figure.subplots(len(titles), squeeze=False, subplot_kw=options)[:, 0])
    for panel, text in zip(axes, titles, strict=True):
        panel.set(title=text, xlabel=xlabel, ylabel=ylabel)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        panel.grid(alpha=0.3)
    return figure, axes


def save_picture(figure: Figure, path: Path, description: str = "") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100, metadata={"Description": description, "Software": None})
