"""Find the rows of a text table among its titles, headers and comments."""

import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import groupby, islice

from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.compact import expand_orbits, orbit_heading
from quadgen.formats.tables.grid import MAX_LINES, Grid, check_node_count, number
from quadgen.formats.tables.lines import Line, split_lines

# A row's number, five barycentric coordinates and a weight.
_MOST_COLUMNS = 7

_LABEL = re.compile(r"(?!nan$|inf)[^\W\d][\w-]*:?", re.IGNORECASE)
_ROW_START = re.compile(r"^[ \t\[({\"+-]{0,99}[\d.][^ \t\n,;]*[ \t,;\"]+[-+\d.]", re.MULTILINE)


def text_grid(text: str) -> Grid:
    _check_size(text)
    lines = list(split_lines(text))
    words = "\n".join(line.words for line in lines if line.words.strip())
    if any(map(orbit_heading, lines)):
        return replace(expand_orbits(lines), text=words)
    lines, notes = _without_labels(lines)
    numeric = [index for index, line in enumerate(lines) if line.values]
    if not numeric:
        for line in lines:
            if line.resembles_row:
                raise line.damaged()
        raise InputError("found no rows of numbers: this is neither a rule file nor a table")

    start = numeric[1] if _is_heading(lines, numeric) else numeric[0]
    before, body, after = lines[:start], lines[start : numeric[-1] + 1], lines[numeric[-1] + 1 :]
    titles, footer = ([line for line in part if line.entries] for part in (before, after))
    width = len(lines[start].entries)
    for line in lines:
        inside = body[0].place <= line.place <= body[-1].place
        adjoins = line.place == body[-1].place + 1 and len(line.entries) == width
        if line.values is None and (line.resembles_row if inside else adjoins or line.is_stray_row(width)):
            raise line.damaged()
    grid = _two_arrays(body) or _one_array(body)
    width = len(grid.rows[0])
    names = re.findall(r"[^\s,;\"'|]+", " ".join(line.words for line in before).lower())
    # The name of a dropped column of labels would shift the others.
    header = [] if notes else names[-width:]
    notes += (f"took {_listed(titles + footer)} for text",) if titles + footer else ()
    if len(grid.rows) <= _MOST_COLUMNS < width:
        check_node_count(width)
        rows = [list(column) for column in zip(*grid.rows, strict=True)]
        return Grid(rows, list(range(1, width + 1)), "column", words, notes=(*notes, "a node a column"))
    return replace(grid, text=words, header=tuple(header), notes=notes)


def _check_size(text: str) -> None:
    """Refuse at once what would take long to parse."""
    if text.count("\n") >= MAX_NODES:
        check_node_count(sum(1 for _ in islice(_ROW_START.finditer(text), MAX_NODES + 1)))
    if max(text.count("."), text.count(",") // 2) > MAX_LINES or re.search(r"^[^\n]{16000000}", text, re.M):
        raise InputError(f"the table has more numbers than fit the limit of {MAX_NODES:,} nodes")


def _without_labels(lines: list[Line]) -> tuple[list[Line], tuple[str, ...]]:
    """Drop a first or last column that holds a word, such as an orbit's type, in every row."""
    rows = [line for line in lines if line.resembles_row]
    for end, kept, name in (0, slice(1, None), "first"), (-1, slice(-1), "last"):
        if len(rows) > 1 and all(len(row.entries) > 3 and _LABEL.fullmatch(row.entries[end]) for row in rows):
            return [_cut(line, kept) for line in lines], (f"took the {name} column for labels",)
    return lines, ()


def _cut(line: Line, kept: slice) -> Line:
    if not line.resembles_row:
        return line
    values = [value for value in map(number, line.entries[kept]) if value is not None]
    return Line(line.place, line.entries[kept], values if len(values) == len(line.entries) - 1 else None, "")


def _is_heading(lines: list[Line], numeric: list[int]) -> bool:
    """Whether the first numbers count the rows, as `16` or `8 16` may, or name the columns 0, 1, 2."""
    if len(numeric) < 2:
        return False
    first, second = (lines[index].entries for index in numeric[:2])
    if len(first) > 2 and first == list(map(str, range(len(first)))):
        return True
    return len(first) < len(second) and all(map(str.isdigit, first)) and str(len(numeric) - 1) in first


def _one_array(body: list[Line]) -> Grid:
    for line in body:
        if line.entries and line.values is None:
            raise line.damaged()
    rows = [(line, line.values) for line in body if line.values]
    if all(len(values) == 1 for _, values in rows):
        rows = _blocks(body)
    check_node_count(len(rows))
    width = Counter(len(values) for _, values in rows).most_common(1)[0][0]
    for line, values in rows:
        if len(values) != width:
            raise line.damaged(
                f"it has {len(values)} number{'s' * (len(values) > 1)}, other rows have {width}"
            )
    return Grid([values for _, values in rows], [line.place for line, _ in rows])


def _blocks(body: list[Line]) -> list[tuple[Line, list[Decimal]]]:
    """A number a line, with a blank line after each node."""
    runs = [list(run) for numeric, run in groupby(body, lambda line: bool(line.values)) if numeric]
    return [(run[0], [value for line in run for value in line.values or ()]) for run in runs]


def _two_arrays(body: list[Line]) -> Grid | None:
    """Points, and under a heading of their own their weights, or the other way round."""
    breaks = [index for index, line in enumerate(body) if line.opens or (line.entries and not line.values)]
    if not breaks or any(line.values for line in body[breaks[0] : breaks[-1]]):
        return None
    halves = body[: breaks[0]], body[breaks[-1] + 1 :]
    for points, others in halves, halves[::-1]:
        weights = [value for line in others for value in line.values or ()]
        rows = [line.values for line in points if line.values]
        if len(weights) == len(rows) and len(rows[0]) > 1:
            grid = _one_array(points)
            joined = [[*row, weight] for row, weight in zip(grid.rows, weights, strict=True)]
            return Grid(joined, list(range(1, len(joined) + 1)), "row", weights_last=True)
    return None


def _listed(lines: list[Line]) -> str:
    places = [str(place) for place in sorted({line.place for line in lines})]
    return f"line{'s' * (len(places) > 1)} {', '.join(places[:8])}{', ...' * (len(places) > 8)}"
