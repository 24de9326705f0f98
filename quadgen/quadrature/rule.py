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

from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.names import ANY, FULL
from quadgen.elements.orbits import Orbits
from quadgen.elements.request import TOTAL, Request, space_named
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError
from quadgen.quadrature.integrate import Integrand, integrate
from quadgen.support.arrays import Floats, frozen


@dataclass(frozen=True)
class Precise:
    """A rule's values as decimal text, good to `digits` digits in every frame, with guard digits after them.

    There is a row for each orbit, as in `Orbits`, or for each node if the rule has no orbits.
    The coordinates are the element's, and the weights sum to 1. A row of `facet_weights` has
    its point's weight on each facet.
    """

    digits: int
    coordinates: tuple[tuple[str, ...], ...]
    weights: tuple[str, ...]
    facet_weights: tuple[tuple[str, ...], ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A quadrature rule on a reference element. `points` and `weights` are read-only arrays in `frame`.

    `degree`, `symmetry` and `space` are what it claims, and what `verify` checks.
    A summation-by-parts rule has `facet_weights`, facets × nodes. Each row is a facet's rule and sums to 1.
    """

    element: str
    degree: int
    points: Floats
    weights: Floats
    frame: str = "biunit"
    stage: str = "imported"
    provenance: Mapping[str, Any] = field(default_factory=dict)
    orbits: Orbits | None = None
    precise: Precise | None = None
    symmetry: str = FULL
    space: str = TOTAL
    facet_weights: Floats | None = None

    def __post_init__(self) -> None:
        element = element_named(self.element)
        object.__setattr__(self, "element", element.name)
        object.__setattr__(self, "frame", frames.frame_named(self.frame, element))
        object.__setattr__(self, "symmetry", element.group(self.symmetry).name)
        object.__setattr__(self, "space", space_named(self.space))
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
        if self.facet_weights is not None:
            object.__setattr__(self, "facet_weights", _finite(self.facet_weights, "facet weights"))
            if (shape := self.facet_weights.shape) != (expected := (element.width, self.nodes)):
                raise InputError(f"the facet weights have shape {shape}, not {expected}: facets × nodes")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_other_frames"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying make arrays writable, and release 0.1.0 had other classes: so build them anew.
        self.__dict__.update(state)
        if (old := self.orbits) is not None:
            self.__dict__["orbits"] = Orbits(
                group_of(self), old.types, old.coordinates, old.weights, getattr(old, "facet_weights", None)
            )
        self.__post_init__()

    def __repr__(self) -> str:
        symmetry = "" if self.symmetry == FULL else f", symmetry {self.symmetry}"
        degree = "degree" if self.space == TOTAL else f"{self.space} degree"
        rest = f"{self.frame}{symmetry}{', sbp' * self.sbp}"
        return f"<Rule {self.element}, {degree} {self.degree}, {self.nodes} nodes, {rest}>"

    @property
    def dimension(self) -> int:
        return element_named(self.element).dimension

    @property
    def nodes(self) -> int:
        return len(self.weights)

    @property
    def sbp(self) -> bool:
        """Whether it has a rule on each facet too, and so carries a summation-by-parts operator."""
        return self.facet_weights is not None

    def to_frame(self, frame: str | None = None, *, vertices: ArrayLike | None = None) -> "Rule":
        """The same rule in the frame "biunit", "unit" or "gmsh", or on a simplex "barycentric".

        Or on the affine cell with these `vertices`, in the order that `integrate` takes. They are rows of
        numbers, or text such as "0,0; 1,0; 1/2,1", and that text is the result's `frame`.
        """
        element = element_named(self.element)
        if (frame := frames.frame_given(frame, vertices, element)) is None:
            raise InputError("give a frame, or vertices")
        frame = frames.frame_named(frame, element)
        if is_affine(frame):
            # There is no end of cells, so these are not remembered.
            return self._moved(frame)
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
        if is_affine(frame) or is_affine(self.frame):
            points, weights = exact_values(self, frame, _doubles)
        elif self.orbits is None and self.precise is None:
            points, weights = _moved_doubles(self, frame)
        else:
            element = element_named(self.element)
            points, weights = _stored_values(
                element, self.orbits, self.precise, frame, _doubles, self.precise is None
            )
        # The orbits give the nodes in an order of their own.
        on_facets = self.facet_weights
        if self.sbp and self.orbits is not None:
            on_facets = _facet_rows(self, _doubles(np.array(stored_facet_weights(self), object)))
        return replace(self, points=points, weights=weights, frame=frame, facet_weights=on_facets)

    def integrate(
        self, f: Integrand, vertices: ArrayLike, *, per_cell: bool = False, per_simplex: bool = False
    ) -> Any:
        """The integral of `f` over one cell, or over a whole mesh of them.

        `vertices` has shape (v, D), a vertex a row in Gmsh's order, or (cells, v, D), with D >= d.
        `f` takes points of shape (m, D), a point a row, and returns real or complex values of shape
        (m,) or (m, ...). It is called on one chunk of the mesh at a time.
        The result is the sum over the mesh, or with `per_cell` an array with a row for each cell.
        `per_simplex` is another name for `per_cell`. A twisted cell raises InputError.
        """
        unit, element = self.to_frame("unit"), element_named(self.element)
        return integrate(element, unit.points, unit.weights, f, vertices, per_cell or per_simplex)


Values = tuple[NDArray[Any], NDArray[Any]]
Rounding = Callable[[NDArray[Any]], NDArray[Any]]


def group_of(rule: Rule) -> Group:
    """The symmetry that a rule states."""
    return element_named(rule.element).group(rule.symmetry)


def request_of(rule: Rule) -> Request:
    """What the rule was made for. Released files record a request for "any" in their provenance."""
    symmetry = ANY if rule.provenance.get("symmetry") == ANY else rule.symmetry
    return Request(rule.element, rule.degree, symmetry, rule.space, rule.sbp)


def record_of(request: Request) -> dict[str, Any]:
    """What a rule's provenance must hold, for `request_of` to give this request."""
    return {"symmetry": ANY} if request.symmetry == ANY else {}


def asked_as(rule: Rule, symmetry: str) -> Rule:
    """The rule with the record of a request for "any" set or cleared."""
    provenance = {key: value for key, value in rule.provenance.items() if (key, value) != ("symmetry", ANY)}
    return replace(rule, provenance=provenance | record_of(request_of(rule).under(symmetry)))


def in_space(rule: Rule, space: str | None) -> Rule:
    """The rule with another claim, if one is given."""
    return rule if space in (None, rule.space) else replace(rule, space=str(space))


def from_orbits(
    orbits: Orbits, degree: int, stage: str, provenance: Mapping[str, Any], precise: Precise | None = None
) -> Rule:
    """The biunit rule whose doubles are the correctly rounded values of these orbits."""
    points, weights = _stored_values(orbits.element, orbits, precise, "biunit", _doubles, precise is None)
    return Rule(
        orbits.element.name,
        degree,
        points,
        weights,
        "biunit",
        stage,
        provenance,
        orbits,
        precise,
        orbits.group.name,
        facet_weights=None
        if orbits.facet_weights is None
        else orbits.expand(orbits.facet_weights, orbits.weights)[0].T,
    )


def stored_nodes(rule: Rule) -> tuple[Floats, Floats]:
    """Coordinates, and weights as shares of the volume, from `points` and `weights` alone."""
    columns = rule.dimension + (rule.frame == "barycentric")
    if rule.weights.ndim != 1 or rule.points.shape != (rule.weights.size, columns) or not rule.weights.size:
        raise InputError(
            f"points of shape {rule.points.shape} and weights of shape {rule.weights.shape} "
            f"are no {rule.frame} {rule.element} rule"
        )
    if not (np.abs(rule.points).max() < 1e100 and np.abs(rule.weights).max() < 1e100):
        raise InputError("the rule holds a number that is NaN, infinite or above 1e100")
    volume = float(frames.volume(element_named(rule.element), rule.frame))
    return frames.to_coordinates(element_named(rule.element), rule.points, rule.frame), rule.weights / volume


def exact_values(rule: Rule, frame: str, rounding: Rounding = np.asarray) -> Values:
    """Points and weights in a frame, as Fractions, from the most accurate form that the rule holds.

    `rounding` maps an array of Fractions to the form wanted instead. It sees each orbit once, not each node.
    """
    if rule.orbits is not None or rule.precise is not None:
        return _stored_values(
            element_named(rule.element), rule.orbits, rule.precise, frame, rounding, in_doubles=False
        )
    points = _mapped(rule, fractions(rule.points), frame)
    return rounding(points), rounding(fractions(rule.weights) * _volume_ratio(rule, frame))


def exact_facet_weights(rule: Rule, rounding: Rounding = np.asarray) -> NDArray[Any]:
    """Facets × nodes, as Fractions, in the manner of `exact_values`. They are the same in every frame."""
    return _facet_rows(rule, rounding(fractions(stored_facet_weights(rule))))


def stored_facet_weights(rule: Rule) -> Any:
    """In the most accurate form held, text or doubles: a row for each orbit, or else for each node."""
    if rule.facet_weights is None:
        raise InputError("this rule has no facet weights: it is no summation-by-parts rule")
    for source in (rule.precise, rule.orbits):
        if source is not None and source.facet_weights is not None:
            return source.facet_weights
    if rule.orbits is None:
        return rule.facet_weights.T
    # Orbits that were recovered from the nodes.
    points, _ = stored_nodes(rule)
    return rule.facet_weights.T[
        [np.abs(points - own).sum(axis=1).argmin() for own in rule.orbits.coordinates]
    ]


def _facet_rows(rule: Rule, stored: NDArray[Any]) -> NDArray[Any]:
    return (stored if rule.orbits is None else rule.orbits.expand(stored, rule.orbits.weights)[0]).T


def fractions(values: Any) -> NDArray[Any]:
    """Doubles or decimal text as an array of Fractions."""
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(np.array(values, dtype=object)))


def _stored_values(
    element: Element,
    orbits: Orbits | None,
    precise: Precise | None,
    frame: str,
    rounding: Rounding,
    in_doubles: bool,
) -> Values:
    """Values in a frame from the stored coordinates.

    Arithmetic `in_doubles` rounds correctly too: a column rounds once, and so does a weight, since
    every volume's numerator is a power of two.
    """
    source = precise or orbits
    assert source is not None
    numbers: Callable[[Any], NDArray[Any]] = np.asarray if in_doubles else fractions
    coordinates, shares = numbers(source.coordinates), numbers(source.weights)
    volume = frames.volume(element, frame)
    if orbits is not None and is_affine(frame):
        # A symmetry does more than permute such a frame's columns.
        (coordinates, shares), orbits = orbits.expand(coordinates, shares), None
    if orbits is None:
        return rounding(frames.from_coordinates(element, coordinates, frame)), rounding(shares * volume)
    weights = shares * volume.numerator / (volume.denominator * orbits.sizes).astype(shares.dtype)
    points, _ = orbits.expand(rounding(frames.in_frame(element, coordinates, frame)), orbits.weights)
    return points[:, frames.columns(element, frame)], np.repeat(rounding(weights), orbits.sizes)


def _moved_doubles(rule: Rule, frame: str) -> Values:
    """The same as rounding `exact_values`: the map's factors are powers of two, so only its sums round."""
    corners = np.eye(rule.points.shape[1] + 1, rule.points.shape[1])
    *images, origin = _mapped(rule, corners, frame)
    terms = rule.points[:, None] * (images - origin).T
    points = [list(map(fsum, node)) for node in np.insert(terms, 0, origin, axis=2).tolist()]
    ratio = _volume_ratio(rule, frame)
    return np.array(points), rule.weights * ratio.numerator / ratio.denominator


def _mapped(rule: Rule, points: NDArray[Any], frame: str) -> NDArray[Any]:
    if frame == rule.frame:
        return points
    element = element_named(rule.element)
    return frames.from_coordinates(element, frames.to_coordinates(element, points, rule.frame), frame)


def _volume_ratio(rule: Rule, frame: str) -> Fraction:
    element = element_named(rule.element)
    return frames.volume(element, frame) / frames.volume(element, rule.frame)


def _doubles(values: NDArray[Any]) -> Floats:
    return values.astype(np.float64)


def _finite(values: ArrayLike, name: str) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"some of the {name} are masked")
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = frozen(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"the {name} hold a NaN or an infinity")
    return array
