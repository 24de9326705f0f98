"""A reference cell that is stated by its vertices. Their text, such as "0,0; 2,0; 0,1", names its frame.

With more coordinates than dimensions, the vertices no longer show the element, so its name comes first:
"tri: 0,0,0; 1,0,0; 0,1,1".
"""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import InputError

_NUMBER = re.compile(
    r"[-+]?(?:(?:\d{1,50}(?:\.\d{0,2100})?|\.\d{1,2100})(?:[eE][-+]?\d{1,3})?|\d{1,99}/\d{1,99})", re.ASCII
)
# The minus sign, and the full-width forms that an East Asian keyboard types.
_TO_ASCII = {0x2212: "-", 0x3000: " "} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
# Vertices in doubles miss a parallelogram by this share of their largest number.
_SKEW = Fraction(1, 10**14)
# However far off a cell lies, they may not miss it by more than this share of the cell.
_MOST_SKEW = 1e-6
# Within these, a table holds every number, and doubles hold every moment.
_LARGEST, _LEAST_VOLUME = 10**45, Fraction(1, 10**90)
# Python prints no integer of over 4,300 digits, and a heading states the volume exactly.
_LONGEST_VOLUME = 10**4000
# The measure of a cell in a larger space is a square root, which is kept to one part in this.
_ROOT_SCALE = 10**60


class AffineMap(NamedTuple):
    """In Fractions: a point u of the unit frame lies at `origin + u @ edges`."""

    origin: NDArray[Any]
    edges: NDArray[Any]
    inverse: NDArray[Any]
    stretch: Fraction

    def from_unit(self, points: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(_like(points, self.origin) + points @ _like(points, self.edges))

    def to_unit(self, points: NDArray[Any]) -> NDArray[Any]:
        return np.asarray((points - _like(points, self.origin)) @ _like(points, self.inverse))

    @property
    def reach(self) -> NDArray[Any]:
        """Along each axis, a size that no point of the cell is above."""
        return np.asarray(np.abs(self.origin) + np.abs(self.edges).sum(axis=0))

    def magnified(self, errors: NDArray[Any]) -> float:
        """The most that these errors along the axes move a point along one of the unit frame's."""
        return float((errors @ np.abs(self.inverse)).max())

    @property
    def condition(self) -> float:
        """How a relative error grows: much if the cell is small or thin, and far from the origin."""
        return self.magnified(self.reach)


def is_affine(frame: str) -> bool:
    return ";" in frame


def is_embedded(frame: str) -> bool:
    """Whether the cell lies in a space of more dimensions than its own."""
    return ":" in frame


def affine_frame(vertices: Any, element: Element | None = None) -> str:
    """The frame's name, from text or from a row of numbers for each vertex. A double counts as it prints."""
    if isinstance(vertices, str):
        text = vertices.removeprefix(f"{element.name}:") if element else vertices
        parts = re.split(r";|\)[\s,]*\(|\][\s,]*\[", text.translate(_TO_ASCII))
        vertices = [row for part in parts if (row := re.findall(r"[^\s,()\[\]]+", part))]
    rows = [[str(value).translate(_TO_ASCII) for value in row] for row in _one_cell(vertices)]
    for entry in (entry for row in rows for entry in row):
        if not _NUMBER.fullmatch(entry) or re.search("/0+$", entry) or abs(Fraction(entry)) > _LARGEST:
            raise InputError(
                f"the vertices hold {entry[:40]!r}: give numbers such as -1, 0.5 or 1/3, up to 1e45"
            )
    frame = "; ".join(",".join(entry.removesuffix(".0") or "0" for entry in row) for row in rows)
    if element and len(rows) == len(unit_vertices(element)) and _width(rows) > element.dimension:
        frame = f"{element.name}: {frame}"
    found = element_of(frame)
    if element not in (None, found):
        raise InputError(f"these are the vertices of a {found.long_name}, not of a {element.long_name}")
    stretch = affine_map(frame).stretch
    if not _LEAST_VOLUME <= stretch <= _LARGEST:
        raise InputError("the cell's volume is outside the limits, 1e-90 to 1e45 times the unit cell's")
    if max(stretch.numerator, stretch.denominator) > _LONGEST_VOLUME:
        raise InputError(
            "the vertices have too many digits: the cell's exact volume would be above the limit of 4,000"
        )
    return frame


def _one_cell(vertices: Any) -> list[Any]:
    rows = []
    try:
        for row in vertices:
            if np.ndim(row) > 1:
                break
            rows.append(row if np.ndim(row) else [row])
        else:
            return rows
    except (TypeError, ValueError):
        raise InputError("the vertices must be a row of numbers for each vertex") from None
    raise InputError(
        "these are the vertices of a mesh, and a frame takes one cell, a vertex a row: "
        "`integrate` takes a whole mesh"
    )


def _width(rows: list[list[str]]) -> int:
    """0 if they differ."""
    return len(rows[0]) if len(set(map(len, rows))) == 1 else 0


def element_of(frame: str) -> Element:
    """No two elements have as many vertices in as many dimensions."""
    if is_embedded(frame):
        return element_named(frame.partition(":")[0])
    lengths = [vertex.count(",") + 1 for vertex in frame.split(";")]
    for element in ELEMENTS:
        if lengths == [len(vertex) for vertex in element.vertices.split()]:
            return element
    each = " or ".join(map(str, sorted(set(lengths))))
    raise InputError(
        f'no element has {len(lengths)} vertices of {each} coordinates: give them all, as in "0,0; 1,0; 0,1"'
    )


def unit_vertices(element: Element) -> NDArray[Any]:
    return np.array([list(map(int, vertex)) for vertex in element.vertices.split()])


@lru_cache(maxsize=64)
def affine_map(frame: str) -> AffineMap:
    element, rows = element_of(frame), frame.rpartition(":")[2].split(";")
    vertices = np.array([[Fraction(entry) for entry in vertex.split(",")] for vertex in rows])
    unit = unit_vertices(element)
    origin, axes = vertices[0], range(element.dimension)
    edges = vertices[[unit.tolist().index(row) for row in np.eye(len(axes)).tolist()]] - origin
    misses = origin + unit.astype(object) @ edges - vertices
    _refuse_misses(element, misses, _SKEW * np.abs(vertices).max())
    # In a larger space, the Gram matrix gives the squared measure, and the inverse of the projection.
    square = edges @ edges.T if is_embedded(frame) else edges
    determinant, least = _determinant(square), _SKEW**2 if is_embedded(frame) else _SKEW
    # A cell is flat if its volume is lost in the rounding of the terms that make it up, whatever its units.
    cofactors = np.array([[_cofactor(square, i, j) for j in axes] for i in axes])
    if abs(determinant) <= least * np.abs(square * cofactors).sum() / len(axes):
        raise InputError(f"the vertices span no volume, so they are no {element.long_name}")
    inverse, stretch = cofactors.T / determinant, abs(determinant)
    if is_embedded(frame):
        inverse, below = edges.T @ inverse, stretch.denominator * _ROOT_SCALE
        stretch = Fraction(isqrt(stretch.numerator * below * _ROOT_SCALE), below)
        # A vertex may be out of the plane, where the projection would not see it.
        _refuse_misses(element, misses * np.abs(inverse).max(), _MOST_SKEW)
    _refuse_misses(element, misses @ inverse, _MOST_SKEW)
    return AffineMap(origin, edges, inverse, stretch)


def _refuse_misses(element: Element, misses: NDArray[Any], allowed: Fraction | float) -> None:
    if (sizes := np.abs(misses).max(axis=1)).max() > allowed:
        raise InputError(
            f"the vertices are no affine image of a {element.long_name}: vertex {sizes.argmax() + 1} is "
            f"out of place. Their order is that of {'; '.join(map(','.join, element.vertices.split()))}"
        )


def _determinant(matrix: NDArray[Any]) -> Fraction:
    terms = [row[0] * _cofactor(matrix, index, 0) for index, row in enumerate(matrix)]
    return Fraction(sum(terms) if terms else 1)


def _cofactor(matrix: NDArray[Any], row: int, column: int) -> Fraction:
    minor = _determinant(np.delete(np.delete(matrix, row, axis=0), column, axis=1))
    return -minor if (row + column) % 2 else minor


def _like(points: NDArray[Any], fractions: NDArray[Any]) -> NDArray[Any]:
    """In the arithmetic of the points."""
    if points.dtype != object:
        return fractions.astype(float)
    if not isinstance(points.flat[0], Decimal):
        return fractions
    return np.asarray(np.frompyfunc(lambda v: Decimal(v.numerator) / v.denominator, 1, 1)(fractions))
