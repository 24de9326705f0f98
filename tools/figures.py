"""The figures of the paper whose method quadgen follows, and of Basix, from figures.toml."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from quadgen.catalogue.published import best_known
from quadgen.kinds import request_for


class Counts(NamedTuple):
    """The paper's figures for one degree, and the fewest nodes that anyone has published."""

    equations: int
    lower_bound: int
    line_lg: int
    paper: int
    best_known: int
    best_source: str


_FIGURES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _counts(element: str) -> dict[int, Counts]:
    table = _FIGURES["counts"].get(element, {})
    columns = (table.get(key, ()) for key in ("equations", "lower_bound", "line_lg", "eliminated"))
    rows = enumerate(zip(*columns, strict=True), 1)
    return {degree: Counts(*row, *best_known(request_for(element, degree))[:2]) for degree, row in rows}


def _grid_errors(family: str) -> dict[int, tuple[float, ...]]:
    return {int(degree): tuple(errors) for degree, errors in _FIGURES["grids"][family].items()}


PUBLISHED = {element: _counts(element) for element in ("tri", "tet", "pent")}
NODE_BUDGETS = _FIGURES["node_budgets"]
GRID_CELLS = tuple(_FIGURES["grids"]["cells"])
LINE_LG_GRID_ERRORS = _grid_errors("line_lg")
ELIMINATED_GRID_ERRORS = _grid_errors("eliminated")
PRISM_PRODUCTS = _FIGURES["prism_products"]
BASIX_VERSION, BASIX_NODES = _FIGURES["basix"]["version"], _FIGURES["basix"]["nodes"]
