"""Reference frames: between a point's coordinates and the Cartesian points that users see.

The conversions take arrays of floats, or object arrays of Fractions or Decimals, on which they are exact.
A frame is one of `FRAMES`, or the vertices of an affine cell.
"""

from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.elements.affine import affine_frame, affine_map, is_affine, unit_vertices
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.support.arrays import Floats

FRAMES = ("biunit", "unit", "gmsh", "barycentric")


def frames_of(element: Element) -> tuple[str, ...]:
    return FRAMES if element.is_simplex else FRAMES[:-1]


def frame_named(name: str, element: Element | None = None) -> str:
    if is_affine(str(name)):
        return affine_frame(name, element)
    frame, known = str(name).strip().lower(), FRAMES if element is None else frames_of(element)
    if frame not in known:
        fault = f"unknown frame {name!r}" if frame not in FRAMES else f"only a simplex has the {frame} frame"
        raise InputError(f"{fault}: choose from {', '.join(known)}")
    return frame


def frame_given(frame: str | None, vertices: Any, element: Element | None = None) -> str | None:
    """The frame that one of these two arguments states."""
    if frame is not None and vertices is not None:
        raise InputError("give a frame or vertices, not both: the vertices state the frame")
    return frame if vertices is None else affine_frame(vertices, element)


def columns(element: Element, frame: str) -> list[int]:
    """The coordinate that each column of a point in this frame stands for."""
    return list(range(element.width)) if frame == "barycentric" else [axis.top for axis in element.axes]


def column_count(element: Element, frame: str) -> int:
    return len(affine_map(frame).origin) if is_affine(frame) else len(columns(element, frame))


def volume(element: Element, frame: str) -> Fraction:
    """What the weights sum to. In a named frame its numerator is a power of two."""
    if is_affine(frame):
        return affine_map(frame).stretch * volume(element, "unit")
    if frame == "barycentric":
        return Fraction(1)
    doubled = sum(
        _is_centred(element, frame, factor) * (size - 1) for factor, size in enumerate(element.factors)
    )
    return Fraction(2**doubled, prod(axis.shrinks + 1 for axis in element.axes))


def vertices(element: Element, frame: str) -> NDArray[Any]:
    """A vertex a row, in Gmsh's order."""
    return from_coordinates(element, to_coordinates(element, unit_vertices(element), "unit"), frame)


def in_frame(element: Element, coordinates: NDArray[Any], frame: str) -> NDArray[Any]:
    """The value that each coordinate has as a column of a named frame, with one rounding.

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
    if is_affine(frame):
        return affine_map(frame).from_unit(from_coordinates(element, coordinates, "unit"))
    return in_frame(element, coordinates, frame)[:, columns(element, frame)]


def to_coordinates(element: Element, points: NDArray[Any], frame: str) -> NDArray[Any]:
    if frame == "barycentric":
        return points
    if is_affine(frame):
        return to_coordinates(element, affine_map(frame).to_unit(points), "unit")
    coordinates = np.empty((len(points), element.width), points.dtype)
    # A cone's last factor comes first, since it scales the others.
    for factor, block in reversed(list(enumerate(element.blocks))):
        total = 1 if (scale := element.scales[factor]) is None else coordinates[:, scale, None]
        own = points[:, block.start - factor : block.stop - factor - 1]
        unit = (own + total) / 2 if _is_centred(element, frame, factor) else own
        coordinates[:, block] = np.column_stack([total - unit.sum(axis=1, keepdims=True), unit])
    return coordinates


def from_cube(element: Element, points: NDArray[Any], frame: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """Collapse the cube around the element onto it, along each axis in turn: points, and Jacobians."""
    slacks, jacobians = np.ones((len(points), element.width), points.dtype), np.ones_like(points[:, 0])
    for column, (top, rest, shrinks) in zip(points.T, element.axes, strict=True):
        factor = next(index for index, block in enumerate(element.blocks) if top in block)
        slacks[:, top] = (column + 1) / 2 if _is_centred(element, frame, factor) else column
        slacks[:, list(rest)] *= 1 - slacks[:, top, None]
        jacobians = jacobians * (1 - slacks[:, top]) ** shrinks if shrinks else jacobians
    return from_coordinates(element, from_slacks(element, slacks), frame), jacobians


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
