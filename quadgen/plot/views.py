"""Flat views of an element whose edges all have one length."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from quadgen.elements import frames
from quadgen.elements.shapes import Element
from quadgen.support.arrays import Floats

# The eye is to the right and a little above, at angles under which no face is seen edge on.
# The turn goes by the number of the base's corners.
_TURNS, _TILT = {3: 0.82, 4: 0.42}, 0.33


@dataclass(frozen=True)
class View:
    """`matrix` takes coordinates, as rows, to right, up and towards the eye.

    `corners` has the coordinates of the vertices that are drawn.
    """

    matrix: Floats
    corners: Floats
    edges: list[tuple[int, int]]

    @property
    def outline(self) -> Floats:
        return self.corners @ self.matrix

    def hides(self, edge: tuple[int, int]) -> bool:
        """A face is where a coordinate is zero. It looks away if that coordinate grows towards the eye."""
        affine = np.column_stack([self.outline, np.ones(len(self.corners))])
        slopes = np.linalg.lstsq(affine, self.corners)[0][2]
        return bool((slopes[~self.corners[list(edge)].any(axis=0)] > 1e-9).all())


def whole(element: Element) -> View:
    """A solid in three dimensions, and above that the projection in which all vertices look alike."""
    corners, matrix = _corners(element), _padded(frames.regular_map(element))
    if element.dimension == 3:
        turn = _TURNS[len(from_above(element).corners)]
        right = np.array([np.cos(turn), np.sin(turn), 0])
        eye = np.array([np.sin(turn) * np.cos(_TILT), -np.cos(turn) * np.cos(_TILT), np.sin(_TILT)])
        matrix = matrix @ np.column_stack([right, np.cross(eye, right), eye])
    elif element.dimension > 3:
        angles = 2 * np.pi * np.arange(element.width) / element.width
        matrix = _padded(np.column_stack([-np.sin(angles), np.cos(angles)]))
    return _view(element, matrix, corners)


def from_above(element: Element) -> View:
    """The base: the face that the first two axes span."""
    corners = _corners(element)
    return _view(
        element, _padded(frames.regular_map(element)[:, :2]), corners[heights(element, corners) == 0]
    )


def heights(element: Element, coordinates: Floats) -> Floats:
    """From 0 on the base to 1. Rounded, so that nodes at one height fall in one layer."""
    return np.asarray(coordinates[:, [axis.top for axis in element.axes[2:]]].sum(axis=1).round(12))


def _view(element: Element, matrix: Floats, corners: Floats) -> View:
    """Scaled to a radius of about 1."""
    regular, outline = corners @ frames.regular_map(element), corners @ matrix
    pairs = combinations(range(len(corners)), 2)
    edges = [(a, b) for a, b in pairs if np.isclose(np.linalg.norm(regular[a] - regular[b]), 1)]
    return View(matrix / np.linalg.norm(outline - outline.mean(axis=0), axis=1).max(), corners, edges)


def _corners(element: Element) -> Floats:
    return frames.to_coordinates(element, frames.vertices(element, "unit").astype(float), "unit")


def _padded(matrix: Floats) -> Floats:
    return np.pad(matrix, [(0, 0), (0, max(0, 3 - matrix.shape[1]))])
