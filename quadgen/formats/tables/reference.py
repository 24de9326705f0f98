"""The reference elements that tables are printed on."""

from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np

from quadgen.check.moments import basis_values
from quadgen.elements import frames
from quadgen.elements.affine import affine_frame, element_of, is_affine
from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.errors import InputError
from quadgen.support.arrays import Floats, Numbers

EQUILATERAL, COLLAPSED = "equilateral", "collapsed"
TABLE_FRAMES = (*frames.FRAMES, EQUILATERAL, COLLAPSED)


@dataclass(frozen=True)
class Reference:
    """A collapsed table is on the `cube` around one of the frames. Its weights may lack the Jacobian."""

    element: Element
    frame: str
    cube: str = ""
    lacks_jacobian: bool = False

    @property
    def columns(self) -> int:
        return self.element.width if self.frame == "barycentric" else self.element.dimension

    def cell(self, digits: int = 30) -> str:
        """The frame that `nodes` are in, as `frames` knows it."""
        return _equilateral(self.element, digits) if self.frame == EQUILATERAL else self.cube or self.frame

    @property
    def moment_frame(self) -> str:
        """Where its moments are taken. On a small or far cell they would cancel."""
        return "unit" if is_affine(self.frame) else self.cell()

    @cached_property
    def conventions(self) -> tuple[Fraction, ...]:
        """What the weights may sum to, the frame's own volume first."""
        other = frames.volume(self.element, "unit" if self.frame == "barycentric" else "barycentric")
        return tuple(dict.fromkeys([frames.volume(self.element, self.cell()), other]))

    def nodes(self, points: Numbers, weights: Numbers) -> tuple[Numbers, Numbers]:
        """Of floats or of Decimals."""
        if not self.cube:
            return points, weights
        points, jacobians = frames.from_cube(self.element, points, self.cube)
        return points, weights * jacobians if self.lacks_jacobian else weights

    def is_called(self, frame: str) -> bool:
        """Whether this frame is the same here, as gmsh is unit on a simplex."""
        if self.frame in frames.FRAMES and frame in frames.frames_of(self.element):
            own, other = (frames.vertices(self.element, name) for name in (self.frame, frame))
            return np.array_equal(own, other)
        return frame == self.frame

    def covers(self, frame: str) -> bool:
        """Whether it has that frame's vertices, in any order and perhaps rounded."""
        if self.frame != COLLAPSED and frame != COLLAPSED and frame in frames_for(self.element):
            own, other = _corners(self), _corners(Reference(self.element, frame))
            return own.shape == other.shape and bool(np.abs(own[:, None] - other).max(2).min(0).max() < 1e-4)
        return frame == self.frame

    @property
    def description(self) -> str:
        return f"the vertices {self.frame}" if is_affine(self.frame) else f"the {self.frame} frame"

    @cached_property
    def whitening(self) -> Floats:
        """The matrix that turns (1, point) into an orthonormal basis of the linear functions."""
        vertices = _vertex_coordinates(self.element)
        points = frames.from_coordinates(self.element, vertices, self.moment_frame)
        points = points[:, -self.element.dimension :]
        return basis_values(self.element, vertices, 1) @ np.linalg.pinv(np.c_[np.ones(len(points)), points].T)


def frames_for(element: Element) -> tuple[str, ...]:
    if not any(axis.shrinks for axis in element.axes):
        return frames.frames_of(element)
    return (*frames.frames_of(element), *[EQUILATERAL] * element.is_simplex, COLLAPSED)


@lru_cache(maxsize=128)
def references(element: Element | None, frame: str | None) -> list[Reference]:
    """Every different one that has this element and this frame, where those are given."""
    if frame is not None and is_affine(frame):
        return [Reference(element_of(frame := affine_frame(frame, element)), frame)]
    known = TABLE_FRAMES if element is None else frames_for(element)
    if frame not in (None, *known):
        fault = f"the {element.long_name} has no {frame} frame" if element and frame in TABLE_FRAMES else None
        raise InputError(f"{fault or f'unknown frame {frame!r}'}: choose from {', '.join(known)}")
    if frame == COLLAPSED:
        # Only on the user's word: a Gauss product on the cube is a good rule on any of these elements.
        cubes = [one for one in references(element, None) if one.frame in ("biunit", "unit", "gmsh")]
        cubes = [one for one in cubes if frame in frames_for(one.element)]
        return [Reference(one.element, frame, one.frame, lacks) for one in cubes for lacks in (True, False)]
    found: list[Reference] = []
    for shape in ELEMENTS if element is None else [element]:
        for name in frames_for(shape):
            is_new = not any(one.element is shape and one.is_called(name) for one in found)
            if frame in (None, name) and name != COLLAPSED and is_new:
                found.append(Reference(shape, name))
    return found


@lru_cache(maxsize=128)
def _corners(reference: Reference) -> Floats:
    return frames.from_coordinates(
        reference.element, _vertex_coordinates(reference.element), reference.cell()
    )


def _vertex_coordinates(element: Element) -> Floats:
    return frames.to_coordinates(element, frames.vertices(element, "unit") * 1.0, "unit")


@cache
def _equilateral(element: Element, digits: int) -> str:
    """The vertices of the simplex about the origin whose edges have length 2."""
    context, steps = Context(prec=digits), range(1, element.width)
    heights = [context.sqrt(k * (k + 1) // 2) for k in steps]
    rows = ([context.divide(k * (v == k) - (v < k), heights[k - 1]) for k in steps] for v in (0, *steps))
    return "; ".join(",".join(f"{value:f}" for value in row) for row in rows)
