"""The compact layout of a fully symmetric rule on a simplex: under each orbit type's name, a line an orbit.

A line holds the orbit's distinct barycentric coordinates but the last, and the weight of each of its nodes.
"""

from decimal import Decimal, localcontext

from quadgen.elements.shapes import ELEMENTS
from quadgen.errors import InputError
from quadgen.formats.tables.lines import Line
from quadgen.formats.tables.sheet import EXACT, Computed, Row, Sheet

_SIMPLICES = {element.width: element for element in ELEMENTS if element.is_simplex}
_CENTROID = (1,)
_TYPES = ("1", "11", "21", "111", "31", "22", "211", "1111", "41", "32", "311", "221", "2111", "11111")
_HEADINGS = {f"S{name}": tuple(map(int, name)) for name in _TYPES}


def orbit_sheet(lines: list[Line]) -> Sheet | None:
    """A row for each orbit, with all of its barycentric coordinates. None if this is another layout."""
    orbits: list[tuple[str, Line]] = []
    heading, before = None, []
    for line in lines:
        if line.words and line.entries == 1 and (word := "".join(line.words).upper()) in _HEADINGS:
            heading = word
        elif heading and line.entries:
            orbits.append((heading, line))
        elif line.has_decimals and not line.words:
            before.append(line)
    # The same names may head whole rows, which are all of one length.
    lengths, needs = [line.entries for _, line in orbits], [max(len(name) - 1, 2) for name, _ in orbits]
    if not orbits or (min(lengths) == max(lengths) > 2 and lengths != needs):
        return None
    if before:
        raise InputError(f"line {before[0].place} is damaged: it comes before the name of any orbit type")

    centre = float(sum(orbits[0][1].values[:1]))
    widths = [sum(_HEADINGS[name]) for name, _ in orbits if name != "S1"]
    element = _SIMPLICES[widths[0] if widths else min(_SIMPLICES, key=lambda n: abs(centre - 1 / n))]
    rows = []
    for (name, line), needed in zip(orbits, needs, strict=True):
        partition, damaged = _HEADINGS[name], f"line {line.place} is damaged"
        if line.slips or line.words:
            raise InputError(line.damage)
        if partition != _CENTROID and sum(partition) != element.width:
            raise InputError(f"{damaged}: the {element.long_name} has no {name} orbits")
        if line.entries != needed:
            raise InputError(f"{damaged}: an {name} orbit takes {needed} numbers, not {line.entries}")
        rows.append(
            Row(line.place, [*_point(partition, line.values[:-1], element.width), line.values[-1]], [])
        )
    return Sheet(rows, simplex=element)


def _point(partition: tuple[int, ...], distinct: list[Decimal], width: int) -> list[Decimal]:
    if partition == _CENTROID:
        return distinct * width
    given = [value for repeats, value in zip(partition, distinct, strict=False) for _ in range(repeats)]
    with localcontext(EXACT):
        last = Computed((1 - sum(given, Decimal(0))) / partition[-1])
    last.source = given[0]
    return [*given, *[last] * partition[-1]]
