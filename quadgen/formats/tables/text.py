"""Tell a text table's rows from its titles, headers and surrounding code."""

import re
from collections import Counter
from itertools import islice

from quadgen.errors import InputError
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.compact import orbit_sheet
from quadgen.formats.tables.lines import Line, split_lines
from quadgen.formats.tables.sheet import (
    MAX_NUMBERS,
    POINTS,
    WEIGHTS,
    Row,
    Sheet,
    check_node_count,
    not_a_number,
)

# As in `w = [0.5`, `Point(0.5`, `weights: ['0.5'` or `{0.5 * VOLUME`.
_CODE = re.compile(r"(?:^|\w|[=:] ?)[\[{(][\[{(\"' ]{0,20}[-+]?\.?\d")
_FORMULA = re.compile(r"[-+]|[-+]?(?:\w+\.)?(?:d?sqrt[fl]?|pow|cos|sin)", re.IGNORECASE)
_ROW_START = re.compile(r"^[ \t\[({\"+-]{0,99}+[\d.][^ \t\n,;]*+[ \t,;\"]++[-+\d.]", re.MULTILINE)
_ENTRY = re.compile(r"[\w#*][^\s,;]*(?:,\d{3}\w*)?")
_SMALL = re.compile(r"\b0?[.,]0000*[1-9]|(?<=[\d.])[eEdDqQ]-0*(?:[4-9]|[1-9]\d)|/\d{4}")
_SAMPLES, _SAMPLE_LENGTH = 100, 400


def text_sheet(text: str) -> Sheet:
    lines = list(split_lines(text))
    sheet = orbit_sheet(lines)
    if sheet is not None:
        return sheet
    width, is_row = _rows_among(lines)
    rows = [line for line, kept in zip(lines, is_row, strict=True) if kept]
    others = [line for line, kept in zip(lines, is_row, strict=True) if line.entries and not kept]
    for line in rows:
        if line.slips:
            raise InputError(_damage(line))
        if formula := next(filter(_FORMULA.fullmatch, line.words), None):
            raise InputError(f"line {line.place} holds a formula ({formula!r}): print its values instead")
    first, last = (rows[0].place, rows[-1].place) if rows else (0, 0)
    strays = [line for line in others if _is_stray(line, width, inside=first < line.place < last)]
    for line in strays:
        if line.slips and not line.words:
            raise InputError(_damage(line))
    if not rows:
        raise InputError("found no rows of numbers: this is neither a rule file nor a table")

    rows, copies = _without_doubles(rows)
    above = [line for line in lines if line.place < first]
    return Sheet(
        [
            Row(line.place, line.values, line.place > before.place + 1)
            for before, line in zip([rows[0], *rows], rows, strict=False)
        ],
        text="\n".join(
            f"{line.content} {line.comment}" if line.words else line.comment
            for line in lines
            if line.words or line.comment
        ),
        header=tuple(re.findall(r"\w+", f"{above[-1].content} {above[-1].comment}".lower()) if above else ()),
        titles=tuple(line.place for line in others + copies),
        names=tuple(dict.fromkeys(word for line in rows for word in line.words)),
        suspect=_damage(strays[0]) if strays else None,
    )


def check_size(text: str) -> None:
    """Refuse at once what would take long to parse, and is no rule."""
    if (lines := text.count("\n")) > MAX_NUMBERS:
        raise InputError(
            f"the table has more lines than the limit of {MAX_NUMBERS:,}, for {MAX_NODES:,} nodes"
        )
    if max(text.count("."), text.count(",") // 2) > MAX_NUMBERS or re.search(r"^[^\n]{16000000}", text, re.M):
        raise InputError(f"the table has more numbers than fit the limit of {MAX_NODES:,} nodes")
    if lines >= MAX_NODES:
        check_node_count(sum(1 for _ in islice(_ROW_START.finditer(text), MAX_NODES + 1)))
    # A rule of many nodes has as many small weights, and coordinates that are not small. A sample shows that.
    step = max(len(text) // _SAMPLES, _SAMPLE_LENGTH)
    sample = " ".join(text[start : start + _SAMPLE_LENGTH] for start in range(0, len(text), step))
    entries, small = len(_ENTRY.findall(sample)), len(_SMALL.findall(sample))
    if entries * step / _SAMPLE_LENGTH > MAX_NODES / 2 and not 0.01 < small / entries < 0.75:
        raise InputError(
            f"this is no rule: a table of over {MAX_NODES // 2:,} entries has coordinates, "
            "and weights below 0.001, and a sample of this file does not"
        )


def _rows_among(lines: list[Line]) -> tuple[int, list[bool]]:
    """How many numbers most rows have, and which lines are rows.

    Words may stand among a row's numbers if they are code, or labels. Those repeat, and titles do not.
    """
    decimal = [line for line in lines if line.has_decimals]
    widths = Counter(len(line.values) for line in [x for x in decimal if not x.words] or decimal)
    width = max(widths, key=widths.__getitem__, default=0)
    forms = Counter(_form(line) for line in decimal if line.words and len(line.words) <= len(line.values) + 3)
    labelled = 2 * sum(1 for line in decimal if line.words) > len(decimal)

    def is_row(line: Line) -> bool:
        if not line.values:
            return False
        if not line.words:
            # What follows a closing bracket is an array's shape.
            return not line.slips and (line.has_decimals or line.content[0] not in "])}")
        form, in_brackets = _form(line), _CODE.search(line.content)
        if form.removeprefix("data ") in (*POINTS, *WEIGHTS, "y", "z"):
            return bool(line.has_decimals or in_brackets or form.startswith("data "))
        if forms[form] > line.has_decimals:
            return True
        has_label = len(line.words) < len(line.values) == width and (
            labelled or not line.content[0].isalpha()
        )
        return line.has_decimals and bool(in_brackets or has_label)

    return width, list(map(is_row, lines))


def _without_doubles(rows: list[Line]) -> tuple[list[Line], list[Line]]:
    """Code in a language with no long numbers may hold a rule twice: as doubles, and then as text."""
    doubles, texts = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    is_copy = len(doubles) == len(texts) and all(
        len(text.content) > len(double.content)
        and list(map(float, double.values)) == list(map(float, text.values))
        for double, text in zip(doubles, texts, strict=True)
    )
    return (texts, doubles) if is_copy else (rows, [])


def _form(line: Line) -> str:
    return re.sub(r"\d", "", " ".join(line.words)).lower()


def _is_stray(line: Line, width: int, inside: bool) -> bool:
    """Whether a line that is no row looks like the remains of one, and not like "Table 3.1" or "a = 0.5"."""
    if line.words and re.search(r"[=:]", line.content):
        return False
    if line.entries == width and (inside or 2 * len(line.words) < width > 1):
        return True
    if len(line.values) + len(line.slips) > 1 and (not line.words or re.search(r"[.,]\d{4}", line.content)):
        return line.has_decimals
    return line.has_decimals and (inside or bool(re.match(r"\W*\w?\.\d{4}", line.content)))


def _damage(line: Line) -> str:
    return f"line {line.place} is damaged: {not_a_number((line.slips or line.words or [line.content])[0])}"
