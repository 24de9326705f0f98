"""Mass lumping: the nodes carry an element, whose mass matrix is their weights. See docs/lumped.md."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

from quadgen.elements import bounds
from quadgen.elements.names import FULL
from quadgen.errors import InputError
from quadgen.kinds.request import Heading, Request

if TYPE_CHECKING:
    from quadgen.elements.nodes import Nodes
    from quadgen.schemes.lumped_work import WaveFigures

_CONSTRUCTION, _BASIS_DEGREE = "construction", "basis_degree"
_CHOICES = _CONSTRUCTION, _BASIS_DEGREE, "facet_degree"
# Past these the dense matrices of one cell take too long.
_HIGHEST_ORDER = {"line": 50, "tri": 20, "quad": 30, "tet": 8, "hex": 10, "prism": 12}
_MEASURED_IN_A_SECOND = {"tri": 350, "tet": 160}  # nodes


class MassLumped(Request):
    switch, purpose, choice_names = "lumped", "mass lumping", _CHOICES
    reaches_boundary, measure = True, "order"
    headings: ClassVar[Mapping[str, Heading]] = {
        "order": Heading("order"),
        _BASIS_DEGREE: Heading("basis degree"),
        "time_step": Heading("time step", ".4f"),
        "work": Heading("work", ".2e"),
        "published_nodes": Heading("published: nodes"),
        "published_time_step": Heading("time step", ".4f"),
        "published_work": Heading("work", ".2e"),
        "work_ratio": Heading("ratio", ".2f"),
    }
    headline = "time step {time_step:.4f}", "work {work:.2e}"
    # Each descent ends in a climb on the true work.
    effort = 10.0

    @property
    def order(self) -> int:
        """Of the element: p needs a rule of degree 2p − 2."""
        return self.degree // 2 + 1

    @classmethod
    def degree_for(cls, level: int) -> int:
        if isinstance(level, bool) or not isinstance(level, Integral) or level < 1:
            raise InputError(f"the order must be a whole number, 1 or more, not {level!r}")
        return max(2 * int(level) - 2, 1)

    @property
    def level(self) -> int:
        return self.order

    def check_kind(self) -> None:
        if self.element not in _HIGHEST_ORDER:
            raise InputError(
                f"quadgen has no mass-lumped elements on the {self.shape.long_name}: "
                f"choose from {', '.join(_HIGHEST_ORDER)}"
            )
        if self.symmetry != FULL:
            raise InputError(
                f"a mass-lumped element must be fully symmetric, so that neighbouring cells share their "
                f"nodes: it cannot have just the symmetry {self.symmetry}"
            )
        if self.order > (highest := _HIGHEST_ORDER[self.element]):
            raise InputError(
                f"order {self.order} is past the limit of {highest} for a mass-lumped {self.element}"
            )
        if self.choices:
            from quadgen.schemes.lumped_basis import CONSTRUCTION

            if self.choices.keys() != set(self.choice_names) or self.choices[_CONSTRUCTION] != CONSTRUCTION:
                raise InputError(
                    f"this quadgen cannot build a basis from the choices {self.choices}: upgrade it"
                )

    @property
    def is_built(self) -> bool:
        return 2 in self.shape.factors

    @property
    def lobatto_points(self) -> int:
        return self.order + 1

    def line(self, factor: int, digits: int, count: int | None = None) -> Nodes:
        from quadgen.elements.gauss import lobatto

        return lobatto(count or self.lobatto_points, digits)

    @property
    def highest_degree(self) -> float:
        """A higher order is another element."""
        return 2 * self.order - 1

    def as_stored(self) -> Self:
        return self.at(self.degree_for(self.order))

    def counting(self) -> tuple[dict[str, Any], str]:
        self.check_kind()
        equations = None if self.is_built else bounds.equations(self.shape.full, self.degree)
        record = {
            "symmetry": FULL,
            "order": self.order,
            "equations": equations,
            **dict.fromkeys(["lower_bound", "orbits", "rests_on"]),
        }
        return record, (
            "quadgen has no bound on the nodes of a mass-lumped element, and the fewest are not the least "
            "work. `quadgen list --lumped` shows the catalogue's beside the published ones."
        )

    def cost(self, nodes: Nodes) -> float:
        """Work: the arithmetic that an explicit wave solver needs for a given accuracy."""
        if self.is_built:
            return len(nodes)
        return cell.work if (cell := self._cell(nodes)) else inf

    def seconds_to_measure(self, nodes: int) -> float:
        return 0.0 if self.is_built else (nodes / _MEASURED_IN_A_SECOND[self.element]) ** 2

    @property
    def surcharge(self) -> float:
        from quadgen.schemes.lumped_work import DEGREE_PRICE

        return float(DEGREE_PRICE ** self.choices.get(_BASIS_DEGREE, 0))

    def chosen_for(self, nodes: Nodes) -> Self:
        """The degree of the basis on the triangle or the tetrahedron. A line leaves no choice."""
        from quadgen.schemes.lumped_basis import CONSTRUCTION
        from quadgen.schemes.lumped_factors import factors_of
        from quadgen.schemes.lumped_work import best_degrees

        points, weights, _ = factors_of(self.shape, nodes)[0]
        if points.shape[1] == 2:
            return replace(self, choices={})
        choices = CONSTRUCTION, *best_degrees(points, weights, self.order)
        return replace(self, choices=dict(zip(_CHOICES, choices, strict=True)))

    def flaw(self, nodes: Nodes) -> str | None:
        return None if self.is_built or self._cell(nodes) else "its nodes carry no basis"

    def figures(self, nodes: Nodes) -> dict[str, Any]:
        cell = self._cell(nodes)
        return {
            "order": self.order,
            _BASIS_DEGREE: self.choices.get(_BASIS_DEGREE, self.order if self.is_built else None),
            "work": cell and cell.work,
            "time_step": cell and 2 / cell.frequency,
            "wavelength": cell and cell.wavelength,
        }

    def _cell(self, nodes: Nodes) -> WaveFigures | None:
        """Work is defined on a mesh of triangles or tetrahedra."""
        from quadgen.schemes.lumped_basis import Degrees, NoBasisError
        from quadgen.schemes.lumped_factors import factors_of
        from quadgen.schemes.lumped_work import wave_figures

        self.check_kind()
        if not self.is_built:
            with suppress(NoBasisError):
                factors_of(self.shape, nodes)
                choices = self.choices or self.chosen_for(nodes).choices
                return wave_figures(nodes, self.order, Degrees.of(choices, self.order))
        return None
