"""The reference elements that tables are printed on: a rule's frames, and the equilateral simplex."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from itertools import product
from math import factorial

import numpy as np

from quadgen.elements import frames
from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.errors import InputError
from quadgen.formats.tables.sheet import EXACT
from quadgen.quadrature.recovery import Values
from quadgen.support.arrays import Floats

EQUILATERAL = "equilateral"
FRAMES = (*frames.FRAMES, EQUILATERAL)


@dataclass(frozen=True)
class Reference:
    element: Element
    frame: str

    @property
    def columns(self) -> int:
        return self.element.width if self.frame == "barycentric" else self.element.dimension

    @cached_property
    def conventions(self) -> tuple[Fraction, ...]:
        """What the weights may sum to, the frame's own volume first."""
        other = frames.volume(self.element, "unit" if self.frame == "barycentric" else "barycentric")
        if self.frame != EQUILATERAL:
            return tuple(dict.fromkeys([frames.volume(self.element, self.frame), other]))
        dimension = self.element.dimension
        return Fraction(EXACT.sqrt(2**dimension * (dimension + 1))) / factorial(dimension), other

    def coordinates(self, points: Values) -> Values:
        """Of floats or of Decimals."""
        if self.frame != EQUILATERAL:
            return frames.to_coordinates(self.element, points, self.frame)
        # Column k is (k·λ_k − λ_0 − … − λ_{k−1}) / √(k(k+1)/2).
        coordinates = np.ones((len(points), self.element.width), points.dtype)
        for k in range(self.element.dimension, 0, -1):
            height = _root(k * (k + 1) // 2)
            scaled = points[:, k - 1] * (height if points.dtype == object else float(height))
            coordinates[:, k] = (scaled + coordinates[:, 0]) / (k + 1)
            coordinates[:, 0] -= coordinates[:, k]
        return coordinates

    def points(self, coordinates: Floats) -> Floats:
        if self.frame == EQUILATERAL:
            return 2 * coordinates @ frames.regular_map(self.element)
        return frames.from_coordinates(self.element, coordinates, self.frame)

    def is_called(self, frame: str) -> bool:
        """Whether this frame is the same here, as gmsh is unit on a simplex."""
        known = frame in frames_for(self.element)
        return known and np.array_equal(Reference(self.element, frame)._sample, self._sample)

    @cached_property
    def whitening(self) -> Floats:
        """The matrix that turns (1, point) into an orthonormal basis of the linear functions."""
        linear = np.column_stack([np.ones(len(self._sample)), self._sample[:, -self.element.dimension :]])
        return np.linalg.inv(np.linalg.cholesky(linear.T @ linear / len(linear)))

    @cached_property
    def _sample(self) -> Floats:
        """Points whose mean is exact for quadratics: along each axis, a standard deviation to each side."""
        axes = self.element.axes
        signs = np.array(list(product((-1, 1), repeat=len(axes))))
        slacks = np.ones((len(signs), self.element.width))
        for sign, (top, rest, shrinks) in zip(signs.T, axes, strict=True):
            slacks[:, top] = (1 + sign * ((shrinks + 1) / (shrinks + 3)) ** 0.5) / (shrinks + 2)
            slacks[:, list(rest)] *= 1 - slacks[:, top, None]
        return self.points(frames.from_slacks(self.element, slacks))


def frames_for(element: Element) -> tuple[str, ...]:
    return (*frames.frames_of(element), *[EQUILATERAL] * (element.is_simplex and element.dimension > 1))


@cache
def references(element: Element | None, frame: str | None) -> list[Reference]:
    """Every different one that has this element and this frame, where those are given."""
    known = FRAMES if element is None else frames_for(element)
    if frame not in (None, *known):
        fault = f"the {element.long_name} has no {frame} frame" if element and frame in FRAMES else None
        raise InputError(f"{fault or f'unknown frame {frame!r}'}: choose from {', '.join(known)}")
    found: list[Reference] = []
    for shape in ELEMENTS if element is None else [element]:
        for name in frames_for(shape):
            if frame in (None, name) and not any(
                one.element is shape and one.is_called(name) for one in found
            ):
                found.append(Reference(shape, name))
    return found


@cache
def _root(square: int) -> Decimal:
    return EXACT.sqrt(square)
