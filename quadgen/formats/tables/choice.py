"""Choose the reading that the moments speak for, or say why there is none."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from statistics import mode

from quadgen.check.nodes import Origin
from quadgen.check.slips import MOST_NODES, find_slip
from quadgen.elements.affine import is_affine
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.formats.tables.arrangements import BY_ROWS, grids, varies
from quadgen.formats.tables.claims import Claims
from quadgen.formats.tables.evidence import Evidence
from quadgen.formats.tables.readings import Reading, as_nodes, as_orbits
from quadgen.formats.tables.reference import references
from quadgen.formats.tables.sheet import Row, Sheet

_MOST_PARTS_TRIED = 3
# More rows are taken for orbits only as the file's lines have them.
_FEW_ROWS = 300


@dataclass(frozen=True)
class Request:
    """What the user said of the table."""

    element: Element | None = None
    frame: str | None = None
    weight_sum: Fraction | None = None


def choose(sheet: Sheet, claims: Claims, request: Request) -> Reading:
    """A verdict needs strong evidence, or the word of the user or the heading on both element and frame."""
    readings = _readings(sheet.rows, claims, request)
    options = _strongest(readings)
    if not any(r.grid.how != BY_ROWS and r.fit.evidence <= Evidence.LINEARS_HOLD for r in options):
        _refuse_several(sheet, claims, request)
    if sheet.suspect and not any(r.fit.sum_holds or r.fit.misfit < r.noise for r in options):
        raise InputError(sheet.suspect)
    if not options or options[0].fit.evidence == Evidence.SPREAD_HOLDS:
        options = _with_one_slip([r for r in readings if not (options and r.expansion)], request) or options
    if not options:
        named = [r for r in readings if r.grid.follows_lines and _is_named(r, claims, request)]
        options = [r for r in named if r.fit.sum_holds] or [r for r in named if r.fit.convention]
        options = options or [r for r in named if r.expansion is None and r.weight > max(r.coordinates)]
    if not options:
        raise InputError(_no_reading(sheet, claims, request, readings))

    close = 1.5 * min(reading.fit.misfit for reading in options) + options[0].noise
    options = [reading for reading in options if reading.fit.misfit <= close]
    preferences: list[Callable[[Reading], object]] = [
        lambda r: r.fit.convention is not None,
        lambda r: {r.reference.element.name, r.reference.element.long_name} & claims.words,
        lambda r: any(map(r.reference.is_called, claims.words)),
        lambda r: r.grid is options[0].grid and r.expansion is None,
        lambda r: not r.passed and r.reference.frame != "barycentric",
    ]
    for preferred in preferences:
        options = list(filter(preferred, options)) or options
    if len(flags := dict.fromkeys(map(_flags, options))) > 1:
        raise InputError(f"the table can be read in more than one way: choose {' or '.join(flags)}")
    return _in_named_order(options[0], sheet.header)


def _strongest(readings: list[Reading]) -> list[Reading]:
    evidence = min((reading.fit.evidence for reading in readings), default=Evidence.NONE)
    return [reading for reading in readings if reading.fit.evidence == evidence < Evidence.NONE]


def _with_one_slip(readings: list[Reading], request: Request) -> list[Reading]:
    """Those of the likeliest readings that one other number would make exact, to the highest degree."""
    found: dict[int, list[Reading]] = {}
    budget = 2 * MOST_NODES
    for reading in sorted(
        readings, key=lambda r: (not r.fit.sum_holds, not r.grid.follows_lines, r.fit.misfit)
    ):
        reference = reading.reference
        if (budget := budget - max(reading.count, MOST_NODES // 20)) < 0 or reading.fit.misfit == inf:
            break
        points, weights = reading.nodes(reading.grid.values, reference.cell())
        if reference.frame == "barycentric":
            points[:, 0] = 1 - points[:, 1:].sum(axis=1)
        precision = reading.precision
        meant = reading.fit.convention if reading.fit.sum_holds else request.weight_sum
        for total in [meant] if meant else reference.conventions:
            origin = Origin(reference.element, reference.cell(), float(total))
            if slip := find_slip(
                points, weights / float(total), precision.rounding(reference, total), origin
            ):
                found.setdefault(slip.degree, []).append(
                    replace(reading, fit=reading.fit._replace(convention=total))
                )
    return found[max(found)] if found else []


def _flags(reading: Reading) -> str:
    return f"--elem {reading.reference.element.name} --frame {reading.reference.frame}"


def _readings(rows: list[Row], claims: Claims, request: Request, orbits: bool = True) -> list[Reading]:
    """Those worth a look: the search ends at an arrangement that needs no other."""
    known = references(request.element, request.frame)
    sums = () if request.weight_sum is None else (request.weight_sum,)
    found: list[Reading] = []
    for grid in grids(rows):
        found += (new := list(filter(_is_borne_out, as_nodes(grid, known, sums))))
        for reading in _strongest(new):
            is_exact = reading.fit.evidence == Evidence.QUADRATICS_HOLD and reading.fit.misfit < reading.noise
            is_plain = reading.fit.evidence <= Evidence.LINEARS_HOLD and grid.follows_lines
            if is_exact or (is_plain and len(grid.values) > 1):
                return found
    if orbits and all(reading.fit.evidence > Evidence.QUADRATICS_HOLD for reading in found):
        likely = [reading for reading in found if reading.grid.follows_lines or len(rows) < _FEW_ROWS]
        found += [each for reading in likely for each in as_orbits(reading, claims.symmetry, sums)]
    return found


def _is_borne_out(reading: Reading) -> bool:
    """Where the moments say little, as they do of a very few rows, the file's lines must agree."""
    rows, columns = reading.grid.values.shape
    return rows >= columns or reading.grid.follows_lines or reading.fit.evidence != Evidence.ONE_FAULT


def _is_named(reading: Reading, claims: Claims, request: Request) -> bool:
    element, frame = request.element or claims.element, request.frame or claims.frame
    is_named = is_affine(frame) or (
        reading.reference.element is element and reading.reference.is_called(frame)
    )
    return is_named and reading.fit.misfit < inf


def _in_named_order(reading: Reading, header: tuple[str, ...]) -> Reading:
    """x before y before z, if the header has them the other way round."""
    names = [name for name in header if name in ("x", "y", "z")]
    if sorted(names) != list("xyz"[: len(reading.coordinates)]) or len(names) < len(reading.coordinates):
        return reading
    return replace(
        reading, coordinates=[column for _, column in sorted(zip(names, reading.coordinates, strict=True))]
    )


def _refuse_several(sheet: Sheet, claims: Claims, request: Request) -> None:
    """Two rules together would pass as one rule with twice the weight."""
    rows = sheet.rows
    last = max((index for index, row in enumerate(rows) if not row.is_whole), default=0)
    ends = [
        i
        for i in range(1, last + 1)
        if rows[i].parted or (rows[i].is_whole and len(rows[i].values) != len(rows[i - 1].values))
    ]
    for end in [end for end in ends if not rows[end - 1].is_whole][:_MOST_PARTS_TRIED]:
        rest = sum(len(row.values) for row in rows[end:])
        for reading in _readings(rows[:end], claims, request, orbits=False):
            is_rule = reading.fit.sum_holds and reading.fit.evidence <= Evidence.LINEARS_HOLD
            if is_rule and rest > reading.reference.columns:
                raise InputError(
                    f"the file holds more than one rule, or other numbers after one: the first ends at "
                    f"{sheet.noun} {rows[end - 1].place}. Save each rule in a file of its own"
                )


def _no_reading(sheet: Sheet, claims: Claims, request: Request, readings: list[Reading]) -> str:
    rows, hint = sheet.rows, ""
    if (numbers := sum(len(row.values) for row in rows)) == 1:
        return "found only one number: a rule has a point and a weight for each node"
    lengths = [len(row.values) for row in rows if not row.is_whole] or [0]
    usual = mode(lengths)
    odd = [row for row in rows if not row.is_whole and len(row.values) != usual]
    if 0 < len(odd) <= max(1, len(lengths) // 4) < len(lengths) - 1:
        cut = ", so the file may be cut short" * (odd[0] is rows[-1] and len(odd[0].values) < usual)
        hint = f"{sheet.noun} {odd[0].place} is damaged: it has {len(odd[0].values)} of {usual} numbers{cut}"
        if cut or _strongest(_readings([row for row in rows if row is not odd[0]], claims, request)):
            return hint
        hint = f"{sheet.noun.capitalize()} {odd[0].place} differs in length from the others. "
    plain = [r for r in readings if r.grid.follows_lines and r.expansion is None]
    if (nearest := min(plain, key=lambda r: r.fit.misfit, default=None)) and nearest.fit.misfit < inf:
        total = nearest.grid.values[:, nearest.weight].sum()
        hint += (
            f"The nearest is {_flags(nearest)}, where the weights sum to {total:.6g} and the quadratics are "
            f"off by {nearest.fit.misfit:.0%}: rows may be lost or cut off, or the cell may be another. "
        )
    if columns := [k for r in plain for k in r.passed if varies(r.grid.values[:, k])]:
        hint += (
            f"Column {columns[0] + 1} varies, so it is not passed over: delete it if it is no coordinate. "
        )
    wanted = f"{request.element.long_name} rule" if request.element else "rule"
    return (
        f"these {numbers} numbers are no {wanted} under any reading tried. {hint}For a verdict, give --elem and "
        '--frame, or the cell as --vertices "x,y; x,y; ...", or --frame collapsed for points on the cube. '
        "If points and weights are in two files, join them: cat points.txt weights.txt > rule.txt"
    )
