"""Work out what a table's columns are: the element, the frame, and where the weights stand."""

import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quadgen.arrays import Floats
from quadgen.check.moments import moment_errors
from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.errors import InputError
from quadgen.formats.tables.grid import Grid

# A wrong reading misses the centroid by more than this, and a mistyped digit by less.
_PLAUSIBLE = 0.5


@dataclass(frozen=True)
class Layout:
    element: Element
    frame: str
    coordinates: tuple[int, ...]
    weight: int

    def conventions(self) -> list[Fraction]:
        """What the weights may sum to, the frame's own volume first."""
        other = "unit" if self.frame == "barycentric" else "barycentric"
        return [frames.volume(self.element, frame) for frame in (self.frame, other)]

    def convention(self, total: float) -> Fraction | None:
        """The sum that was meant, if one is near enough for a slip in a weight to explain the rest."""
        nearest = min(self.conventions(), key=lambda option: abs(total / option - 1))
        return nearest if abs(total / nearest - 1) < 0.12 else None


def choose_layout(grid: Grid, values: Floats, element: Element | None, frame: str | None) -> Layout:
    """The reading under which the table integrates. What the file says of itself only breaks ties."""
    options = [
        layout
        for layout in _layouts(grid, values)
        if element in (None, layout.element) and frame in (None, layout.frame)
    ]
    if not options:
        raise InputError(_no_layout(values.shape[1], element, frame))
    misfits = [_misfit(layout, values) for layout in options]
    if min(misfits) < _PLAUSIBLE:
        close = min(3 * min(misfits) + 0.01, _PLAUSIBLE)
        options = [layout for layout, misfit in zip(options, misfits, strict=True) if misfit <= close]
    elif not (element or frame) or len({(layout.element, layout.frame) for layout in options}) > 1:
        options = [layout for layout in options if _looks_like_rule(layout, values)]
        if not options:
            raise InputError(
                f"these {values.shape[1]} columns integrate under no reading as a simplex rule: "
                f"if they are one, name its {'frame with --frame' if element else 'element with --elem'}"
                + ("" if element or frame else " and its frame with --frame")
            )

    words = set(re.findall(r"[a-z]+", grid.text.lower().replace("bi-unit", "biunit")))
    for preferred in (
        lambda layout: layout.convention(values[:, layout.weight].sum()) is not None,
        lambda layout: bool({layout.element.name, layout.element.long_name} & words),
        lambda layout: layout.frame in words,
        lambda layout: layout.weight == _named_weight(grid),
    ):
        options = list(filter(preferred, options)) or options
    readings = dict.fromkeys(f"--elem {layout.element.name} --frame {layout.frame}" for layout in options)
    if len(readings) > 1:
        raise InputError(f"the table can be read in more than one way: choose {' or '.join(readings)}")
    return options[0]


def _layouts(grid: Grid, values: Floats) -> list[Layout]:
    columns = list(range(values.shape[1]))
    if not columns:
        return []
    counted = np.arange(len(values))
    numbered = any(np.array_equal(values[:, 0], counted + first) for first in (0, 1))
    layouts = []
    for used in (columns, columns[1:]) if numbered and grid.printed is None else (columns,):
        named = [column for column in used if column == _named_weight(grid)]
        for weight in dict.fromkeys(used[-1:] + ([] if grid.weights_last else used[:1] + named)):
            coordinates = _in_named_order(grid, [column for column in used if column != weight])
            layouts += [
                Layout(element, frame, coordinates, weight)
                for element in ELEMENTS[:3]
                for frame in (("biunit", "unit", "barycentric") if grid.printed is None else ("barycentric",))
                if len(coordinates) == element.dimension + (frame == "barycentric")
            ]
    return layouts


def _in_named_order(grid: Grid, columns: list[int]) -> tuple[int, ...]:
    """x before y before z, if the header has them the other way round."""
    names = [grid.header[column] for column in columns if column < len(grid.header)]
    if sorted(names) == list("xyz"[: len(columns)]):
        return tuple(sorted(columns, key=grid.header.__getitem__))
    return tuple(columns)


def _named_weight(grid: Grid) -> int | None:
    for pattern in r"weight.*", r"w(ts?|_?[iqk])?":
        for column, name in enumerate(grid.header):
            if re.fullmatch(pattern, name):
                return column
    return None


def _misfit(layout: Layout, values: Floats) -> float:
    """The error on linear functions, whatever the weights' scale, with one wild number doing little harm."""
    points = frames.to_coordinates(
        layout.element, np.clip(values[:, layout.coordinates], -2, 2), layout.frame
    )
    weights = values[:, layout.weight]
    if weights.sum() == 0:
        return np.inf
    errors = [moment_errors(layout.element, points, weights / weights.sum(), 1)[1]]
    if len(points) > 5:
        others = np.arange(len(points)) != np.abs(weights).argmax()
        if np.abs(weights).max() > 2 * np.abs(weights[others]).sum() > 0:
            errors.append(
                moment_errors(layout.element, points[others], weights[others] / weights[others].sum(), 1)[1]
            )
    return float(min(errors) + 4 * np.median(np.abs(points.sum(axis=1) - 1)))


def _looks_like_rule(layout: Layout, values: Floats) -> bool:
    points = frames.to_coordinates(layout.element, values[:, layout.coordinates], layout.frame)
    inside = (points.min(axis=1) > -1e-3) & (np.abs(points.sum(axis=1) - 1) < 1e-2)
    weights = values[:, layout.weight]
    return bool(inside.mean() >= 0.65 and (weights > 0).mean() >= 0.65)


def _no_layout(columns: int, element: Element | None, frame: str | None) -> str:
    wanted = " ".join(filter(None, [frame, element.long_name if element else "simplex"]))
    return (
        f"a table of {columns} column{'s' * (columns != 1)} is no {wanted} rule: "
        "each row needs a node's coordinates and its weight"
    )
