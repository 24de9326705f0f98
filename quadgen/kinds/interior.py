"""The plain kind: nodes strictly inside, exact to a total degree, and as few as can be."""

from collections.abc import Mapping
from typing import Any, ClassVar

from quadgen.elements import bounds
from quadgen.elements.names import ANY
from quadgen.errors import InputError
from quadgen.kinds.request import Heading, Request


class Interior(Request):
    headings: ClassVar[Mapping[str, Heading]] = {
        "lower_bound": Heading("bound"),
        "efficiency": Heading("efficiency", ".1%"),
        "smallest_weight": Heading("smallest weight", ".1e"),
        "smallest_coordinate": Heading("least depth", ".1e"),
        "wave_error": Heading("wave error", ".2e"),
    }
    headline = "bound {lower_bound}", "efficiency {efficiency:.1%}"

    @property
    def bound(self) -> int | None:
        return bounds.lower_bound(bounds.least_bound(self._groups, self.degree), self.degree).nodes

    def counting(self) -> tuple[dict[str, Any], str]:
        """Under "any", of the group whose bound is least."""
        group = bounds.least_bound(self._groups, self.degree)
        bound, names = (
            bounds.lower_bound(group, self.degree),
            (each.name for each in bounds.type_counts(group)),
        )
        record = {
            "symmetry": group.name,
            "equations": bounds.equations(group, self.degree),
            "lower_bound": bound.nodes,
            "orbits": dict(zip(names, bound.orbits, strict=True)),
            "rests_on": bounds.rests_on(group),
        }
        # The smaller groups share one basis, and under "any" a table rests on it too.
        basis = bounds.rests_on(self.shape.groups[-1] if self.symmetry == ANY else group)
        return record, f"The {self.element} bound rests on {basis}."

    def check_aim(self) -> None:
        if len(self.groups) > 1:
            raise InputError("orbit counts belong to one group: name a symmetry in place of any")
