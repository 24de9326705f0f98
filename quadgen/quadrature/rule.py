"""Rule: the immutable value that every stage takes and returns."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from math import fsum
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.names import ANY, FULL
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError
from quadgen.kinds import request_for, switches_for
from quadgen.kinds.request import TOTAL, Kind, Request, space_named
from quadgen.support.arrays import Floats, Numbers, frozen, has_masked_entries


@dataclass(frozen=True, eq=False)
class Precise:
    """A rule's values as decimal text, good to `digits` digits in every frame, with guard digits after them.

    There is a row for each orbit, as in `Orbits`, or for each node if the rule has no orbits.
    """

    digits: int
    rows: Nodes

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", self.rows.converted(lambda texts: frozen(texts, object)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Precise) and (self.digits, self._texts) == (other.digits, other._texts)

    def __hash__(self) -> int:
        return hash((self.digits, self.weights))

    @property
    def coordinates(self) -> tuple[tuple[str, ...], ...]:
        return tuple(map(tuple, self.rows.coordinates))

    @property
    def weights(self) -> tuple[str, ...]:
        return tuple(self.rows.weights)

    @property
    def facet_weights(self) -> tuple[tuple[str, ...], ...] | None:
        texts = self.rows.extra.get("facet_weights")
        return None if texts is None else tuple(map(tuple, texts))

    @property
    def _texts(self) -> dict[str, Any]:
        return {name: texts.tolist() for name, texts in self.rows.columns.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A quadrature rule on a reference element. `points` and `weights` are read-only arrays in `frame`.

    `degree`, `symmetry` and `space` are what it claims, and what `verify` checks.
    `any_symmetry` says that it was asked for under "any", so that a rule of another group may replace it.
    A summation-by-parts rule has `facet_weights`, facets × nodes. Each row is a facet's rule and sums to 1.
    A mass-lumped element's rule has a `kind`, with the choices that fix its basis.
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
    any_symmetry: bool = False
    kind: Kind | None = None

    def __post_init__(self) -> None:
        element = element_named(self.element)
        object.__setattr__(self, "element", element.name)
        object.__setattr__(self, "frame", frames.frame_named(self.frame, element))
        object.__setattr__(self, "symmetry", element.group(self.symmetry).name)
        object.__setattr__(self, "space", space_named(self.space))
        if isinstance(self.degree, bool) or not isinstance(self.degree, Integral):
            raise InputError(f"the degree must be a whole number, not {self.degree!r}")
        object.__setattr__(self, "degree", int(self.degree))
        object.__setattr__(self, "points", finite_reals(self.points, "points"))
        object.__setattr__(self, "weights", finite_reals(self.weights, "weights"))
        if self.weights.ndim != 1 or not self.weights.size:
            raise InputError(f"the weights must be one number a node, not of shape {self.weights.shape}")
        expected = (self.nodes, frames.column_count(element, self.frame))
        if self.points.shape != expected:
            raise InputError(
                f"the points have shape {self.points.shape}, but a {self.frame} {self.element} rule "
                f"with {self.nodes} weights needs {expected}"
            )
        if self.facet_weights is not None:
            object.__setattr__(self, "facet_weights", finite_reals(self.facet_weights, "facet weights"))
            if (shape := self.facet_weights.shape) != (expected := (element.width, self.nodes)):
                raise InputError(f"the facet weights have shape {shape}, not {expected}: facets × nodes")

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle is stored data, so it holds the rule file, which is a layer above.
        return import_module("quadgen.formats.pickles").reduced(self)  # type: ignore[no-any-return]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only pickles up to release 0.3.0 have a state: the fields, with orbits and digits in old forms."""
        self.__dict__.update(state)
        provenance, self.__dict__["any_symmetry"] = without_any(self.provenance)
        self.__dict__["provenance"] = provenance
        if self.orbits is not None:
            old = vars(self.orbits)
            self.__dict__["orbits"] = Orbits(group_of(self), old["types"], _pickled_rows(old))
        if self.precise is not None:
            self.__dict__["precise"] = Precise(self.precise.digits, _pickled_rows(vars(self.precise)))
        self.__post_init__()

    def __copy__(self) -> "Rule":
        return self

    def __deepcopy__(self, memo: Any) -> "Rule":
        return replace(self, provenance=deepcopy(self.provenance, memo))

    def __repr__(self) -> str:
        request = request_of(self)
        symmetry = "" if self.symmetry == FULL else f"symmetry {self.symmetry}"
        parts = self.element, request.degree_in_words, f"{self.nodes} nodes", self.frame, symmetry
        return f"<Rule {', '.join(filter(None, [*parts, request.switch]))}>"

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
        The cell may lie in a larger space, as a triangle in 3-D does. The weights then sum to its measure.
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
            rows = stored_rows(self) if self.precise is None else exact_rows(self)
            points, weights = _in_frame(element_named(self.element), self.orbits, rows, frame, _doubles)
        # The orbits give the nodes in an order of their own.
        extra = extra_weights(self) if self.orbits is None else exact_extra_weights(self, _doubles)
        return with_extra_weights(replace(self, points=points, weights=weights, frame=frame), extra)

    @cached_property
    def _table(self) -> Nodes:
        if not (np.abs(self.points).max() < 1e100 and np.abs(self.weights).max() < 1e100):
            raise InputError("the rule holds a number that is NaN, infinite or above 1e100")
        element = element_named(self.element)
        shares = self.weights / float(frames.volume(element, self.frame))
        nodes = Nodes(frames.to_coordinates(element, self.points, self.frame), shares, extra_weights(self))
        return nodes.converted(frozen)

    def integrate(
        self, f: Callable[[Floats], ArrayLike], vertices: ArrayLike, *, per_cell: bool = False
    ) -> Any:
        """The integral of `f` over one cell, or over a whole mesh of them.

        `vertices` has shape (v, D), a vertex a row in Gmsh's order, or (cells, v, D), with D >= d.
        A curved cell has its other nodes after them, in Gmsh's order or VTK's.
        `f` takes points of shape (m, D), a point a row, and returns real or complex values of shape
        (m,) or (m, ...). It is called on one chunk of the mesh at a time.
        The result is the sum over the mesh, or with `per_cell` an array with a row for each cell.
        A twisted or tangled cell raises InputError.
        """
        from quadgen.quadrature.integrate import fixed_integral

        unit, element = self.to_frame("unit"), element_named(self.element)
        return fixed_integral(element, unit.points, unit.weights, f, vertices, per_cell)


Values = tuple[Numbers, Numbers]
Conversion = Callable[[Numbers], Numbers]


def group_of(rule: Rule) -> Group:
    """The symmetry that a rule states."""
    return element_named(rule.element).group(rule.symmetry)


def request_of(rule: Rule) -> Request:
    """What the rule was made for."""
    symmetry = ANY if rule.any_symmetry else rule.symmetry
    switches = switches_for(extra_weights(rule), rule.kind)
    request = request_for(rule.element, rule.degree, symmetry, rule.space, **switches)
    return request if rule.kind is None else replace(request, choices=rule.kind.choices)


def asked_as(rule: Rule, symmetry: str) -> Rule:
    """The rule, as made for a request with this symmetry."""
    return replace(rule, any_symmetry=request_of(rule).under(symmetry).symmetry == ANY)


def in_space(rule: Rule, space: str | None) -> Rule:
    """The rule with another claim, if one is given."""
    return rule if space in (None, rule.space) else replace(rule, space=str(space))


def extra_weights(rule: Rule) -> dict[str, Floats]:
    """As `Nodes` holds them."""
    return {} if rule.facet_weights is None else {"facet_weights": rule.facet_weights.T}


def with_extra_weights(rule: Rule, extra: Mapping[str, Floats]) -> Rule:
    """The inverse of `extra_weights`."""
    if not extra:
        return replace(rule, facet_weights=None)
    return replace(rule, facet_weights=extra["facet_weights"].T, kind=None)


def from_orbits(
    orbits: Orbits,
    request: Request,
    stage: str,
    provenance: Mapping[str, Any],
    precise: Precise | None = None,
) -> Rule:
    """The biunit rule whose doubles are the correctly rounded values of these orbits."""
    rows = orbits.rows if precise is None else precise.rows.converted(fractions)
    rule = Rule(
        request.element,
        request.degree,
        *_in_frame(orbits.element, orbits, rows, "biunit", _doubles),
        stage=stage,
        provenance=provenance,
        orbits=orbits,
        precise=precise,
        symmetry=orbits.group.name,
        space=request.space,
        any_symmetry=request.symmetry == ANY,
        kind=request.stored_kind,
    )
    return with_extra_weights(rule, {name: orbits.images(own) for name, own in orbits.rows.extra.items()})


def table_of(rule: Rule) -> Nodes:
    """Its nodes in doubles, from the arrays that users read."""
    return rule._table


def stored_nodes(rule: Rule) -> tuple[Floats, Floats]:
    """The coordinates and the weights of `table_of`."""
    return rule._table.coordinates, rule._table.weights


def stored_rows(rule: Rule) -> Nodes:
    """The most accurate form that it holds, text or doubles: a row for each orbit, or else for each node."""
    if (source := rule.precise or rule.orbits) is None:
        return table_of(rule)
    extra = {}
    for name, values in extra_weights(rule).items():
        # A file from another program may give these for the nodes alone.
        held = (each.rows.extra.get(name) for each in (rule.precise, rule.orbits) if each is not None)
        own = next((each for each in held if each is not None), None)
        extra[name] = values[_own_nodes(rule)] if own is None else own
    return Nodes(source.rows.coordinates, source.rows.weights, extra)


def exact_rows(rule: Rule) -> Nodes:
    """`stored_rows` as Fractions, with no rounding from the rule's frame."""
    if rule.precise is None and rule.orbits is None:
        element, extra = element_named(rule.element), extra_weights(rule)
        return Nodes(
            frames.to_coordinates(element, fractions(rule.points), rule.frame),
            fractions(rule.weights) / frames.volume(element, rule.frame),
            {name: fractions(values) for name, values in extra.items()},
        )
    try:
        return stored_rows(rule).converted(fractions)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the rule's stored digits are damaged: {error}") from None


def exact_values(rule: Rule, frame: str, rounding: Conversion = np.asarray) -> Values:
    """Points and weights in a frame, as Fractions, from the most accurate form that the rule holds.

    `rounding` maps an array of Fractions to the form wanted instead. It sees each orbit once, not each node.
    """
    if rule.precise is None and rule.orbits is None and frame == rule.frame:
        return rounding(fractions(rule.points)), rounding(fractions(rule.weights))
    return _in_frame(element_named(rule.element), rule.orbits, exact_rows(rule), frame, rounding)


def exact_extra_weights(rule: Rule, rounding: Conversion = np.asarray) -> dict[str, Numbers]:
    """`extra_weights`, in the manner and the order of `exact_values`. They are the same in every frame."""
    spread: Conversion = np.asarray if rule.orbits is None else rule.orbits.images
    return {name: spread(rounding(fractions(values))) for name, values in stored_rows(rule).extra.items()}


def without_any(provenance: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """Stored rules record a request for "any" in their provenance. Gives the rest, and whether it was."""
    rest = {key: value for key, value in provenance.items() if (key, value) != ("symmetry", ANY)}
    return rest, len(rest) < len(provenance)


def _pickled_rows(old: Mapping[str, Any]) -> Nodes:
    names = "coordinates", "weights", "facet_weights"
    return Nodes.of({name: old[name] for name in names if old.get(name) is not None})


def _own_nodes(rule: Rule) -> list[int]:
    """The node that each stored row stands for."""
    if rule.orbits is None:
        return list(range(rule.nodes))
    return [
        int(np.abs(rule._table.coordinates - own).sum(axis=1).argmin()) for own in rule.orbits.coordinates
    ]


def fractions(values: Any) -> Numbers:
    """Doubles or decimal text as an array of Fractions."""
    return np.asarray(np.frompyfunc(Fraction, 1, 1)(np.array(values, dtype=object)))


def _in_frame(
    element: Element, orbits: Orbits | None, rows: Nodes, frame: str, rounding: Conversion
) -> Values:
    """From rows of Fractions, or for a named frame of doubles.

    Those round correctly too: a column rounds once, and so does a weight, since every volume's numerator is a
    power of two.
    """
    volume = frames.volume(element, frame)
    if orbits is not None and is_affine(frame):
        # A symmetry does more than permute such a frame's columns.
        rows, orbits = orbits.expand(rows), None
    if orbits is None:
        return rounding(frames.from_coordinates(element, rows.coordinates, frame)), rounding(
            rows.weights * volume
        )
    weights = rows.weights * volume.numerator / (volume.denominator * orbits.sizes).astype(rows.weights.dtype)
    points = orbits.images(rounding(frames.in_frame(element, rows.coordinates, frame)))
    return points[:, frames.columns(element, frame)], np.repeat(rounding(weights), orbits.sizes)


def _moved_doubles(rule: Rule, frame: str) -> Values:
    """The same as rounding `exact_values`: the map's factors are powers of two, so only its sums round."""
    element, corners = element_named(rule.element), np.eye(rule.points.shape[1] + 1, rule.points.shape[1])
    *images, origin = frames.from_coordinates(
        element, frames.to_coordinates(element, corners, rule.frame), frame
    )
    terms = rule.points[:, None] * (images - origin).T
    points = [list(map(fsum, node)) for node in np.insert(terms, 0, origin, axis=2).tolist()]
    ratio = frames.volume(element, frame) / frames.volume(element, rule.frame)
    return np.array(points), rule.weights * ratio.numerator / ratio.denominator


def _doubles(values: Numbers) -> Floats:
    return values.astype(np.float64)


def finite_reals(values: ArrayLike, name: str) -> Floats:
    if has_masked_entries(values):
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
