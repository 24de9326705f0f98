"""The ways in which a file's numbers could stand for a table with a row for each node."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from statistics import mode

import numpy as np

from quadgen.formats.tables.sheet import MAX_COLUMNS, Row, is_whole
from quadgen.support.arrays import Floats, Ints, Numbers

BY_ROWS, BY_COLUMNS = "", "a node a column"
POINTS_FIRST, WEIGHTS_FIRST = "points, then weights", "weights, then points"


@dataclass(frozen=True)
class Grid:
    """Entry [i, j] is `values[i, j]`. It stands as `printed[i, j]` in the sheet's row `owners[i, j]`.

    `left_out` are the places of the rows that were taken for counts. It `follows_names` if one of the
    file's arrays is a column, and the points are in rows or in an array for each axis.
    """

    how: str
    values: Floats
    printed: Numbers
    owners: Ints
    places: Ints
    left_out: set[int]
    follows_names: bool

    @cached_property
    def distinct(self) -> Floats:
        """Less the one row that repeats another, so that a row pasted over its neighbour is one lost row."""
        if not (self.how == BY_ROWS or self.follows_names) or len(self.values) < 3 or not self.follows_lines:
            return self.values
        rows = np.unique(self.values, axis=0)
        return rows if len(rows) == len(self.values) - 1 else self.values

    @cached_property
    def follows_lines(self) -> bool:
        """Whether the file's names bear this out, or its lines: each holds a point, or each a column."""
        if self.follows_names:
            return True
        rows, lengths = self.owners, np.bincount(self.owners.ravel())
        if len(rows) == 1:
            return len(lengths) == 1 or bool(lengths.min() == 1)
        if self.how == BY_ROWS:
            lines = rows
        elif self.how == BY_COLUMNS and len(rows) >= rows.shape[1]:
            lines = rows.T
        elif self.how != BY_COLUMNS and np.ptp(lengths):
            lines = rows[:, :-1] if self.how == POINTS_FIRST else rows[:, 1:]
        else:
            # Any short table could be cut up in these ways.
            return False
        return bool((lines == lines[:, :1]).all() and (np.diff(lines[:, 0]) > 0).all())


def usual_width(rows: list[Row]) -> int:
    return mode(len(row.values) for row in [row for row in rows if not row.is_whole] or rows)


def grids(rows: list[Row]) -> Iterator[Grid]:
    """The likeliest come first."""
    width = usual_width(rows)
    for kept in _without_counts(rows, width):
        printed = np.fromiter((value for row in kept for value in row.values), object)
        values, places = printed.astype(float), np.array([row.place for row in kept])
        owners = np.repeat(np.arange(len(kept)), [len(row.values) for row in kept])
        left_out = {row.place for row in rows} - set(places.tolist())
        names = [name for row in kept for name in row.arrays or [""] * len(row.values)]
        arrays = np.unique(names, return_inverse=True)[1]
        for how, at in _cells(len(values), width):
            # Each array gives the same columns of every node, so none is taken for more nodes of another.
            if (arrays[at] == arrays[at[0]]).all():
                spans, own = np.bincount(arrays[at[0]]), owners[at]
                is_named = spans.min() == 1 and len(spans) > 1 and (how != BY_COLUMNS or spans.max() == 1)
                yield Grid(how, values[at], printed[at], own, places[own[:, 0]], left_out, is_named)


def roles(grid: Grid) -> Iterator[tuple[int, list[int], tuple[int, ...]]]:
    """Each choice of a column for the weights, others for the coordinates, and some of zeros or counts."""
    values, columns = grid.values, range(grid.values.shape[1])
    spare = np.flatnonzero(((values == values.round()) & (values >= 0)).all(axis=0)).tolist()
    # In so few rows any whole numbers would do, so a count must be printed as one.
    spare = [k for k in spare if len(values) > 2 or not values[:, k].any() or is_whole(grid.printed[0, k])]
    for count in range(min(len(spare), 3, len(columns) - 2) + 1):
        for passed in combinations(spare, count):
            used = [column for column in columns if column not in passed]
            for weight in used[-1], *used[:-1]:
                yield weight, [column for column in used if column != weight], passed


def _without_counts(rows: list[Row], width: int) -> Iterator[list[Row]]:
    """Whole numbers above or below an array may count its rows, or be rows themselves."""
    first, *_, last = 2 * [index for index, row in enumerate(rows) if not row.is_whole] or [0, len(rows)]
    odd = {index for index, row in enumerate(rows) if len(row.values) != width and row.is_whole}
    counts = {index for index in odd if rows[index].parted or not first < index < last}
    for dropped in dict.fromkeys(map(frozenset, (counts, (), counts | set(range(first))))):
        if len(dropped) < len(rows):
            yield [row for index, row in enumerate(rows) if index not in dropped]


def _cells(count: int, width: int) -> Iterator[tuple[str, Ints]]:
    """Where in the file's sequence of numbers each entry of the table stands."""
    order = np.arange(count)
    widths = sorted((n for n in range(2, MAX_COLUMNS + 1) if count % n == 0), key=lambda n: n != width)
    for columns in widths:
        yield BY_ROWS, order.reshape(-1, columns)
    for columns in widths:
        if (nodes := count // columns) > 1:
            if columns > 2:
                yield POINTS_FIRST, np.c_[order[:-nodes].reshape(nodes, -1), order[-nodes:]]
                yield WEIGHTS_FIRST, np.c_[order[:nodes], order[nodes:].reshape(nodes, -1)]
            yield BY_COLUMNS, order.reshape(columns, -1).T
