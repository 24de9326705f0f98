"""What every export is written from: a rule's numbers as text, and the facts that go with them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from math import fsum
from typing import Any

from numpy.typing import NDArray

from quadgen.elements import frames
from quadgen.elements.affine import is_affine
from quadgen.elements.shapes import Group, element_named
from quadgen.errors import InputError
from quadgen.formats.export.numbers import ROUND_TRIP_DIGITS, as_text
from quadgen.quadrature.operators import Operators
from quadgen.quadrature.rounding import rounding_of
from quadgen.quadrature.rule import Rule, exact_extra_weights, exact_values, extra_weights, request_of
from quadgen.quadrature.symmetry import group_held
from quadgen.support.arrays import Floats, Numbers
from quadgen.version import __version__

_GENERATED_STAGES = ("guess", "solved", "eliminated")
# A table printed with this many digits does the work of doubles.
_FULL_TABLE_DIGITS = 14


@dataclass(frozen=True)
class Listing:
    """A rule in the frame to export. No text from the rule's file reaches an export: only numbers do.

    `asked` is the symmetry that the rule was looked up by, if it was. It `is_inexact` if a check found so.
    """

    rule: Rule
    digits: int | None = None
    file_name: str = ""
    asked: str | None = None
    operators: Operators | None = None
    is_inexact: bool = False
    element: dict[str, Numbers] = field(default_factory=dict)
    """The arrays of a mass-lumped element."""

    def __post_init__(self) -> None:
        stored = self.stored_digits
        if self.digits is not None and self.digits < 1:
            raise InputError(f"the digits must be at least 1, not {self.digits}")
        if self.digits is not None and self.digits > stored:
            raise InputError(
                f"this rule holds {stored} digits, not {self.digits}: "
                f"get more with `quadgen refine FILE --digits {self.digits} -o OUT`, then export OUT"
            )

    @property
    def stored_digits(self) -> int:
        if self.rule.precise:
            return max(self.rule.precise.digits, ROUND_TRIP_DIGITS)
        printed = rounding_of(self.rule).digits
        return printed if printed < _FULL_TABLE_DIGITS else ROUND_TRIP_DIGITS

    @property
    def beyond_double(self) -> bool:
        return self.digits is not None and self.digits > ROUND_TRIP_DIGITS

    @cached_property
    def rows(self) -> list[list[str]]:
        """A node a row: its coordinates, then its weight."""
        text = partial(as_text, digits=self.digits)
        if self.beyond_double:
            points, weights = exact_values(self.rule, self.rule.frame, text)
        else:
            points, weights = text(self.rule.points), text(self.rule.weights)
        return [[*point, weight] for point, weight in zip(points, weights, strict=True)]

    @cached_property
    def extra(self) -> dict[str, NDArray[Any]]:
        """The rule's extra weights as text, facets × nodes."""
        text = partial(as_text, digits=self.digits)
        if self.beyond_double:
            return {name: own.T for name, own in exact_extra_weights(self.rule, text).items()}
        return {name: text(own.T) for name, own in extra_weights(self.rule).items()}

    @property
    def table(self) -> list[list[str]]:
        """The column names, then `rows`, each with the node's extra weights."""
        more = [
            (f"{name.removesuffix('_weights')}{k}", *row)
            for name, own in self.extra.items()
            for k, row in enumerate(own)
        ]
        return [[*row, *rest] for row, *rest in zip([self.columns, *self.rows], *more, strict=True)]

    @property
    def matrices(self) -> dict[str, Floats]:
        names = ("H", "D", "Q", "E", "normals") if self.operators else ()
        return {name: getattr(self.operators, name) for name in names}

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """What there is besides points and weights, as text."""
        return self.extra | {name: as_text(values, self.digits) for name, values in self.matrices.items()}

    @property
    def counts(self) -> dict[str, int]:
        """The whole numbers that go with `arrays`."""
        facets = {name.replace("_weights", "s"): len(own) for name, own in self.extra.items()}
        return facets | ({"order": self.operators.order} if self.operators else {}) | self._of_kind

    @property
    def _of_kind(self) -> dict[str, int]:
        request = request_of(self.rule)
        return {request.measure: request.level, **request.choices} if self.rule.kind else {}

    def stating(self, count: str) -> str:
        """A line for each of `counts`, from a template with `name`, `NAME` and `value`."""
        lines = (count.format(name=name, NAME=name.upper(), value=n) for name, n in self.counts.items())
        return "".join(line + "\n" for line in lines)

    def derivative(self, usage: str) -> list[str]:
        """A note for the heading, since languages order their indices differently."""
        return [f"derivative along axis k: {usage}"] if self.operators else []

    def points(self, row: str, literal: Callable[[str], str] = str, separator: str = ",\n") -> str:
        """A line a node, with its comma-separated coordinates in place of the %s in `row`."""
        return separator.join(row % ", ".join(map(literal, node[:-1])) for node in self.rows)

    def weights(self, row: str, literal: Callable[[str], str] = str, separator: str = ",\n") -> str:
        return separator.join(row % literal(node[-1]) for node in self.rows)

    @property
    def columns(self) -> list[str]:
        if self.rule.frame == "barycentric":
            return [*(f"l{index}" for index in range(self.rule.dimension + 1)), "weight"]
        return [*"xyzt"[: self.rule.dimension], "weight"]

    @property
    def identifier(self) -> str:
        """A name that lets one program hold several rules.

        It follows the request, since the group that has the fewest nodes may change between releases.
        """
        request = request_of(self.rule).at(max(self.rule.degree, 0))
        name = request.under(self.asked or request.symmetry).name
        return f"quadgen_{name}" + ("" if self.frame_name == "biunit" else f"_{self.frame_name}")

    @property
    def frame_name(self) -> str:
        return "affine" if is_affine(self.rule.frame) else self.rule.frame

    @cached_property
    def group(self) -> Group:
        return group_held(self.rule)

    @property
    def licence(self) -> str:
        if _is_imported(self.rule.stage, self.rule.provenance):
            return "that of the table this rule comes from"
        return "MIT"

    @property
    def caveat(self) -> str:
        """Why the degree is not to be taken on trust, if it is not."""
        if self.rule.stage == "guess":
            return "an unsolved guess, NOT exact: run quadgen solve"
        if self.is_inexact:
            return "as claimed, but NOT exact: quadgen verify names the faults"
        if self.stored_digits < ROUND_TRIP_DIGITS:
            return f"as imported, to {self.stored_digits} digits only: restore it with quadgen refine"
        return "" if self.rule.stage in _GENERATED_STAGES else "as imported: check it with quadgen verify"

    def comment(self, marker: str, *notes: str) -> str:
        """The heading of an export, as comment lines."""
        rule = self.rule
        lines = [
            f"Quadrature rule on the {element_named(rule.element).long_name}, from quadgen {__version__}",
            f"element: {rule.element}",
            f"{rule.space} degree: {rule.degree}" + (f" ({self.caveat})" if self.caveat else ""),
            f"symmetry: {self.group.name}",
            f"nodes: {rule.nodes}",
            f"frame: {self.frame_name}{self._vertices()}",
            *([f"vertices: {rule.frame}"] if is_affine(rule.frame) else []),
            f"weight sum: {self._weight_sum()}",
            f"space: {rule.space}",
            *(f"{switch}: yes" for switch in request_of(rule).switch.split()),
            *(f"{name.replace('_', ' ')}: {value}" for name, value in self._of_kind.items()),
            *([] if self.digits is None else [f"digits: {self.digits}"]),
            f"licence: {self.licence}",
            *notes,
        ]
        return "\n".join(f"{marker} {line}" for line in lines)

    def _vertices(self) -> str:
        if self.frame_name in ("barycentric", "affine"):
            return ""
        vertices = frames.vertices(element_named(self.rule.element), self.rule.frame)
        return ", with vertices " + " ".join(f"({','.join(f'{x:g}' for x in vertex)})" for vertex in vertices)

    def _weight_sum(self) -> str:
        volume, total = (
            frames.volume(element_named(self.rule.element), self.rule.frame),
            fsum(self.rule.weights),
        )
        return str(volume) if abs(total / volume - 1) < 1e-13 else f"{total!r} (the volume is {volume})"


def _is_imported(stage: Any, provenance: Mapping[str, Any]) -> bool:
    """Whether this rule, or one that it was derived from, is someone else's."""
    pending = [provenance]
    while pending and stage in _GENERATED_STAGES:
        record = pending.pop()
        stage = record.get("stage", stage)
        pending.extend(value for value in record.values() if isinstance(value, Mapping))
    return stage not in _GENERATED_STAGES
