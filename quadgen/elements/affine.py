"""A reference cell that is stated by its vertices. Their text, such as "0,0; 2,0; 0,1", names its frame."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.errors import InputError

_NUMBER = re.compile(r"[-+]?(?:(?:\d{1,40}\.?\d{0,2100}|\.\d{1,2100})(?:[eE][-+]?\d\d?)?|\d{1,99}/\d{1,99})")
# Vertices in doubles miss a parallelogram by this share of its size.
_SKEW = 1e-14
_LARGEST = 10**9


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


def is_affine(frame: str) -> bool:
    return ";" in frame


def affine_frame(vertices: Any, element: Element | None = None) -> str:
    """The frame's name, from text or from a row of numbers for each vertex. A double counts as it prints."""
    if isinstance(vertices, str):
        parts = re.split(r";|\)[\s,]*\(|\][\s,]*\[", vertices.replace("\u2212", "-"))
        vertices = [row for part in parts if (row := re.findall(r"[^\s,()\[\]]+", part))]
    try:
        rows = [[str(value) for value in (row if np.ndim(row) else [row])] for row in vertices]
    except (TypeError, ValueError):
        raise InputError("the vertices must be a row of numbers for each vertex") from None
    for entry in (entry for row in rows for entry in row):
        if not _NUMBER.fullmatch(entry) or re.search("/0+$", entry) or abs(Fraction(entry)) > _LARGEST:
            raise InputError(
                f"the vertices hold {entry[:40]!r}: give numbers such as -1, 0.5 or 1/3, up to 1e9"
            )
    frame = "; ".join(",".join(entry.removesuffix(".0") or "0" for entry in row) for row in rows)
    found = element_of(frame)
    if element not in (None, found):
        raise InputError(f"these are the vertices of a {found.long_name}, not of a {element.long_name}")
    affine_map(frame)
    return frame


def element_of(frame: str) -> Element:
    """No two elements have as many vertices in as many dimensions."""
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
    element = element_of(frame)
    vertices = np.array([[Fraction(entry) for entry in vertex.split(",")] for vertex in frame.split(";")])
    unit = unit_vertices(element)
    origin, axes = vertices[0], range(element.dimension)
    edges = vertices[[unit.tolist().index(row) for row in np.eye(len(axes)).tolist()]] - origin
    misses = np.abs(origin + unit.astype(object) @ edges - vertices).max(axis=1)
    if misses.max() > _SKEW * np.abs(vertices).max():
        raise InputError(
            f"the vertices are no affine image of a {element.long_name}: vertex {misses.argmax() + 1} is "
            f"out of place. Their order is that of {'; '.join(map(','.join, element.vertices.split()))}"
        )
    determinant = _determinant(edges)
    if abs(determinant) <= max(_SKEW * np.abs(edges).max(axis=1).prod(), Fraction(1, _LARGEST**2)):
        raise InputError(f"the vertices span no volume, so they are no {element.long_name}")
    inverse = [[_cofactor(edges, j, i) / determinant for j in axes] for i in axes]
    return AffineMap(origin, edges, np.array(inverse), abs(determinant))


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
