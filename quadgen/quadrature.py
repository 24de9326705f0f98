"""Rule: the immutable value that every stage takes and returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import fsum
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.arrays import Floats, frozen
from quadgen.errors import InputError
from quadgen.integrate import Integrand, integrate
from quadgen.simplex import frames
from quadgen.simplex.elements import element_named
from quadgen.simplex.orbits import Orbits


@dataclass(frozen=True)
class Precise:
    """A rule's values as decimal text, good to `digits` digits in every frame, with guard digits after them.

    There is a row for each orbit, as in `Orbits`, or for each node if the rule has no orbits.
    Coordinates are barycentric, and the weights sum to 1.
    """

    digits: int
    coordinates: tuple[tuple[str, ...], ...]
    weights: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A quadrature rule on a reference simplex. `points` and `weights` are read-only arrays in `frame`."""

    element: str
    degree: int
    points: Floats
    weights: Floats
    frame: str = "biunit"
    stage: str = "imported"
    provenance: Mapping[str, Any] = field(default_factory=dict)
    orbits: Orbits | None = None
    precise: Precise | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "element", element_named(self.element).name)
        object.__setattr__(self, "frame", frames.frame_named(self.frame))
        if isinstance(self.degree, bool) or not isinstance(self.degree, Integral):
            raise InputError(f"the degree must be a whole number, not {self.degree!r}")
        object.__setattr__(self, "degree", int(self.degree))
        object.__setattr__(self, "points", _finite(self.points, "points"))
        object.__setattr__(self, "weights", _finite(self.weights, "weights"))
        if self.weights.ndim != 1 or not self.weights.size:
            raise InputError(f"the weights must be one number a node, not of shape {self.weights.shape}")
        expected = (self.nodes, self.dimension + (self.frame == "barycentric"))
        if self.points.shape != expected:
            raise InputError(
                f"the points have shape {self.points.shape}, but a {self.frame} {self.element} rule "
                f"with {self.nodes} weights needs {expected}"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_other_frames"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying make arrays writable; construction freezes them again.
        self.__dict__.update(state, orbits=None if state["orbits"] is None else replace(state["orbits"]))
        self.__post_init__()

    def __repr__(self) -> str:
        return f"<Rule {self.element}, degree {self.degree}, {self.nodes} nodes, {self.frame}>"

    @property
    def dimension(self) -> int:
        return element_named(self.element).dimension

    @property
    def nodes(self) -> int:
        return len(self.weights)

    def to_frame(self, frame: str) -> "Rule":
        """The same rule on the "biunit" simplex, the "unit" simplex, or in "barycentric" coordinates."""
        frame = frames.frame_named(frame)
        if frame == self.frame:
            return self
        if frame not in self._other_frames:
            self._other_frames[frame] = self._moved(frame)
        return self._other_frames[frame]

    @cached_property
    def _other_frames(self) -> dict[str, "Rule"]:
        """Correct rounding takes milliseconds, which a loop over cells should pay only once."""
        return {}

    def _moved(self, frame: str) -> "Rule":
        if self.orbits is None and self.precise is None:
            points, weights = _moved_doubles(self, frame)
        else:
            points, weights = _stored_values(self.orbits, self.precise, frame, _doubles, self.precise is None)
        return replace(self, points=points, weights=weights, frame=frame)

    def integrate(self, f: Integrand, vertices: ArrayLike, *, per_simplex: bool = False) -> Any:
        """The integral of `f` over one simplex, or over a whole mesh of them.

        `vertices` has shape (d + 1, D), a vertex a row, or (simplices, d + 1, D), with D >= d.
        `f` takes points of shape (m, D), a point a row, and returns real or complex values of shape
        (m,) or (m, ...). It is called on one chunk of the mesh at a time.
        The result is the sum over the mesh, or with `per_simplex` an array with a row for each simplex.
        """
        unit = self.to_frame("unit")
        return integrate(unit.points, unit.weights, f, vertices, per_simplex)


Values = tuple[NDArray[Any], NDArray[Any]]
Rounding = Callable[[NDArray[Any]], NDArray[Any]]


def from_orbits(
    orbits: Orbits, degree: int, stage: str, provenance: Mapping[str, Any], precise: Precise | None = None
) -> Rule:
    """The biunit rule whose doubles are the correctly rounded values of these orbits."""
    points, weights = _stored_values(orbits, precise, "biunit", _doubles, precise is None)
    return Rule(orbits.element.name, degree, points, weights, "biunit", stage, provenance, orbits, precise)


def exact_values(rule: Rule, frame: str, rounding: Rounding = np.asarray) -> Values:
    """Points and weights in a frame, as Fractions, from the most accurate form that the rule holds.

    `rounding` maps an array of Fractions to the form wanted instead. It sees each orbit once, not each node.
    """
    if rule.orbits is not None or rule.precise is not None:
        return _stored_values(rule.orbits, rule.precise, frame, rounding, in_doubles=False)
    points = frames.from_barycentric(frames.to_barycentric(fractions(rule.points), rule.frame), frame)
    return rounding(points), rounding(fractions(rule.weights) * _volume_ratio(rule, frame))


def fractions(values: Any) -> NDArray[Any]:
    """Doubles or decimal text as an array of Fractions."""
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(np.array(values, dtype=object)))


def _stored_values(
    orbits: Orbits | None, precise: Precise | None, frame: str, rounding: Rounding, in_doubles: bool
) -> Values:
    """Values in a frame from the stored barycentric ones.

    Arithmetic `in_doubles` rounds correctly too: 2λ − 1 rounds once, and so does a weight, since
    every volume's numerator is a power of two.
    """
    source = precise or orbits
    assert source is not None
    numbers: Callable[[Any], NDArray[Any]] = np.asarray if in_doubles else fractions
    coordinates, shares = numbers(source.coordinates), numbers(source.weights)
    volume = frames.volume(frame, coordinates.shape[1] - 1)
    if orbits is None:
        return rounding(frames.from_barycentric(coordinates, frame)), rounding(shares * volume)
    weights = shares * volume.numerator / (volume.denominator * orbits.sizes).astype(shares.dtype)
    values = rounding(2 * coordinates - 1 if frame == "biunit" else coordinates)
    points, _ = orbits.expand(values, orbits.weights)
    return points if frame == "barycentric" else points[:, 1:], np.repeat(rounding(weights), orbits.sizes)


def _moved_doubles(rule: Rule, frame: str) -> Values:
    """The same as rounding `exact_values`: only the sum in λ₀ would round more than once."""
    points = frames.from_barycentric(frames.to_barycentric(rule.points, rule.frame), frame)
    if frame == "barycentric":
        offset, scale = (2 - rule.dimension, 2) if rule.frame == "biunit" else (1, 1)
        points[:, 0] = [fsum([offset, *row]) / scale for row in (-rule.points).tolist()]
    ratio = _volume_ratio(rule, frame)
    return points, rule.weights * ratio.numerator / ratio.denominator


def _volume_ratio(rule: Rule, frame: str) -> Fraction:
    return frames.volume(frame, rule.dimension) / frames.volume(rule.frame, rule.dimension)


def _doubles(values: NDArray[Any]) -> Floats:
    return values.astype(np.float64)


def _finite(values: ArrayLike, name: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = frozen(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"the {name} hold a NaN or an infinity")
    return array
