"""The simplices that quadgen knows. Free of NumPy, so that `--help` and `bounds` start fast."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import factorial, prod
from numbers import Integral

from quadgen.errors import InputError


@dataclass(frozen=True)
class OrbitType:
    """How often each distinct barycentric coordinate repeats: (2, 1, 1) is S211, the points (a, a, b, c)."""

    partition: tuple[int, ...]

    @property
    def name(self) -> str:
        return "S1" if len(self.partition) == 1 else "S" + "".join(map(str, self.partition))

    @property
    def size(self) -> int:
        """Nodes in one orbit."""
        return factorial(sum(self.partition)) // prod(map(factorial, self.partition))

    @property
    def unknowns(self) -> int:
        """Free coordinates, and one for the weight."""
        return len(self.partition)

    @property
    def labels(self) -> tuple[int, ...]:
        """Which distinct value each coordinate holds: (0, 0, 1, 2) for S211."""
        return tuple(label for label, repeats in enumerate(self.partition) for _ in range(repeats))


@dataclass(frozen=True)
class Element:
    name: str
    long_name: str
    dimension: int
    max_degree: int

    @cached_property
    def orbit_types(self) -> tuple[OrbitType, ...]:
        """Smallest first: S1 S21 S111, or S1 S31 S22 S211 S1111."""
        vertices = self.dimension + 1
        return tuple(sorted(map(OrbitType, _partitions(vertices, vertices)), key=lambda kind: kind.size))

    def check_degree(self, degree: int) -> int:
        """The degree as a plain int, if it is one that quadgen generates on this element."""
        if isinstance(degree, bool) or not isinstance(degree, Integral):
            raise InputError(f"the degree must be a whole number, not {degree!r}")
        if not 1 <= degree <= self.max_degree:
            raise InputError(f"degree {degree} is outside the range 1-{self.max_degree} for {self.name}")
        return int(degree)


ELEMENTS = (
    Element("tri", "triangle", 2, 200),
    Element("tet", "tetrahedron", 3, 60),
    Element("pent", "pentatope", 4, 30),
)


def element_named(name: str) -> Element:
    for element in ELEMENTS:
        if str(name).strip().lower() in (element.name, element.long_name):
            return element
    raise InputError(f"unknown element {name!r}: choose from {', '.join(e.name for e in ELEMENTS)}")


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if total == 0:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _partitions(total - first, first):
            yield (first, *rest)
