"""The compact layout of a fully symmetric rule on a simplex: under each orbit type's name, a line an orbit.

A line holds the orbit's distinct barycentric coordinates but the last, and the weight of each of its nodes.
"""

import re
from decimal import Decimal, localcontext

from quadgen.elements.shapes import ELEMENTS
from quadgen.errors import InputError
from quadgen.formats.tables.lines import Line
from quadgen.formats.tables.sheet import EXACT, Computed, Row, Sheet

_SIMPLICES = {element.width: element for element in ELEMENTS if element.is_simplex}
_CENTROID = (1,)

Partition = tuple[int, ...]


def orbit_sheet(lines: list[Line]) -> Sheet | None:
    """A row for each orbit, with all of its barycentric coordinates. None if this is another layout."""
    orbits: list[tuple[Partition, Line]] = []
    heading, before = None, []
    for line in lines:
        if partition := _heading(line):
            heading = partition
        elif heading and line.entries:
            orbits.append((heading, line))
        elif line.has_decimals and not line.words:
            before.append(line)
    # The same names may head whole rows, which are all of one length.
    lengths = [line.entries for _, line in orbits]
    if not orbits or (min(lengths) == max(lengths) > 2 and any(_needs(p) != lengths[0] for p, _ in orbits)):
        return None
    if before:
        raise InputError(f"line {before[0].place} is damaged: it comes before the name of any orbit type")

    centre = float(sum(orbits[0][1].values[:1]))
    width = next(
        (sum(p) for p, _ in orbits if p != _CENTROID), min(_SIMPLICES, key=lambda n: abs(centre - 1 / n))
    )
    element, rows = _SIMPLICES[width], []
    for partition, line in orbits:
        name, damaged = "S" + "".join(map(str, partition)), f"line {line.place} is damaged"
        if line.slips or line.words:
            raise InputError(line.damage)
        if partition != _CENTROID and sum(partition) != width:
            raise InputError(f"{damaged}: the {element.long_name} has no {name} orbits")
        if line.entries != _needs(partition):
            raise InputError(
                f"{damaged}: an {name} orbit takes {_needs(partition)} numbers, not {line.entries}"
            )
        rows.append(Row(line.place, [*_point(partition, line.values[:-1], width), line.values[-1]]))
    # The types' names say what the element and the frame are, unless the file does.
    text = [line.prose for line in lines]
    return Sheet(rows, text="\n".join([*text, f"element: {element.name}", "frame: barycentric"]))


def _heading(line: Line) -> Partition | None:
    match = re.fullmatch(r"[Ss]([1-4]{1,5})", line.words[0]) if len(line.words) == line.entries == 1 else None
    partition = tuple(map(int, match[1])) if match else ()
    return (
        partition if partition == _CENTROID or (len(partition) > 1 and sum(partition) in _SIMPLICES) else None
    )


def _needs(partition: Partition) -> int:
    return max(len(partition), 2)


def _point(partition: Partition, distinct: list[Decimal], width: int) -> list[Decimal]:
    if partition == _CENTROID:
        return distinct * width
    given = [value for repeats, value in zip(partition, distinct, strict=False) for _ in range(repeats)]
    with localcontext(EXACT):
        last = Computed((1 - sum(given, Decimal(0))) / partition[-1])
    last.source = given[0]
    return [*given, *[last] * partition[-1]]
