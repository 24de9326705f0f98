"""Split text into lines of numbers and words, without comments or the punctuation of sheets and code."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from quadgen.errors import InputError
from quadgen.formats.tables.sheet import MAX_CHARACTERS, number

_FILLED = re.compile(r"^[^\w\n#*]*+[\w#*].*", re.MULTILINE)
# A spreadsheet's #REF! or #N/A is a lost number, and no comment.
_LOST = r"#[A-Z/0]+[!?]|#N/A|##+(?=[,;])"
_COMMENT = re.compile(rf"({_LOST})|/\*|#|(?<!\d)%|!|(?<!\d)//|//(?!\d)|^--(?!\.?\d)")
_YAML_LIST = re.compile(r"(?:\A|:[ \t]*\n|^---\n)[ \t]*- ", re.MULTILINE)
# Whole numbers that are no data: `w[16]`, `Point<2>`, `x(3) =`, `data x(:, 3)`, `[[f64; 2]; 3]`.
_SUBSCRIPT = re.compile(
    r"(?<=\w)(?:(?:\[[\w:, ]{0,40}\])+|<[\w:, ]{1,40}>|\([\w:, ]{0,40}\)(?= ?=))"
    r"|^data (\w+)\([\d:, ]+\)|; ?\d+\](?=; ?\d+\] ?=| ?=)"
)
_PUNCTUATION = re.compile(r"\(/|/\)|\\[a-z]*|\.\.\.$|[\[\]{}()\"'`|&$=:]")
_OPERATOR = re.compile(r"(?<=[\d.]) *([/*]) *(?=[-+]?\.?\d)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?|[-+]?\d+(?:/\d+|[eE][-+]?\d+)?")
_NUMBER_LIKE = re.compile(rf"[-+]*(?:\.?\d|\w?\.\d|nan$|inf(?:inity)?$|null$)|{_LOST}|##", re.IGNORECASE)
_FRACTIONAL = re.compile(r"\.\d|\d[.,/]\d|\d\.(?:$|\W)|\d[eE]-\d")


class Line(NamedTuple):
    """`content` is the line without its comment. Each of its entries is in `values`, `slips` or `words`."""

    place: int
    content: str
    comment: str
    values: list[Decimal]
    slips: list[str]
    words: list[str]

    @property
    def entries(self) -> int:
        return len(self.values) + len(self.slips) + len(self.words)

    @property
    def has_decimals(self) -> bool:
        return bool(self.values or self.slips) and bool(_FRACTIONAL.search(self.content))


def split_lines(text: str) -> Iterator[Line]:
    """Every line that holds more than punctuation."""
    bullets = bool(_YAML_LIST.search(text))
    place, counted, in_block = 1, 0, False
    for match in _FILLED.finditer(text):
        place, counted = place + text.count("\n", counted, match.start()), match.start()
        # Long runs of blanks would make the patterns backtrack.
        content, comment, in_block = _uncommented(" ".join(match[0].split()), in_block)
        if bullets:
            content = re.sub(r"^(?:- )+", "", content)
        line = Line(place, content, comment, [], [], [])
        for entry in _entries(content):
            if (value := number(entry)) is not None:
                line.values.append(value)
            elif _NUMBER_LIKE.match(entry):
                line.slips.append(entry)
            else:
                line.words.append(entry)
        yield line
    if in_block:
        raise InputError("a /* comment is never closed")


def _uncommented(line: str, in_block: bool) -> tuple[str, str, bool]:
    """The content, the comment, and whether a /* comment is open at the end."""
    content, comment, start = [], [], 0
    while start < len(line):
        if in_block:
            in_block = (end := line.find("*/", start)) < 0
            comment.append(line[start : None if in_block else end].lstrip("* "))
            start = len(line) if in_block else end + 2
        elif mark := next((mark for mark in _COMMENT.finditer(line, start) if not mark[1]), None):
            content.append(line[start : mark.start()])
            start, in_block = mark.end(), mark[0] == "/*"
            if not in_block:
                comment.append(line[start:])
                break
        else:
            content.append(line[start:])
            break
    return " ".join(content).strip(), " ".join(comment), in_block


def _entries(content: str) -> list[str]:
    content = _PUNCTUATION.sub(" ", _SUBSCRIPT.sub(r"\1", content))
    if "," in content and "." not in content:
        fields = [field for part in content.replace(";", " ").split() if (field := part.strip(","))]
        mostly = 2 * sum(1 for f in fields if len(f) <= MAX_CHARACTERS and _DECIMAL_COMMA.fullmatch(f))
        if len(fields) > 1 and mostly > len(fields):
            return [f.replace(",", ".") if _DECIMAL_COMMA.fullmatch(f) else f for f in fields]
    entries = content.replace(",", " ").replace(";", " ").split()
    if "/" in content or "*" in content:
        # Between two numbers these are arithmetic. Elsewhere they attach a name, or enclose Fortran's data.
        joined = _OPERATOR.sub(r"\1", " ".join(entries)).split()
        entries = [part for entry in joined for part in _factors(entry) if part]
    # A ruled line, as under a heading, holds nothing.
    return entries if any(entry.strip("-_+") for entry in entries) else []


def _factors(entry: str) -> list[str]:
    parts = re.split(r"[/*]", entry)
    return [entry] if entry[0] == "#" or all(map(_NUMBER_LIKE.match, parts)) else parts
