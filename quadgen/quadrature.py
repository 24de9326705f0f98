"""Rule: the immutable value that every stage takes and returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.arrays import Floats, frozen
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
        object.__setattr__(self, "points", frozen(self.points))
        object.__setattr__(self, "weights", frozen(self.weights))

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
        points, weights = exact_values(self, frame)
        return replace(self, points=points, weights=weights, frame=frame)


def from_orbits(
    orbits: Orbits, degree: int, stage: str, provenance: Mapping[str, Any], precise: Precise | None = None
) -> Rule:
    """The biunit rule whose doubles are the correctly rounded values of these orbits."""
    points, weights = _in_frame(*_stored_values(orbits, precise), "biunit")
    return Rule(orbits.element.name, degree, points, weights, "biunit", stage, provenance, orbits, precise)


def exact_values(rule: Rule, frame: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """Points and weights in a frame, as Fractions, from the most accurate form that the rule holds."""
    if rule.orbits is not None:
        return _in_frame(*_stored_values(rule.orbits, rule.precise), frame)
    if rule.precise is not None:
        return _in_frame(_fractions(rule.precise.coordinates), _fractions(rule.precise.weights), frame)
    barycentric = frames.to_barycentric(_fractions(rule.points), rule.frame)
    return _in_frame(barycentric, _fractions(rule.weights) / frames.volume(rule.frame, rule.dimension), frame)


def _stored_values(orbits: Orbits, precise: Precise | None) -> tuple[NDArray[Any], NDArray[Any]]:
    source = precise or orbits
    return orbits.expand(_fractions(source.coordinates), _fractions(source.weights))


def _in_frame(
    barycentric: NDArray[Any], shares: NDArray[Any], frame: str
) -> tuple[NDArray[Any], NDArray[Any]]:
    dimension = barycentric.shape[1] - 1
    return frames.from_barycentric(barycentric, frame), shares * frames.volume(frame, dimension)


def _fractions(values: Any) -> NDArray[Any]:
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(np.array(values, dtype=object)))
