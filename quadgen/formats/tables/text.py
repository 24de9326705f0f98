"""Tell a text table's rows from its titles, headers and surrounding code."""

import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import islice, product
from statistics import mode

from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_FILE_NODES
from quadgen.formats.tables.compact import orbit_sheet
from quadgen.formats.tables.dialects import dialect_of
from quadgen.formats.tables.lines import Line, Listed
from quadgen.formats.tables.program import program_sheet
from quadgen.formats.tables.sheet import (
    AXES,
    FACETS,
    MAX_NUMBERS,
    POINTS,
    WEIGHTS,
    Row,
    Sheet,
    check_node_count,
)

_ROW_START = re.compile(r"^[ \t\[({\"+-]{0,99}+[\d.][^ \t\n,;]*+[ \t,;\"]++[-+\d.]", re.MULTILINE)
_ENTRY = re.compile(r"[\w#*][^\s,;]*(?:,\d{3}\w*)?")
_SMALL = re.compile(r"\b0?[.,]0000*[1-9]|(?<=[\d.])[eEdDqQ]-0*(?:[4-9]|[1-9]\d)|/\d{4}")
_LIST = re.compile(r"(?<![\w\])])[\[{] *-?\d+ *[,\]}]")
_SAMPLES, _SAMPLE_LENGTH = 100, 400


def text_sheet(text: str, name: str, first_line: int) -> Sheet:
    listed = Listed(text, first_line, dialect_of(name, text))
    lines, is_source = listed.lines, any(x.is_code and x.words and x.has_decimals for x in listed.lines)
    if not (sheet := program_sheet(listed)):
        try:
            sheet = replace(
                _with_facets(lines, text.isascii()), program=listed.dialect if is_source else None
            )
        except InputError as error:
            raise listed.dialect.refusal(str(error)) if is_source else error from None
    # A rule of one node may be all whole numbers.
    places = {row.place for row in sheet.rows}
    for x in lines if sheet.program else ():
        if x.values and x.place not in places and not x.has_decimals and _LIST.search(x.text):
            raise listed.dialect.refusal(f"line {x.place} holds other numbers, as of another rule")
    cut = f"the bracket in line {listed.unclosed} is never closed: the file is cut short"
    return replace(
        sheet,
        text="\n".join(filter(None, (line.prose for line in listed.lines))),
        suspect=cut if listed.unclosed else sheet.suspect,
        warnings=tuple(f"line {place} {fault}" for fault, place in listed.warnings.items()),
    )


def _with_facets(lines: list[Line], is_ascii: bool) -> Sheet:
    """Facet weights may follow the rule: as a list, or as a rule with a column less under a title."""
    start = next((k for k, x in enumerate(lines) if x.has_decimals and (x.is_code or not x.words)), 0)
    marks = [k for k in range(start + 1, len(lines)) if "facet" in lines[k].prose.lower()]
    if end := next((k for k in marks if FACETS[-1] in lines[k].names), 0):
        _check_sound(lines[end:])
        facets = [value for line in lines[end:] if line.has_decimals for value in line.values]
        return replace(_sheet(lines[:end]), facets=facets)
    if marks and _rows_among(lines[: marks[0]])[0] - 1 == _rows_among(lines[marks[0] :])[0] > 1:
        return replace(_sheet(lines[: marks[0]]), facet_rule=_sheet(lines[marks[0] :]))
    return orbit_sheet(lines) or _sheet(lines, is_ascii)


def _sheet(lines: list[Line], is_ascii: bool = True) -> Sheet:
    width, rows = _rows_among(lines)
    places = {line.place for line in rows}
    first, last = min(places, default=0), max(places, default=0)
    others = [line for line in lines if line.entries and line.place not in places]
    strays = [line for line in others if _is_stray(line, width, inside=first < line.place < last)]
    _check_sound(rows + [line for line in strays if not line.words])
    if not rows:
        odd = "" if is_ascii else ", or its encoding is an odd one: save it as UTF-8"
        raise InputError(f"found no rows of numbers: this is neither a rule file nor a table{odd}")

    above = [line.text.lower() for line in lines if line.place < first]
    header = re.findall(r"\w+", next((text for text in above if "facet0" in text), "".join(above[-1:])))
    return Sheet(
        facets=_taken_out(header, rows, width),
        rows=[Row(x.place, x.values, [], x.place - 1 not in places, not x.has_decimals) for x in rows],
        header=tuple(header),
        titles=tuple(line.place for line in others),
        names=tuple(dict.fromkeys(word for line in rows for word in line.words)),
        suspect=strays[0].damage if strays else None,
    )


def _taken_out(header: list[str], rows: list[Line], width: int) -> list[Decimal] | None:
    """Remove the columns facet0, facet1, …, which are counted from the right, and give them in that order."""
    named = sorted((name, k) for k, name in enumerate(header) if re.fullmatch(r"facet\d", name))
    # With more names than numbers, those after the facets' head columns of words.
    end = len(header) if len(header) <= width else max((k + 1 for _, k in named), default=0)
    columns = [k - end for _, k in named]
    width = max(width, len(columns) + 2, *(-k for k in columns))
    rows = [line for line in rows if columns and (line.has_decimals or len(line.values) == width)]
    if short := [line.place for line in rows if len(line.values) != width]:
        raise InputError(f"line {short[0]} is damaged: it is not a row of {width} numbers")
    facets = [line.values[k] for k in columns for line in rows]
    for line, k in product(rows, sorted(columns)):
        del line.values[k]
    return facets or None


def _check_sound(lines: list[Line]) -> None:
    if damaged := [line for line in lines if line.slips or line.formula]:
        raise InputError(damaged[0].damage)


def check_size(text: str) -> None:
    """Refuse at once what would take long to parse, and is no rule."""
    lines, numbers = text.count("\n"), max(text.count("."), text.count(",") // 2)
    if max(lines, numbers) > MAX_NUMBERS or re.search(r"^[^\n]{16000000}", text, re.M):
        raise InputError(f"the table has more lines than the limit of {MAX_NUMBERS:,}, or more numbers")
    if lines >= MAX_FILE_NODES:
        check_node_count(sum(1 for _ in islice(_ROW_START.finditer(text), MAX_FILE_NODES + 1)))
    # A rule of many nodes has as many small weights, and coordinates that are not small. A sample shows that.
    step = max(len(text) // _SAMPLES, _SAMPLE_LENGTH)
    sample = " ".join(text[start : start + _SAMPLE_LENGTH] for start in range(0, len(text), step))
    entries, small = len(_ENTRY.findall(sample)), len(_SMALL.findall(sample))
    if entries * step / _SAMPLE_LENGTH > MAX_FILE_NODES / 2 and not 0.01 < small / entries < 0.75:
        raise InputError(
            f"this is no rule: a table of over {MAX_FILE_NODES // 2:,} entries has coordinates, "
            "and weights below 0.001, and a sample of this file does not"
        )


def _rows_among(lines: list[Line]) -> tuple[int, list[Line]]:
    """How many numbers most rows have, and the lines that are rows.

    Words may stand among a row's numbers if they are code, or labels. Those repeat, and titles do not.
    """
    decimal = [line for line in lines if line.has_decimals]
    width = mode([len(line.values) for line in [x for x in decimal if not x.words] or decimal] or [0])
    forms = Counter(line.names for line in decimal if line.words and len(line.words) <= len(line.values) + 3)
    labelled = 2 * sum(1 for line in decimal if line.words) > len(decimal)

    def is_row(line: Line) -> bool:
        if not line.words:
            return not line.slips
        named = [name in (*POINTS, *AXES, *WEIGHTS) for name in line.names]
        if forms[line.names] > line.has_decimals or (line.is_code and any(named)):
            return True
        has_label = len(line.words) < len(line.values) == width
        is_label = has_label and (labelled or not line.text.lstrip()[0].isalpha())
        return line.has_decimals and (line.is_code or is_label or named == [True])

    return width, [line for line in lines if line.values and is_row(line)]


def _is_stray(line: Line, width: int, inside: bool) -> bool:
    """Whether a line that is no row looks like the remains of one, and not like "Table 3.1" or "a = 0.5"."""
    if line.words and re.search(r"[=:]", line.text):
        return False
    if line.entries == width and (inside or 2 * len(line.words) < width > 1):
        return True
    is_bare = line.entries > 1 and not line.words
    return line.has_decimals and bool(inside or is_bare or re.search(r"[.,]\d{4}", line.text))
