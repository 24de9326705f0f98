"""The places in a folder that a run can fill."""

from collections.abc import Iterable
from typing import NamedTuple

from quadgen.elements.bounds import free_degree
from quadgen.elements.names import ANY, FULL
from quadgen.elements.requests import allowed_groups
from quadgen.elements.shapes import Element, element_named
from quadgen.naming import title


class Slot(NamedTuple):
    """One rule file: its element, degree, and the symmetry asked for."""

    element: str
    degree: int
    symmetry: str = FULL

    def __str__(self) -> str:
        return title(*self)

    @property
    def shape(self) -> Element:
        return element_named(self.element)

    def at(self, degree: int) -> "Slot":
        return self._replace(degree=degree)


def slot_for(element: Element, degree: int, symmetry: str) -> Slot:
    """Where the rule for this degree is kept: one degree up, if the symmetry gives that for nothing."""
    group = allowed_groups(element, degree, symmetry)[0]
    return Slot(element.name, degree if symmetry == ANY else free_degree(group, degree), symmetry)


def nearest(slot: Slot, others: Iterable[Slot], count: int) -> list[Slot]:
    """Those of its kind with the nearest degrees, the higher first on a tie."""
    alike = (other for other in others if other != slot and other.at(slot.degree) == slot)
    return sorted(alike, key=lambda other: (abs(other.degree - slot.degree), -other.degree))[:count]
