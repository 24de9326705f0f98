"""Summation by parts: some nodes lie on the facets, and are a rule there too. See docs/sbp.md."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import nan
from typing import TYPE_CHECKING, Any, ClassVar

from quadgen.elements import bounds
from quadgen.elements.names import FULL
from quadgen.elements.shapes import ELEMENTS
from quadgen.errors import InputError
from quadgen.kinds.request import Demand, Heading, Request, Space

if TYPE_CHECKING:
    from quadgen.elements.nodes import Nodes
    from quadgen.schemes.sbp_work import Measures

FACET_WEIGHTS = "facet_weights"


class SummationByParts(Request):
    switch, purpose, extra_columns = "sbp", "summation by parts", (FACET_WEIGHTS,)
    reaches_boundary = True
    headings: ClassVar[Mapping[str, Heading]] = {
        "order": Heading("order"),
        "facet_nodes": Heading("facet nodes"),
        "stiffness": Heading("stiffness", ".1f"),
        "spectral_radius": Heading("spectral radius", ".1f"),
        "work": Heading("work", ".0f"),
        "published_nodes": Heading("published: nodes"),
        "published_spectral_radius": Heading("radius", ".1f"),
        "published_work": Heading("work", ".0f"),
        "work_ratio": Heading("ratio", ".2f"),
    }
    headline = "stiffness {stiffness:.1f}", "spectral radius {spectral_radius:.1f}", "work {work:,.0f}"
    # It has the facet's equations too, and the spectral radius to find.
    effort = 2.5

    @property
    def order(self) -> int:
        """Of the operator."""
        return (self.degree + 1) // 2

    @property
    def demands(self) -> tuple[Demand, ...]:
        return (*super().demands, *(each for k in range(self.shape.width) for each in self._on_facet(k)))

    def check_kind(self) -> None:
        if self.shape.cone or self.shape.dimension > 3:
            raise InputError(f"quadgen has no summation-by-parts rules on the {self.shape.long_name}")
        if self.symmetry != FULL:
            raise InputError(
                f"a summation-by-parts rule must be fully symmetric, so that neighbouring cells share their "
                f"facets' nodes: it cannot have just the symmetry {self.symmetry}"
            )

    @property
    def is_built(self) -> bool:
        return 2 in self.shape.factors

    def line(self, factor: int, digits: int, count: int | None = None) -> Nodes:
        """Lobatto's. Each end is the whole rule of its facet, and holding the ends costs one more node."""
        from quadgen.elements.gauss import lobatto
        from quadgen.elements.nodes import Nodes
        from quadgen.support.decimals import decimals

        line = lobatto(count or self.degree // 2 + 2, digits)
        return Nodes.of(line.columns | {FACET_WEIGHTS: decimals((line.coordinates == 0).astype(int))})

    @property
    def highest_degree(self) -> float:
        """A higher order is more work."""
        return 2 * self.order

    def counting(self) -> tuple[dict[str, Any], str]:
        self.check_kind()
        note = "quadgen has no bound on the nodes of a summation-by-parts rule."
        if self.is_built:
            counts = dict.fromkeys(["equations", "volume_equations", "facet_equations"])
            note += " This one is built from Lobatto rules, with no equations of its own."
        else:
            spaces = (demand.space for demand in self.distinct_demands(self.shape.full))
            volume, facet = (bounds.equations(space.shape.full, space.degree) for space in spaces)
            counts = {"equations": volume + facet, "volume_equations": volume, "facet_equations": facet}
        record = {"symmetry": FULL, **counts, **dict.fromkeys(["lower_bound", "orbits", "rests_on"])}
        return record, f"{note} `quadgen list --sbp` shows the catalogue's beside the published ones."

    def cost(self, nodes: Nodes) -> float:
        """Work: an explicit solver pays for each node at each time step."""
        if self.is_built:
            return len(nodes)
        return measures.work if (measures := self._measures(nodes)) else nan

    def seconds_to_measure(self, nodes: int) -> float:
        from quadgen.schemes.sbp_work import builds_operator

        is_dear = not self.is_built and builds_operator(self.shape.dimension, self.order, nodes)
        return is_dear * (nodes / 700) ** 3

    def flaw(self, nodes: Nodes) -> str | None:
        measures = self._measures(nodes)
        return "its operator is blind to a mode" if measures and not measures.is_sound else None

    def figures(self, nodes: Nodes) -> dict[str, Any]:
        measures = self._measures(nodes)
        radius = measures and measures.spectral_radius
        return {
            "order": self.order,
            "facet_nodes": int((nodes.extra[FACET_WEIGHTS] != 0).sum(axis=0).max()),
            "stiffness": measures and measures.stiffness,
            "spectral_radius": radius,
            "work": radius and radius * len(nodes),
        }

    def _measures(self, nodes: Nodes) -> Measures | None:
        """They are defined on a mesh of triangles or tetrahedra."""
        from quadgen.schemes.sbp_work import measured

        return None if self.is_built else measured(nodes, self.order)

    def _on_facet(self, facet: int) -> Iterator[Demand]:
        """For order p, a simplex's facet needs degree 2p.

        A product's needs 2p − 1 in each factor, since what Lobatto's rule misses of degree 2p cancels between
        the facets. That leaves degree 2p along the edge of a prism's triangle.
        """
        element = self.shape

        def demand(factors: list[list[int]], degree: int) -> Demand:
            shape = next(each for each in ELEMENTS if each.factors == tuple(map(len, factors)))
            coordinates = tuple(k for block in factors for k in block)
            return Demand(Space(shape, degree, not shape.is_simplex), coordinates, FACET_WEIGHTS, facet)

        blocks = [[k for k in block if k != facet] for block in element.blocks]
        own = next(left for left, block in zip(blocks, element.blocks, strict=True) if facet in block)
        if element.dimension == 1:
            # A point's rule need only sum to 1.
            yield demand([[0, 1]], 0)
        elif not element.is_simplex:
            yield demand([block for block in blocks if len(block) > 1], 2 * self.order - 1)
        if len(own) > 1:
            yield demand([own], 2 * self.order)
