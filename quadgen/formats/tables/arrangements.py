"""The ways in which a file's numbers could stand for a table with a row for each node."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from quadgen.formats.tables.sheet import MAX_COLUMNS, Row
from quadgen.quadrature.recovery import Values
from quadgen.support.arrays import Floats, Ints

BY_ROWS, BY_COLUMNS = "", "a node a column"
POINTS_FIRST, WEIGHTS_FIRST = "points, then weights", "weights, then points"


@dataclass(frozen=True)
class Grid:
    """Entry [i, j] is `values[i, j]`, printed as `printed[i, j]` in the file's row number `rows[i, j]`.

    `left_out` are the places of the rows that were taken for counts.
    """

    how: str
    values: Floats
    printed: Values
    rows: Ints
    places: Ints
    left_out: tuple[int, ...]

    @cached_property
    def follows_lines(self) -> bool:
        """Whether the file's lines bear this out: each holds a point, or each a column."""
        if len(self.rows) == 1:
            return True
        if self.how == BY_ROWS:
            lines = self.rows
        elif self.how == BY_COLUMNS and len(self.rows) >= self.rows.shape[1]:
            lines = self.rows.T
        elif self.how != BY_COLUMNS and np.ptp(np.bincount(self.rows.ravel())):
            lines = self.rows[:, :-1] if self.how == POINTS_FIRST else self.rows[:, 1:]
        else:
            # Any short table could be cut up in these ways.
            return False
        return bool((lines == lines[:, :1]).all() and (np.diff(lines[:, 0]) > 0).all())


def grids(rows: list[Row]) -> Iterator[Grid]:
    """The likeliest come first."""
    width = _usual_width(rows)
    for kept in _without_counts(rows, width):
        printed = np.array([value for row in kept for value in row.values], dtype=object)
        values, places = printed.astype(float), np.array([row.place for row in kept])
        owners = np.repeat(np.arange(len(kept)), [len(row.values) for row in kept])
        left_out = tuple(sorted({row.place for row in rows} - set(places.tolist())))
        for how, cells in _cells(len(values), width):
            yield Grid(
                how, values[cells], printed[cells], owners[cells], places[owners[cells[:, 0]]], left_out
            )


def roles(grid: Grid) -> Iterator[tuple[int, list[int], tuple[int, ...]]]:
    """Each choice of a column for the weights, others for the coordinates, and some to pass over.

    A column may be passed over if it holds zeros, or counts: row numbers, flags or the sizes of orbits.
    """
    values, columns = grid.values, range(grid.values.shape[1])
    spare = np.flatnonzero(((values == values.round()) & (values >= 0)).all(axis=0)).tolist()
    # In a single row any whole number would do, so a count must be printed as one.
    spare = [k for k in spare if len(values) > 1 or not values[0, k] or str(grid.printed[0, k]).isdigit()]
    for count in range(min(len(spare), 3, len(columns) - 2) + 1):
        for passed in combinations(spare, count):
            used = [column for column in columns if column not in passed]
            for weight in used[-1], *used[:-1]:
                yield weight, [column for column in used if column != weight], passed


def _usual_width(rows: list[Row]) -> int:
    return Counter(len(row.values) for row in [r for r in rows if not r.is_whole] or rows).most_common(1)[0][
        0
    ]


def odd_rows(rows: list[Row]) -> list[Row]:
    """The rows of another length than the ones around them, where rows repeat singly or in pairs."""
    rows = [row for row in rows if not row.is_whole]
    lengths = [len(row.values) for row in rows]

    def is_odd(index: int, period: int) -> bool:
        near = [index + step * period for step in (-1, 1, -2, 2)]
        others = [lengths[other] for other in near if 0 <= other < len(rows)][:2]
        return bool(others) and lengths[index] not in others

    return min(([row for i, row in enumerate(rows) if is_odd(i, period)] for period in (1, 2)), key=len)


def _without_counts(rows: list[Row], width: int) -> Iterator[list[Row]]:
    """Whole numbers above or below an array may count its rows, or be rows themselves."""
    decimal = [index for index, row in enumerate(rows) if not row.is_whole] or [0, len(rows)]
    inner = set(decimal)
    counts = {
        index
        for index, row in enumerate(rows)
        if index not in inner
        and len(row.values) != width
        and (row.parted or not decimal[0] < index < decimal[-1])
    }
    for dropped in dict.fromkeys(map(frozenset, (counts, (), counts | set(range(decimal[0]))))):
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
                yield (
                    POINTS_FIRST,
                    np.column_stack([order[:-nodes].reshape(nodes, -1), order[-nodes:]]),
                )
                yield (
                    WEIGHTS_FIRST,
                    np.column_stack([order[:nodes], order[nodes:].reshape(nodes, -1)]),
                )
            yield BY_COLUMNS, order.reshape(columns, -1).T
