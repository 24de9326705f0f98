"""The compact layout: under each orbit type's name, a line for each orbit.

A line holds the orbit's distinct barycentric coordinates but the last, and the weight of each of its nodes.
"""

from decimal import Decimal, localcontext

from quadgen.elements.grouping import arrangements
from quadgen.elements.groups import OrbitType
from quadgen.elements.shapes import ELEMENTS, Element
from quadgen.errors import InputError
from quadgen.formats.tables.grid import EXACT, Grid, check_node_count
from quadgen.formats.tables.lines import Line

_ELEMENT_OF = {kind.name: element for element in ELEMENTS[:3] for kind in element.full.orbit_types[1:]}
_CENTROID = "S1"


def orbit_heading(line: Line) -> str | None:
    name = line.entries[0].upper().rstrip(":") if len(line.entries) == 1 else None
    return name if name == _CENTROID or name in _ELEMENT_OF else None


def expand_orbits(lines: list[Line]) -> Grid:
    """A barycentric row for each node."""
    orbits: list[tuple[str, Line, list[Decimal]]] = []
    heading = None
    for line in lines:
        if name := orbit_heading(line):
            heading = name
        elif heading and line.values:
            orbits.append((heading, line, line.values))
        elif heading and line.entries:
            raise line.damaged()
        elif line.resembles_row:
            raise line.damaged("it comes before the name of any orbit type")
    if not orbits:
        raise InputError("found no rows of numbers under the names of the orbit types")

    element = _element(orbits)
    kinds = {kind.name: kind for kind in element.full.orbit_types}
    for name, line, values in orbits:
        if name not in kinds:
            raise line.damaged(f"the {element.long_name} has no {name} orbits")
        if len(values) != (needed := max(kinds[name].unknowns, 2)):
            raise line.damaged(f"an {name} orbit takes {needed} numbers, not {len(values)}")
    check_node_count(sum(kinds[name].size for name, _, _ in orbits))
    rows = [row for name, _, values in orbits for row in _nodes(kinds[name], values)]
    places = [line.place for name, line, _ in orbits for _ in range(kinds[name].size)]
    return Grid(rows, places, weights_last=True, printed=[values for _, _, values in orbits])


def _element(orbits: list[tuple[str, Line, list[Decimal]]]) -> Element:
    for name, _, _ in orbits:
        if name != _CENTROID:
            return _ELEMENT_OF[name]
    centre = float(orbits[0][2][0])
    return min(ELEMENTS[:3], key=lambda element: abs(centre - 1 / (element.dimension + 1)))


def _nodes(kind: OrbitType, values: list[Decimal]) -> list[list[Decimal]]:
    *distinct, weight = values
    if kind.size > 1:
        with localcontext(EXACT):
            used = sum(repeats * value for repeats, value in zip(kind.partition, distinct, strict=False))
            distinct.append((Decimal(1) - used) / kind.partition[-1])
    return [[*(distinct[label] for label in labels), weight] for labels in arrangements(kind).tolist()]
