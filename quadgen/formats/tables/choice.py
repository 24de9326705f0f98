"""Choose the reading that the moments speak for, or say why there is none."""

from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, groupby
from math import inf, isclose, pi

import numpy as np

from quadgen.check.findings import Origin
from quadgen.diagnosis.slips import MOST_NODES, find_slip
from quadgen.elements.affine import is_affine
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.formats.tables.arrangements import BY_ROWS, grids, usual_width
from quadgen.formats.tables.claims import Claims
from quadgen.formats.tables.evidence import Evidence
from quadgen.formats.tables.readings import Reading, node_readings, orbit_readings
from quadgen.formats.tables.reference import frames_for, references
from quadgen.formats.tables.sheet import AXES, MAX_COLUMNS, Row, Sheet

_MOST_PARTS_TRIED, _MOST_SEARCHED = 3, 12


@dataclass(frozen=True)
class Overrides:
    """What the user said of the table."""

    element: Element | None = None
    frame: str | None = None
    weight_sum: Fraction | None = None


def choose(sheet: Sheet, claims: Claims, overrides: Overrides) -> Reading:
    """A verdict needs strong evidence, or the word of the user or the heading on both element and frame."""
    element, frame = overrides.element or claims.element, overrides.frame or claims.frame
    has_cell = is_affine(frame) or bool(element and frame in frames_for(element))
    told = overrides if is_affine(frame) or not has_cell else Overrides(element, frame, overrides.weight_sum)
    readings = _readings(sheet.rows, told, claims)
    written = [
        r
        for r in readings
        if (r.grid.follows_lines or r.fit.sum_holds) and element in (None, r.reference.element)
    ]
    if counted := [r for r in written if r.count == claims.nodes]:
        readings = written = counted
    options = _strongest(readings)
    if not element:
        _refuse_sphere(readings, is_read=bool(options))
    if not any(r.grid.how != BY_ROWS and r.fit.evidence <= Evidence.LINEARS_HOLD for r in options):
        _refuse_several(sheet, told)
    is_sound = any(r.fit.evidence <= Evidence.LINEARS_HOLD and r.count > 1 for r in options)
    if sheet.suspect and sheet.program and not is_sound:
        raise sheet.program.refusal(sheet.suspect)
    if sheet.suspect and not any(r.fit.sum_holds or r.fit.misfit < r.noise for r in options):
        raise InputError(sheet.suspect)
    if not options or options[0].fit.evidence == Evidence.SPREAD_HOLDS:
        rivals = [r for r in readings if not options or (r.fit.sum_holds and r.expansion is None)]
        options = _with_one_slip(rivals, element) or options
    if not options and told != overrides:
        # A good rule under a wrong heading fails for its heading.
        options = [r for r in _readings(sheet.rows, overrides) if r.fit.evidence == Evidence.QUADRATICS_HOLD]
    if not options and has_cell:
        written = [r for r in written if not sheet.simplex or r.weight > max(r.coordinates)]
        options = _as_written(written, are_orbits=bool(counted or sheet.simplex))
    if not options and element:
        options = [r for r in written if r.grid.follows_lines and r.fit.misfit < r.noise]
    if not options:
        raise _no_reading(sheet, told, readings)
    return _preferred(options, sheet, claims, overrides)


def _as_written(readings: list[Reading], are_orbits: bool) -> list[Reading]:
    """By its lines, a node a row, and with the weights last, unless their sum shows otherwise."""
    nodes = [r for r in readings if not (r.expansion or r.varying)]
    orbits = [r for r in readings if r.expansion and (are_orbits or (r.fit.sum_holds and not r.is_spread))]
    options = orbits + nodes if are_orbits else nodes + orbits
    return sorted(options, key=lambda r: (not r.grid.follows_lines, not r.fit.sum_holds))[:1]


def _preferred(options: list[Reading], sheet: Sheet, claims: Claims, overrides: Overrides) -> Reading:
    close = 1.5 * min(reading.fit.misfit for reading in options) + options[0].noise
    options = [reading for reading in options if reading.fit.misfit <= close]
    preferences: list[Callable[[Reading], object]] = [
        lambda r: r.fit.convention is not None,
        lambda r: {r.reference.element.name, r.reference.element.long_name} & claims.words,
        lambda r: any(map(r.reference.is_called, claims.words)),
        lambda r: r.grid is options[0].grid and r.count == min(other.count for other in options),
        lambda r: not r.passed and r.reference.frame != "barycentric",
        lambda r: not r.is_spread,
    ]
    for preferred in preferences:
        options = list(filter(preferred, options)) or options
    cells = dict.fromkeys((r.reference.element.name, r.reference.frame) for r in options)
    if len(cells) > 1:
        flags = " or ".join(_flags(overrides, *cell) for cell in cells)
        raise InputError(f"the table can be read in more than one way: choose {flags}")
    # x before y before z, if the header has them the other way round.
    names, columns = [name for name in sheet.header if name in AXES], options[0].coordinates
    if sorted(names) == list(AXES[: len(columns)]):
        columns = [column for _, column in sorted(zip(names, columns, strict=True))]
    return replace(options[0], coordinates=columns)


def _readings(rows: list[Row], overrides: Overrides, claims: Claims | None = None) -> list[Reading]:
    """The search ends at an arrangement that needs no other. With no `claims`, rows are only nodes."""
    known = references(overrides.element, overrides.frame)
    sums = () if overrides.weight_sum is None else (overrides.weight_sum,)
    found: list[Reading] = []
    for grid in grids(rows):
        found += (new := list(node_readings(grid, known, sums)))
        for reading in _strongest(new):
            is_exact = reading.fit.evidence == Evidence.QUADRATICS_HOLD and reading.fit.misfit < reading.noise
            is_plain = reading.fit.evidence <= Evidence.LINEARS_HOLD and grid.follows_lines
            if is_exact or (is_plain and len(grid.values) > 1):
                return found
    if claims and all(reading.fit.evidence > Evidence.QUADRATICS_HOLD for reading in found):
        for _, own in groupby(found[:], key=lambda reading: id(reading.grid)):
            found += (new := [each for reading in own for each in orbit_readings(reading, claims, sums)])
            if _strongest(new):
                break
    return found


def _strongest(readings: list[Reading]) -> list[Reading]:
    evidence = min((reading.fit.evidence for reading in readings), default=Evidence.NONE)
    return [reading for reading in readings if reading.fit.evidence == evidence < Evidence.NONE]


def _with_one_slip(readings: list[Reading], element: Element | None) -> list[Reading]:
    """The likeliest reading that one other number would make exact."""
    readings = [r for r in readings if r.fit.misfit < inf and r.count <= MOST_NODES]
    readings.sort(key=lambda r: (-r.fit.sum_holds, -r.grid.follows_lines, bool(r.expansion), r.fit.misfit))
    costs = accumulate(max(reading.count, MOST_NODES / _MOST_SEARCHED) for reading in readings)
    for reading in readings[: bisect(list(costs), MOST_NODES) + 1]:
        reference, found = reading.reference, reading.fit
        points, weights = reading.nodes(reading.grid.values, reference.cell())
        for total in [found.convention] if found.convention else reference.conventions:
            origin = Origin(reference.element, reference.cell(), float(total))
            rounding = reading.precision.rounding(reference, total)
            slip = find_slip(points, weights / float(total), rounding, origin)
            # Almost any row is one gross slip away from an orbit of low degree on some element.
            if slip and (
                not reading.expansion
                or slip.degree > 3
                or slip.size < 0.03
                or (element and not reading.is_spread)
            ):
                return [replace(reading, fit=found._replace(convention=total))]
    return []


def _refuse_several(sheet: Sheet, overrides: Overrides) -> None:
    """Two rules together would pass as one rule with twice the weight."""
    rows = sheet.rows
    last = max((index for index, row in enumerate(rows) if not row.is_whole), default=0)
    ends = [
        i
        for i in range(1, last + 1)
        if rows[i].parted or rows[i].is_whole or rows[i - 1].values[MAX_COLUMNS:]
    ]
    for end in [end for end in ends if not rows[end - 1].is_whole][:_MOST_PARTS_TRIED]:
        rest = sum(len(row.values) for row in rows[end:])
        for reading in _readings(rows[:end], overrides):
            is_rule = reading.fit.sum_holds and reading.fit.evidence <= Evidence.LINEARS_HOLD
            if is_rule and rest > reading.reference.columns:
                fault = "the file holds more than one rule, or other numbers after one: "
                fault += f"the first ends at {sheet.noun} {rows[end - 1].place}"
                advice = "Put a heading over each rule, such as `# name: first`"
                raise sheet.program.refusal(fault) if sheet.program else InputError(f"{fault}. {advice}")


def _refuse_sphere(readings: list[Reading], is_read: bool) -> None:
    """One orbit of a cube lies on a sphere too, but has few nodes, or weights that sum to its volume."""
    for reading in (r for r in readings if r.grid.follows_lines and not (r.passed or r.expansion)):
        values, size = reading.grid.values, len(reading.coordinates)
        radii, total = np.linalg.norm(values[:, reading.coordinates], axis=1), values[:, reading.weight].sum()
        if size in (2, 3) and len(radii) > size and np.ptp(radii) < 1e-4 * (radius := radii[0]) and total > 0:
            is_area = isclose(total, 2 * (size - 1) * pi * radius ** (size - 1), rel_tol=1e-3)
            is_many = len(radii) > 2**size and not isclose(total, 2**size, rel_tol=1e-3)
            if is_area or (is_many and (abs(radius - 1) < 1e-4 or not is_read)):
                shape = ("circle", "sphere")[size - 2]
                raise InputError(
                    f"every node lies on the {shape} of radius {radius:.4g} about the origin, and a {shape} "
                    "is no element of quadgen's. If the rule is meant for one that is, give --elem"
                )


def _flags(given: Overrides, element: str = "", frame: str = "") -> str:
    """Those that the user has not given."""
    flags = [f"--elem {element}"] * (not given.element) + [f"--frame {frame}"] * (not given.frame)
    return (" " if element else "and ").join(flags).strip()


def _no_reading(sheet: Sheet, told: Overrides, readings: list[Reading]) -> InputError:
    rows, width = sheet.rows, usual_width(sheet.rows)
    name = f"{told.element.long_name} " if told.element else ""
    fault = f"these {sum(len(row.values) for row in rows)} numbers are no {name}rule under any reading tried"
    if not (flags := _flags(told)) or is_affine(told.frame or ""):
        columns = references(told.element, told.frame)[0].columns
        advice = f"They are not {columns} coordinate{'s' * (columns > 1)} and a weight for each node"
    else:
        advice = f"They fit no known cell closely. For a verdict, give {flags}"
        advice += ', the cell as --vertices "x,y; x,y; ...", or --frame collapsed for the cube' * (
            not told.frame
        )
    if sheet.program:
        starts = {name: row.place for row in rows[::-1] for name in row.arrays or [""]}
        arrays = [
            f"{name.partition(' ')[0] or 'numbers'} from line {starts[name]}"
            for name in sorted(starts, key=starts.__getitem__)
        ]
        return sheet.program.refusal(f"{fault} ({', '.join(arrays[:6])}). {advice}")
    odd = [row for row in rows if not row.is_whole and len(row.values) != width]
    if len(odd) == 1 and len(rows) > 2:
        cut = ", so the file may be cut short" * (odd[0] is rows[-1] and len(odd[0].values) < width)
        if cut or _strongest(_readings([row for row in rows if row is not odd[0]], told)):
            return InputError(
                f"{sheet.noun} {odd[0].place} is damaged: it is not a row of {width} numbers{cut}"
            )
    hint = f"{sheet.noun.capitalize()} {odd[0].place} differs in length. " if odd else ""
    if varying := [k + 1 for r in readings if r.grid.follows_lines for k in r.varying]:
        hint += f"Column {varying[0]} varies, so it is not passed over: delete it if it is no coordinate. "
    return InputError(f"{fault}. {hint}{advice}. Join two files with: cat points.txt weights.txt")
