"""Choose the reading that the moments speak for, or say why there is none."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.formats.tables.arrangements import BY_ROWS, grids, odd_rows
from quadgen.formats.tables.claims import Claims
from quadgen.formats.tables.evidence import Evidence
from quadgen.formats.tables.readings import Reading, as_nodes, as_orbits
from quadgen.formats.tables.reference import references
from quadgen.formats.tables.sheet import Row, Sheet

_MOST_PARTS_TRIED = 3


@dataclass(frozen=True)
class Request:
    """What the user said of the table."""

    element: Element | None = None
    frame: str | None = None
    weight_sum: Fraction | None = None


def choose(sheet: Sheet, claims: Claims, request: Request) -> Reading:
    readings = list(filter(_is_borne_out, _readings(sheet.rows, claims, request)))
    evidence = min((reading.fit.evidence for reading in readings), default=Evidence.NONE)
    options = [reading for reading in readings if reading.fit.evidence == evidence < Evidence.NONE]
    if not any(r.grid.how != BY_ROWS and r.fit.evidence <= Evidence.LINEARS_HOLD for r in options):
        _refuse_several(sheet, claims, request)
    if sheet.suspect and not any(r.fit.sum_holds or r.fit.misfit < r.noise for r in options):
        raise InputError(sheet.suspect)
    if evidence >= Evidence.ORBITS_ROUGHLY:
        named = [r for r in readings if _is_named(r, claims, request)]
        options = [r for r in options if _is_named(r, claims, request)] or _likeliest(named) or options
    if not options:
        raise InputError(_no_reading(sheet, claims, request))

    close = 1.5 * min(reading.fit.misfit for reading in options) + options[0].noise
    options = [reading for reading in options if reading.fit.misfit <= close]
    preferences: list[Callable[[Reading], object]] = [
        lambda r: r.fit.convention is not None,
        lambda r: {r.reference.element.name, r.reference.element.long_name} & claims.words,
        lambda r: any(map(r.reference.is_called, claims.words)),
        lambda r: r.grid is options[0].grid,
        lambda r: r.nodes == min(other.nodes for other in options),
        lambda r: r.weight > max(r.coordinates),
        lambda r: not r.passed,
        lambda r: r.reference.frame != "barycentric",
    ]
    for preferred in preferences:
        options = list(filter(preferred, options)) or options
    flags = dict.fromkeys(f"--elem {r.reference.element.name} --frame {r.reference.frame}" for r in options)
    if len(flags) > 1:
        raise InputError(f"the table can be read in more than one way: choose {' or '.join(flags)}")
    return _in_named_order(options[0], sheet.header)


def _readings(rows: list[Row], claims: Claims, request: Request, orbits: bool = True) -> list[Reading]:
    """Those worth a look: the search ends at an arrangement that needs no other."""
    known = references(request.element, request.frame)
    sums = () if request.weight_sum is None else (request.weight_sum,)
    found: list[Reading] = []
    for grid in grids(rows):
        found += (new := list(as_nodes(grid, known, sums)))
        holding = [reading for reading in new if reading.fit.evidence == Evidence.QUADRATICS_HOLD]
        if any(reading.fit.misfit < reading.noise for reading in holding):
            return found
        if (
            grid.follows_lines
            and len(grid.values) > 1
            and any(r.fit.evidence <= Evidence.LINEARS_HOLD for r in new)
        ):
            return found
    if orbits and all(reading.fit.evidence > Evidence.QUADRATICS_HOLD for reading in found):
        found += [each for reading in found for each in as_orbits(reading, claims.symmetry, sums)]
    return found


def _is_borne_out(reading: Reading) -> bool:
    """Where the moments say little, as they do of a very few rows, the file's lines must agree."""
    rows, columns = reading.grid.values.shape
    weak = Evidence.LINEARS_HOLD if rows < columns else Evidence.ORBITS_ROUGHLY
    return reading.fit.evidence < weak or reading.grid.follows_lines


def _is_named(reading: Reading, claims: Claims, request: Request) -> bool:
    element, frame = request.element or claims.element, request.frame or claims.frame
    return reading.reference.element is element and reading.reference.is_called(frame)


def _likeliest(readings: list[Reading]) -> list[Reading]:
    """Those whose weights come nearest to a convention. Without that, rows are not taken for orbits."""
    return (
        [reading for reading in readings if reading.fit.sum_holds]
        or [reading for reading in readings if reading.fit.convention]
        or [
            r
            for r in readings
            if r.expansion is None and not min(r.coordinates) < r.weight < max(r.coordinates)
        ]
    )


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
        for reading in filter(_is_borne_out, _readings(rows[:end], claims, request, orbits=False)):
            is_rule = reading.fit.sum_holds and reading.fit.evidence <= Evidence.LINEARS_HOLD
            if is_rule and rest > reading.reference.columns:
                raise InputError(
                    f"the file holds more than one rule, or other numbers after one: the first ends at "
                    f"{sheet.noun} {rows[end - 1].place}. Save each rule in a file of its own"
                )


def _no_reading(sheet: Sheet, claims: Claims, request: Request) -> str:
    rows, hint = sheet.rows, ""
    if (numbers := sum(len(row.values) for row in rows)) == 1:
        return "found only one number: a rule has a point and a weight for each node"
    if 0 < len(odd := odd_rows(rows)) <= max(1, len(rows) // 4):
        count = len(odd[0].values)
        hint = f"{count} number{'s' * (count > 1)}, unlike the rows around it"
        rest = _readings([row for row in rows if row is not odd[0]], claims, request, orbits=False)
        if any(reading.fit.evidence < Evidence.NONE for reading in rest):
            return f"{sheet.noun} {odd[0].place} is damaged: it has {hint}"
        hint = f"{sheet.noun.capitalize()} {odd[0].place} has {hint}. "
    element = request.element.long_name if request.element else None
    wanted = " ".join(filter(None, [request.frame, element, "rule"]))
    missing = [flag for flag, given in (("--elem", request.element), ("--frame", request.frame)) if not given]
    return (
        f"these {numbers} numbers are no {wanted} under any reading tried "
        f"(by rows, by columns, points then weights, an orbit a row): the moments do not hold. {hint}"
        + (f"If they are one, give {' and '.join(missing)}. " if missing else "")
        + "If points and weights are in two files, join them: cat points.txt weights.txt > rule.txt"
    )
