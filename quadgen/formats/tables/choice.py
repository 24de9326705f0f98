"""Choose the reading that the moments speak for, or say why there is none."""

from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, groupby
from math import inf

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
from quadgen.formats.tables.sheet import AXES, Row, Sheet

_MOST_PARTS_TRIED, _MOST_SEARCHED = 3, 12


@dataclass(frozen=True)
class Overrides:
    """What the user said of the table."""

    element: Element | None = None
    frame: str | None = None
    weight_sum: Fraction | None = None


def choose(sheet: Sheet, claims: Claims, overrides: Overrides) -> Reading:
    """A verdict needs strong evidence, or the word of the user or the heading on both element and frame."""
    options = _as_stated(sheet, claims, overrides) or _inferred(sheet, claims, overrides)
    return _preferred(options, sheet, claims)


def _as_stated(sheet: Sheet, claims: Claims, overrides: Overrides) -> list[Reading]:
    """With the element, frame and count that are stated, a right sum and centroid are evidence enough."""
    element, frame = overrides.element or claims.element, overrides.frame or claims.frame
    if not (claims.nodes and element and (frame in frames_for(element) or is_affine(frame))):
        return []
    stated = replace(overrides, element=overrides.element if is_affine(frame) else element, frame=frame)
    readings = [r for r in _readings(sheet.rows, stated, claims.symmetry) if r.count == claims.nodes]
    readings = [r for r in readings if r.fit.sum_holds and r.fit.offset < r.noise]
    return _strongest(readings) or [r for r in readings if r.grid.follows_lines]


def _inferred(sheet: Sheet, claims: Claims, overrides: Overrides) -> list[Reading]:
    element, frame = overrides.element or claims.element, overrides.frame or claims.frame
    readings = _readings(sheet.rows, overrides, claims.symmetry)
    options = _strongest(readings)
    if not any(r.grid.how != BY_ROWS and r.fit.evidence <= Evidence.LINEARS_HOLD for r in options):
        _refuse_several(sheet, overrides)
    if sheet.suspect and not any(r.fit.sum_holds or r.fit.misfit < r.noise for r in options):
        raise InputError(sheet.suspect)
    if not options or options[0].fit.evidence == Evidence.SPREAD_HOLDS:
        rivals = [r for r in readings if not options or (r.fit.sum_holds and r.expansion is None)]
        options = _with_one_slip(rivals, element) or options
    if not options and (element or is_affine(frame)):
        named = [r for r in readings if r.grid.follows_lines and element in (None, r.reference.element)]
        named = [r for r in named if r.fit.misfit < (inf if r.reference.is_called(frame) else r.noise)]
        options = [r for r in named if r.fit.sum_holds] or named
    if not options:
        raise InputError(_no_reading(sheet, overrides, readings))
    return options


def _preferred(options: list[Reading], sheet: Sheet, claims: Claims) -> Reading:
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
    flags = dict.fromkeys(f"--elem {r.reference.element.name} --frame {r.reference.frame}" for r in options)
    if len(flags) > 1:
        raise InputError(f"the table can be read in more than one way: choose {' or '.join(flags)}")
    # x before y before z, if the header has them the other way round.
    names, columns = [name for name in sheet.header if name in AXES], options[0].coordinates
    if sorted(names) == list(AXES[: len(columns)]):
        columns = [column for _, column in sorted(zip(names, columns, strict=True))]
    return replace(options[0], coordinates=columns)


def _readings(rows: list[Row], overrides: Overrides, symmetry: str | None = None) -> list[Reading]:
    """The search ends at an arrangement that needs no other. With no `symmetry`, rows are only nodes."""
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
    if symmetry is not None and all(reading.fit.evidence > Evidence.QUADRATICS_HOLD for reading in found):
        for _, own in groupby(found[:], key=lambda reading: id(reading.grid)):
            found += (new := [each for reading in own for each in orbit_readings(reading, symmetry, sums)])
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
            if slip and (element or not reading.expansion or slip.degree > 3 or slip.size < 0.03):
                return [replace(reading, fit=found._replace(convention=total))]
    return []


def _refuse_several(sheet: Sheet, overrides: Overrides) -> None:
    """Two rules together would pass as one rule with twice the weight."""
    rows = sheet.rows
    last = max((index for index, row in enumerate(rows) if not row.is_whole), default=0)
    ends = [i for i in range(1, last + 1) if rows[i].parted or rows[i].is_whole]
    for end in [end for end in ends if not rows[end - 1].is_whole][:_MOST_PARTS_TRIED]:
        rest = sum(len(row.values) for row in rows[end:])
        for reading in _readings(rows[:end], overrides):
            is_rule = reading.fit.sum_holds and reading.fit.evidence <= Evidence.LINEARS_HOLD
            if is_rule and rest > reading.reference.columns:
                raise InputError(
                    f"the file holds more than one rule, or other numbers after one: the first ends at "
                    f"{sheet.noun} {rows[end - 1].place}. Save each rule in a file of its own"
                )


def _no_reading(sheet: Sheet, overrides: Overrides, readings: list[Reading]) -> str:
    rows, width = sheet.rows, usual_width(sheet.rows)
    odd = [row for row in rows if not row.is_whole and len(row.values) != width]
    if len(odd) == 1 and len(rows) > 2:
        cut = ", so the file may be cut short" * (odd[0] is rows[-1] and len(odd[0].values) < width)
        if cut or _strongest(_readings([row for row in rows if row is not odd[0]], overrides)):
            return f"{sheet.noun} {odd[0].place} is damaged: it is not a row of {width} numbers{cut}"
    hint = f"{sheet.noun.capitalize()} {odd[0].place} differs in length. " if odd else ""
    if columns := [k + 1 for r in readings if r.grid.follows_lines for k in r.varying]:
        hint += f"Column {columns[0]} varies, so it is not passed over: delete it if it is no coordinate. "
    element = f"{overrides.element.long_name} " if overrides.element else ""
    return (
        f"these {sum(len(row.values) for row in rows)} numbers are no "
        f"{element}rule under any reading tried. {hint}"
        "They fit no known cell closely: rows may be lost, or the file cut short. For a verdict, give "
        '--elem and --frame, the cell as --vertices "x,y; x,y; ...", or --frame collapsed for the cube. '
        "If points and weights are in two files, join them: cat points.txt weights.txt > rule.txt"
    )
