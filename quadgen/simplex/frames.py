"""Reference frames. Vertex 0 is the corner, and vertex k lies along axis k.

The conversions take arrays of floats, or object arrays of Fractions, on which they are exact.
"""

from fractions import Fraction
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.errors import InputError

FRAMES = ("biunit", "unit", "barycentric")


def frame_named(name: str) -> str:
    frame = str(name).strip().lower()
    if frame not in FRAMES:
        raise InputError(f"unknown frame {name!r}: choose from {', '.join(FRAMES)}")
    return frame


def volume(frame: str, dimension: int) -> Fraction:
    """What the weights sum to."""
    if frame == "barycentric":
        return Fraction(1)
    return Fraction(2**dimension if frame == "biunit" else 1, factorial(dimension))


def from_barycentric(barycentric: NDArray[Any], frame: str) -> NDArray[Any]:
    if frame == "barycentric":
        return barycentric
    return 2 * barycentric[:, 1:] - 1 if frame == "biunit" else barycentric[:, 1:]


def to_barycentric(points: NDArray[Any], frame: str) -> NDArray[Any]:
    if frame == "barycentric":
        return points
    unit = (points + 1) / 2 if frame == "biunit" else points
    return np.column_stack([1 - unit.sum(axis=1), unit])
