"""Reference frames: between a point's coordinates and the Cartesian points that users see.

The conversions take arrays of floats, or object arrays of Fractions or Decimals, on which they are exact.
"""

from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.support.arrays import Floats, Ints

FRAMES = ("biunit", "unit", "gmsh", "barycentric")


def frames_of(element: Element) -> tuple[str, ...]:
    return FRAMES if element.is_simplex else FRAMES[:-1]


def frame_named(name: str, element: Element | None = None) -> str:
    frame, known = str(name).strip().lower(), FRAMES if element is None else frames_of(element)
    if frame not in known:
        fault = f"unknown frame {name!r}" if frame not in FRAMES else f"only a simplex has the {frame} frame"
        raise InputError(f"{fault}: choose from {', '.join(known)}")
    return frame


def columns(element: Element, frame: str) -> list[int]:
    """The coordinate that each column of a point in this frame stands for."""
    return list(range(element.width)) if frame == "barycentric" else [axis.top for axis in element.axes]


def volume(element: Element, frame: str) -> Fraction:
    """What the weights sum to. Its numerator is a power of two."""
    if frame == "barycentric":
        return Fraction(1)
    doubled = sum(
        _is_centred(element, frame, factor) * (size - 1) for factor, size in enumerate(element.factors)
    )
    return Fraction(2**doubled, prod(axis.shrinks + 1 for axis in element.axes))


def vertices(element: Element, frame: str) -> Ints:
    """A vertex a row, in Gmsh's order."""
    unit = np.array([list(map(int, vertex)) for vertex in element.vertices.split()])
    return from_coordinates(element, to_coordinates(element, unit, "unit"), frame)


def in_frame(element: Element, coordinates: NDArray[Any], frame: str) -> NDArray[Any]:
    """The value that each coordinate has as a column of the frame, with one rounding.

    A symmetry permutes these as it does the coordinates, so an orbit needs them only once.
    """
    values = coordinates.copy()
    for factor, block in enumerate(element.blocks):
        if _is_centred(element, frame, factor):
            own = coordinates[:, block]
            # On a line the difference keeps mirror images exact, and shrinks with a cone.
            values[:, block] = own - own[:, ::-1] if len(block) == 2 else 2 * own - 1
    return values


def from_coordinates(element: Element, coordinates: NDArray[Any], frame: str) -> NDArray[Any]:
    return in_frame(element, coordinates, frame)[:, columns(element, frame)]


def to_coordinates(element: Element, points: NDArray[Any], frame: str) -> NDArray[Any]:
    if frame == "barycentric":
        return points
    coordinates = np.empty((len(points), element.width), points.dtype)
    # A cone's last factor comes first, since it scales the others.
    for factor, block in reversed(list(enumerate(element.blocks))):
        total = 1 if (scale := element.scales[factor]) is None else coordinates[:, scale, None]
        own = points[:, block.start - factor : block.stop - factor - 1]
        unit = (own + total) / 2 if _is_centred(element, frame, factor) else own
        coordinates[:, block] = np.column_stack([total - unit.sum(axis=1, keepdims=True), unit])
    return coordinates


def to_slacks(element: Element, coordinates: Floats) -> Floats:
    """Each factor's coordinates as shares of their sum: how far inside a node is. Only a cone's differ."""
    slacks = coordinates.copy()
    for block, scale in zip(element.blocks, element.scales, strict=True):
        if scale is not None:
            total = np.abs(coordinates[:, scale, None])
            slacks[:, block] /= np.where(total > 0, total, 1)
    return slacks


def from_slacks(element: Element, slacks: Floats) -> Floats:
    coordinates = slacks.copy()
    for block, scale in zip(element.blocks, element.scales, strict=True):
        if scale is not None:
            coordinates[:, block] *= slacks[:, scale, None]
    return coordinates


def regular_map(element: Element) -> Floats:
    """The matrix that takes coordinates, as rows, to the element whose edges all have length 1."""
    matrix = np.zeros((element.width, element.dimension))
    for column, (top, rest, _) in enumerate(element.axes):
        matrix[top, column], matrix[list(rest), column] = 1, -1 / len(rest)
        matrix[:, column] *= (len(rest) / (2 * len(rest) + 2)) ** 0.5
    if element.cone:
        # An edge to the apex crosses half of the base's diagonal.
        matrix[:, -1] *= (1 - (element.dimension - 1) / 4) ** 0.5
    return matrix


def _is_centred(element: Element, frame: str, factor: int) -> bool:
    """Whether the factor's columns run from −1 to 1, rather than from 0."""
    is_height = element.cone and factor == len(element.factors) - 1
    return frame == "biunit" or (frame == "gmsh" and element.factors[factor] == 2 and not is_height)
